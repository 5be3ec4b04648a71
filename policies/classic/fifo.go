package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/ring"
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
	if len(c.cached) < 1<<17 { // a megabyte of bits stays in the processor's cache
		return
	}
	for _, ids := range [][]trace.ObjectID{objects, c.queue.Upcoming(len(objects))} {
		prefetchEach(c.cached, ids, func(id trace.ObjectID) uint32 { return uint32(id / 64) })
	}
}

func (c *fifo) Holds(id trace.ObjectID) bool { return c.cached.Has(id) }

func (c *fifo) Used() units.Bytes { return c.queue.Bytes() }

func (c *fifo) Lookup(r *replay.Request) bool { return c.cached.Has(r.Object) }

func (c *fifo) Admit(r *replay.Request) { c.admit(r.Object, r.Size) }

func (c *fifo) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for i, id := range reads.Object {
		if i%stride == 0 {
			c.Prefetch(upcoming(reads, i))
		}
		hit := c.cached.Has(id)
		if !hit {
			c.admit(id, reads.Size[i])
		}
		out.Hit[i], out.Used[i] = hit, c.Used()
	}
}

func (c *fifo) admit(id trace.ObjectID, size units.Bytes) {
	if size > c.capacity {
		return
	}
	for c.Used() > c.capacity-size {
		oldest, _ := c.queue.Pop()
		c.cached.Clear(oldest)
	}
	c.cached.Set(id)
	c.queue.Push(id, size)
}

func (c *fifo) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.cached.Clear(id)
		c.queue.Remove(id)
	}
}

func (c *fifo) Describe() replay.Description { return metadata(keyBytes + linkBytes) }
