package export

import (
	"context"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

// Workload writes a generated trace. It streams, except to oracle-general and
// with [NumberedKeys], where it first keeps the trace as [Trace] does.
func Workload(ctx context.Context, w generate.Workload, to Target) (*Report, error) {
	k, err := to.kind()
	if err != nil {
		return nil, err
	}
	if err := w.Check(); err != nil {
		return nil, err
	}
	return to.write(k, func(t *table) error {
		t.has = format.HasTime | format.HasSize
		if k.lookAhead || to.Keys == NumberedKeys {
			return t.spoolWorkload(ctx, w, k)
		}
		t.source = func(visit func(*chunk) error) error {
			var c chunk
			return w.Each(ctx, func(b *trace.Batch) error {
				c = chunk{times: b.Time, sizes: b.Size, numbers: c.numbers[:0]}
				for _, rank := range b.Object {
					c.numbers = append(c.numbers, to.key(uint64(rank)))
				}
				to.progress("writing", b.First, w.Requests)
				return visit(&c)
			})
		}
		return nil
	})
}

func (t *table) spoolWorkload(ctx context.Context, w generate.Workload, k kind) error {
	stream, err := generate.New(w)
	if err != nil {
		return err
	}
	watched := tapped{stream, func(b *trace.Batch) { t.target.progress("generating", b.First, w.Requests) }}
	if err := t.keep(ctx, watched, k); err != nil {
		return err
	}
	t.source = t.kept(ctx, 0, w.Requests, func(id trace.ObjectID) uint64 {
		if t.target.Keys == NumberedKeys {
			return uint64(id) + 1
		}
		return t.target.key(uint64(stream.Rank(id)))
	})
	return nil
}

// tapped is a stream that shows each batch to tap.
type tapped struct {
	trace.Stream
	tap func(*trace.Batch)
}

func (s tapped) Read(b *trace.Batch) error {
	err := s.Stream.Read(b)
	if err == nil {
		s.tap(b)
	}
	return err
}

// spoolMemory is how much of a kept trace stays in memory. The rest goes to a temporary file.
const spoolMemory = 256 * units.MiB

// keep reads a stream to its end, for a format that must know all of it to write the first row.
func (t *table) keep(ctx context.Context, s trace.Stream, k kind) (err error) {
	if t.spool, err = trace.NewSpool(ctx, s, spoolMemory); err != nil || !k.lookAhead {
		return err
	}
	return t.spool.LookAhead(ctx)
}

// kept returns the source of the rows that keep read. origin is the time of the first.
func (t *table) kept(ctx context.Context, origin time.Duration, rows int64, key func(trace.ObjectID) uint64) func(func(*chunk) error) error {
	return func(visit func(*chunk) error) error {
		var c chunk
		return trace.Each(ctx, t.spool.Stream(), func(b *trace.Batch) error {
			c = chunk{times: b.Time, sizes: b.Size, next: b.Next, numbers: c.numbers[:0]}
			for i, id := range b.Object {
				c.times[i] += origin
				c.numbers = append(c.numbers, key(id))
			}
			t.target.progress("writing", b.First, rows)
			return visit(&c)
		})
	}
}
