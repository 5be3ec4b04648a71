package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/ring"
	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

var fifoSpec = spec.Policy{
	Name: "fifo", Family: spec.Classic,
	Summary:        "Evicts the object admitted earliest",
	Source:         "Belady 1966",
	BytesPerObject: 1, BytesPerResident: ringBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &fifo{capacity: s.Capacity}, nil
	},
}

type fifo struct {
	capacity units.Bytes
	queue    ring.Queue
	cached   dense.Bits[trace.ObjectID]
}

func (c *fifo) Grow(objects int) {
	c.cached.Grow(objects)
	c.queue.Grow(objects)
}

func (c *fifo) Prefetch(objects []trace.ObjectID) {
	prefetchBits(c.cached, objects)
	prefetchBits(c.cached, c.queue.Upcoming())
}

func (c *fifo) Holds(id trace.ObjectID) bool { return c.cached.Has(id) }

func (c *fifo) Used() units.Bytes { return c.queue.Bytes() }

func (c *fifo) Lookup(r *replay.Request) bool { return c.cached.Has(r.Object) }

func (c *fifo) Admit(r *replay.Request) {
	if c.evictFor(r.Size) {
		c.cached.Set(r.Object)
		c.queue.Push(r.Object, r.Size)
	}
}

// evictFor makes room for size bytes, and reports whether they can fit at all.
func (c *fifo) evictFor(size units.Bytes) bool {
	if size > c.capacity {
		return false
	}
	for c.Used() > c.capacity-size {
		oldest, _ := c.queue.Pop()
		c.cached.Clear(oldest)
	}
	return true
}

func (c *fifo) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for at := stride.Start; at < reads.Len(); at += stride.Length {
		c.Prefetch(stride.Objects(reads, at+2*stride.Length))
		from, to := stride.Bounds(reads, at)
		sizes, hits, used := reads.Size[from:to], out.Hit[from:to], out.Used[from:to]
		for i, id := range reads.Object[from:to] {
			hit := c.cached.Has(id)
			if added := unless(hit, sizes[i]); added <= c.capacity-c.Used() || c.evictFor(added) {
				c.cached.Set(id)
				c.queue.Reserve()
				c.queue.Offer(id, added)
			}
			hits[i], used[i] = hit, c.Used()
		}
	}
}

func (c *fifo) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.cached.Clear(id)
		c.queue.Remove(id)
	}
}

func (c *fifo) Describe() replay.Description { return metadata(keyBytes + linkBytes) }
