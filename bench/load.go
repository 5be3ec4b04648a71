package bench

import (
	"context"
	"errors"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/trace"
)

// Trace is a decoded trace that can be replayed any number of times, one run at a time.
type Trace struct{ decoded *feed.Trace }

// Load reads e's trace once, for several runs. Of e it uses Traces, Read,
// Memory and Progress. Close the trace when done.
func Load(ctx context.Context, e Experiment) (*Trace, error) {
	e, err := e.WithDefaults()
	if err != nil {
		return nil, err
	}
	reader, err := trace.Open(ctx, e.Traces, e.Read)
	if err != nil {
		return nil, err
	}
	return load(ctx, reader, &e)
}

// load spools reader, and closes it.
func load(ctx context.Context, reader *trace.Reader, e *Experiment) (*Trace, error) {
	decoded, err := feed.Load(ctx, reader, feed.Reading(reader, "reading", e.Progress), e.Memory)
	if err != nil {
		return nil, err
	}
	return &Trace{decoded}, nil
}

// onTrace loads e's trace for one piece of work.
func onTrace[T any](ctx context.Context, e Experiment, work func(*Trace) (*T, error)) (*T, error) {
	t, err := Load(ctx, e)
	if err != nil {
		return nil, err
	}
	result, err := work(t)
	if err = errors.Join(err, t.Close()); err != nil {
		return nil, err
	}
	return result, nil
}

// Summary says how the trace was read and what it holds.
func (t *Trace) Summary() trace.Summary { return t.decoded.Summary }

// Stream starts a pass over the trace. Passes may run concurrently.
func (t *Trace) Stream() trace.Stream { return t.decoded.Stream() }

// Close frees the trace's temporary file, if it has one.
func (t *Trace) Close() error { return t.decoded.Close() }
