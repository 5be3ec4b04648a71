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
	dense.Prefetch(c.marks, c.ahead.Upcoming(len(objects)))
}

func (c *sieve) Holds(id trace.ObjectID) bool { return c.marks[id] != sieveAbsent }

func (c *sieve) Used() units.Bytes { return c.passed.Bytes() + c.ahead.Bytes() }

func (c *sieve) Lookup(r *replay.Request) bool { return c.lookup(r.Object) }

func (c *sieve) Admit(r *replay.Request) { c.admit(r.Object, r.Size) }

func (c *sieve) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for i, id := range reads.Object {
		if i%stride == 0 {
			c.Prefetch(upcoming(reads, i))
		}
		hit := c.lookup(id)
		if !hit {
			c.admit(id, reads.Size[i])
		}
		out.Hit[i], out.Used[i] = hit, c.Used()
	}
}

func (c *sieve) lookup(id trace.ObjectID) bool {
	if c.marks[id] == sieveAbsent {
		return false
	}
	c.marks[id] = sieveVisited
	return true
}

func (c *sieve) admit(id trace.ObjectID, size units.Bytes) {
	if size > c.capacity {
		return
	}
	for c.Used() > c.capacity-size {
		hand, handSize := c.ahead.Pop()
		if c.marks[hand]--; c.marks[hand] != sieveAbsent {
			c.passed.Push(hand, handSize)
		}
		c.wrap()
	}
	c.marks[id] = sieveUnvisited
	c.ahead.Push(id, size)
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
