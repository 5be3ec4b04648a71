// Package feed holds a decoded trace, and feeds it to the passes of an
// experiment: it reports their progress, and keeps the reading within memory.
package feed

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Trace is a decoded trace that can be read any number of times.
type Trace struct {
	Spool   *trace.Spool
	Summary trace.Summary
	Input   Input
}

// Load spools rows, which is reader or a stream that watches it, and closes reader.
func Load(ctx context.Context, reader *trace.Reader, rows trace.Stream, memory units.Bytes) (*Trace, error) {
	defer Close(reader)
	t := &Trace{Input: InputOf(reader)}
	spoolMemory := SpoolMemory(memory)
	guarded := Tap(rows, func(b *trace.Batch) error {
		if needed := spoolMemory + ReaderMemory(b.Objects); needed > memory {
			return &MemoryError{"reading the first " + units.Count(b.First+int64(b.Len())) + " requests", int64(b.Objects), needed, memory}
		}
		return nil
	})
	var err error
	if t.Spool, err = trace.NewSpool(ctx, guarded, spoolMemory); err != nil {
		return nil, err
	}
	t.Summary = reader.Summary()
	return t, nil
}

// Close ends a read. Whatever could make the trace wrong has come from Read by then.
func Close(r *trace.Reader) { _ = r.Close() }

// Stream starts a pass over the trace. Passes may run concurrently.
func (t *Trace) Stream() trace.Stream { return t.Spool.Stream() }

// PassOver is Stream with its progress reported.
func (t *Trace) PassOver(stage string, progress Progress) trace.Stream {
	return Tap(t.Stream(), func(b *trace.Batch) error {
		progress.Report(stage, min(b.First+int64(b.Len()), t.Summary.Requests), t.Summary.Requests)
		return nil
	})
}

// Close frees the trace's temporary file, if it has one.
func (t *Trace) Close() error { return t.Spool.Close() }

// RequestsIn counts the requests in the first span of a trace that has so many in all.
func RequestsIn(ctx context.Context, first units.Span, open func() trace.Stream, all int64) (requests int64, err error) {
	if first.Duration == 0 {
		return min(first.Resolve(all).Requests, all), nil
	}
	err = trace.Each(ctx, trace.Head(open(), first), func(b *trace.Batch) error {
		for i := range b.Len() {
			if b.OpAt(i).IsRequest() {
				requests++
			}
		}
		return nil
	})
	return requests, err
}

// Capacities returns the cache that size stands for, and the one to replay,
// which is smaller by the share of the keys that were sampled.
func Capacities(size units.Size, summary trace.Summary) (whole, replayed units.Bytes) {
	capacity := size.Bytes(summary.Footprint)
	switch {
	case summary.Sample == nil:
		return capacity, capacity
	case !size.IsShare():
		return capacity, units.Bytes(summary.Sample.Of(int64(capacity)))
	}
	if scaled := math.Round(float64(capacity) / summary.Sample.Float()); scaled < float64(units.MaxBytes) {
		return units.Bytes(scaled), capacity
	}
	return units.MaxBytes, capacity
}
