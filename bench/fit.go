package bench

import (
	"context"
	"fmt"
	"io"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/stored"
)

// Fit reads e's trace and fits its traffic. Of e it uses what [Load] does.
func Fit(ctx context.Context, e Experiment) (*fit.Model, error) {
	return onTrace(ctx, e, func(t *Trace) (*fit.Model, error) { return t.Fit(ctx) })
}

// Fit fits the trace's traffic.
func (t *Trace) Fit(ctx context.Context) (*fit.Model, error) {
	m, err := fit.NewModel(ctx, t.Stream, t.Summary().Timed())
	if err != nil {
		return nil, err
	}
	// The reader's objects may include some that were only ever written.
	counted := m.Trace
	m.Trace = t.Summary()
	m.Trace.Requests, m.Trace.Objects = counted.Requests, counted.Objects
	m.Trace.UnitSize = counted.UnitSize // also where the log itself gives every size as 1
	return m, nil
}

// SaveModel writes a model to a file, without the names of the trace's files
// and the reader's notes, which may quote it.
func SaveModel(path string, m *fit.Model) error {
	bare := *m
	bare.Trace.Files, bare.Trace.Notes = []string{}, []string{}
	return stored.Write(path, func(w io.Writer) error { return stored.EncodeJSON(w, &bare) })
}

// LoadModel reads a file that [SaveModel] wrote.
func LoadModel(path string) (*fit.Model, error) {
	data, err := stored.ReadJSON(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the model: %w", err)
	}
	m, err := fit.DecodeModel(path, data)
	if err != nil {
		return nil, err
	}
	m.Trace.Files = []string{path}
	return m, nil
}
