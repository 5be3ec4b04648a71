package export

import (
	"context"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
)

// Stream writes the times, objects and sizes of a stream of reads, with the objects
// numbered from 1. like says how many requests will come, whether they have times
// and sizes, and whether they stand for a sample.
func Stream(ctx context.Context, s trace.Stream, like trace.Summary, to Target) (*Report, error) {
	k, err := to.kind()
	if err != nil {
		return nil, err
	}
	key := func(id trace.ObjectID) uint64 { return to.key(uint64(id) + 1) }
	return to.write(k, func(t *table) error {
		if like.Timed() {
			t.has |= format.HasTime
		} else if k.bare {
			t.warn("the trace has no timestamps, so each request's number is written as its time")
		}
		if !like.UnitSize {
			t.has |= format.HasSize
		}
		if like.Sample != nil {
			t.warn("the file stands for %s of the keys and does not say so: scale absolute cache sizes to match", like.Sample)
		}
		if k.lookAhead {
			t.source = t.kept(ctx, 0, like.Requests, key)
			return t.keep(ctx, s, k)
		}
		t.source = func(visit func(*chunk) error) error {
			var c chunk
			return trace.Each(ctx, s, func(b *trace.Batch) error {
				c = chunk{times: b.Time, sizes: b.Size, numbers: c.numbers[:0]}
				for _, id := range b.Object {
					c.numbers = append(c.numbers, key(id))
				}
				to.progress("writing", b.First, like.Requests)
				return visit(&c)
			})
		}
		return nil
	})
}
