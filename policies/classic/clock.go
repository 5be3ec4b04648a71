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

var clockSpec = spec.Policy{
	Name: "clock", Aliases: []string{"second-chance", "fifo-reinsertion"}, Family: spec.Classic,
	Summary: "FIFO that gives an object another round if it was hit",
	Source:  "Corbató 1968",
	Params: []spec.Param{
		{Name: "n-bit-counter", Default: "1", Doc: "bits of the counter of rounds earned", Check: spec.Integer(1, 7)},
	},
	BytesPerObject: 1, BytesPerResident: ringBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &clock{capacity: s.Capacity, most: 1 << s.Args.Int("n-bit-counter")}, nil
	},
}

type clock struct {
	capacity units.Bytes
	queue    ring.Queue
	// rounds is 0 for an absent object, and else 1 more than its counter.
	rounds []uint8
	most   uint8
}

func (c *clock) Grow(objects int) {
	c.rounds = dense.Grow(c.rounds, objects)
	c.queue.Grow(objects)
}

func (c *clock) Prefetch(objects []trace.ObjectID) {
	dense.Prefetch(c.rounds, objects)
	dense.Prefetch(c.rounds, c.queue.Upcoming())
}

func (c *clock) Holds(id trace.ObjectID) bool { return c.rounds[id] != 0 }

func (c *clock) Used() units.Bytes { return c.queue.Bytes() }

func (c *clock) Lookup(r *replay.Request) bool {
	rounds := &c.rounds[r.Object]
	if *rounds == 0 {
		return false
	}
	*rounds = min(*rounds+1, c.most)
	return true
}

func (c *clock) Admit(r *replay.Request) {
	if c.evictFor(r.Size) {
		c.rounds[r.Object] = 1
		c.queue.Push(r.Object, r.Size)
	}
}

// evictFor makes room for size bytes, and reports whether they can fit at all.
func (c *clock) evictFor(size units.Bytes) bool {
	if size > c.capacity {
		return false
	}
	for c.Used() > c.capacity-size {
		id, size := c.queue.Pop()
		rounds := c.rounds[id] - 1
		c.rounds[id] = rounds
		c.queue.Offer(id, unless(rounds == 0, size)) // into the room that Pop left
	}
	return true
}

func (c *clock) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for at := stride.Start; at < reads.Len(); at += stride.Length {
		c.Prefetch(stride.Objects(reads, at+2*stride.Length))
		from, to := stride.Bounds(reads, at)
		sizes, hits, used := reads.Size[from:to], out.Hit[from:to], out.Used[from:to]
		for i, id := range reads.Object[from:to] {
			rounds := c.rounds[id]
			hit := rounds != 0
			if added := unless(hit, sizes[i]); added <= c.capacity-c.Used() || c.evictFor(added) {
				c.rounds[id] = uint8(min(uint(rounds)+1, uint(c.most)))
				c.queue.Reserve()
				c.queue.Offer(id, added)
			}
			hits[i], used[i] = hit, c.Used()
		}
	}
}

func (c *clock) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.rounds[id] = 0
		c.queue.Remove(id)
	}
}

func (c *clock) Describe() replay.Description { return metadata(keyBytes + linkBytes + flagBytes) }
