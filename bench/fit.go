package bench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/cachecost/cachecost/bench/internal/twin"
	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// Fit reads e's trace and fits its traffic. Of e it uses what [Load] does.
func Fit(ctx context.Context, e Experiment) (*fit.Model, error) {
	t, err := Load(ctx, e)
	if err != nil {
		return nil, err
	}
	defer func() { _ = t.Close() }() // only a temporary file
	return t.Fit(ctx)
}

// Fit fits the trace's traffic.
func (t *Trace) Fit(ctx context.Context) (*fit.Model, error) {
	m, err := fit.NewModel(ctx, t.Stream, t.summary.Timed())
	if err != nil {
		return nil, err
	}
	// The reader's objects may include some that were only ever written.
	counted := m.Trace
	m.Trace = t.summary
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
	data, err := os.ReadFile(path)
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

// GenerateTwin writes a synthetic twin of the trace behind a model: objects of the same
// popularity and sizes, which come back after gaps of the same laws. With 0 requests it is as
// long as that trace. progress may be nil.
func GenerateTwin(ctx context.Context, m *fit.Model, requests int64, seed uint64, to export.Target, progress func(Progress)) (*export.Report, error) {
	if needed, limit := float64(m.Trace.Objects)*twin.BytesPerObject, DefaultMemory(); needed > float64(limit) {
		return nil, fmt.Errorf("a twin of %s objects needs about %s, and %s is at hand: fit a share of the keys, as with --sample 1%%",
			units.Count(m.Trace.Objects), wholeBytes(needed), limit)
	}
	stream, err := twin.New(ctx, m, requests, seed)
	if err != nil {
		return nil, err
	}
	like := m.Trace
	like.Requests = cmp.Or(requests, like.Requests)
	return export.Stream(ctx, stream, like, reportingTarget(to, progress))
}
