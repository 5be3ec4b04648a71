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

var sieveSpec = spec.Policy{
	Name: "sieve", Family: spec.Classic,
	Summary:        "A hand moves from old to new objects, and evicts the first not hit since it last passed",
	Source:         "Zhang, Yang, Yue, Vigfusson and Rashmi, NSDI 2024",
	BytesPerObject: 1, BytesPerResident: 2 * ringBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &sieve{capacity: s.Capacity}, nil
	},
}

// sieve cuts the paper's list at the hand. The objects that the hand has passed
// are in one queue, and the rest, up to the newest, in another.
type sieve struct {
	capacity      units.Bytes
	passed, ahead ring.Queue
	marks         []sieveMark
}

type sieveMark uint8

const (
	sieveAbsent sieveMark = iota
	sieveUnvisited
	sieveVisited
)

func (c *sieve) Grow(objects int) {
	c.marks = dense.Grow(c.marks, objects)
	c.passed.Grow(objects)
	c.ahead.Grow(objects)
}

func (c *sieve) Prefetch(objects []trace.ObjectID) {
	dense.Prefetch(c.marks, objects)
	dense.Prefetch(c.marks, c.ahead.Upcoming())
}

func (c *sieve) Holds(id trace.ObjectID) bool { return c.marks[id] != sieveAbsent }

func (c *sieve) Used() units.Bytes { return c.passed.Bytes() + c.ahead.Bytes() }

func (c *sieve) Lookup(r *replay.Request) bool {
	if !c.Holds(r.Object) {
		return false
	}
	c.marks[r.Object] = sieveVisited
	return true
}

func (c *sieve) Admit(r *replay.Request) {
	if c.evictFor(r.Size) {
		c.marks[r.Object] = sieveUnvisited
		c.ahead.Push(r.Object, r.Size)
	}
}

// evictFor makes room for size bytes, and reports whether they can fit at all.
func (c *sieve) evictFor(size units.Bytes) bool {
	if size > c.capacity {
		return false
	}
	for c.Used() > c.capacity-size {
		hand, handSize := c.ahead.Pop()
		mark := c.marks[hand] - 1
		c.marks[hand] = mark
		c.passed.Reserve()
		c.passed.Offer(hand, unless(mark == sieveAbsent, handSize))
		c.wrap()
	}
	return true
}

func (c *sieve) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for at := stride.Start; at < reads.Len(); at += stride.Length {
		c.Prefetch(stride.Objects(reads, at+2*stride.Length))
		from, to := stride.Bounds(reads, at)
		sizes, hits, used := reads.Size[from:to], out.Hit[from:to], out.Used[from:to]
		for i, id := range reads.Object[from:to] {
			mark := c.marks[id]
			hit := mark != sieveAbsent
			if added := unless(hit, sizes[i]); added <= c.capacity-c.Used() || c.evictFor(added) {
				c.marks[id] = sieveMark(min(uint(mark)+1, uint(sieveVisited)))
				c.ahead.Reserve()
				c.ahead.Offer(id, added)
			}
			hits[i], used[i] = hit, c.Used()
		}
	}
}

// wrap returns the hand to the oldest object once it has passed the newest.
func (c *sieve) wrap() {
	if c.ahead.Bytes() == 0 {
		c.passed, c.ahead = c.ahead, c.passed
	}
}

func (c *sieve) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.marks[id] = sieveAbsent
		c.passed.Remove(id)
		c.ahead.Remove(id)
		c.wrap()
	}
}

func (c *sieve) Describe() replay.Description { return metadata(keyBytes + 2*linkBytes + flagBytes) }
