package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var lirsSpec = spec.Policy{
	Name: "lirs", Family: spec.Classic,
	Summary:        "Keeps the objects with the fewest others between their last two requests (unit sizes only)",
	Source:         "Jiang and Zhang, SIGMETRICS 2002",
	BytesPerObject: 2*nodeBytes + logBytes, BytesPerResident: logBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		if !s.UnitSize {
			return nil, spec.CannotRun("it is defined only for objects of one size: add --unit-size")
		}
		hirs := min(s.Capacity, max(1, s.Capacity/100))
		return &lirs{stack: lists.New(lirsStack), cached: lists.New(lir), hirSlots: hirs, lirSlots: s.Capacity - hirs}, nil
	},
}

const (
	// lirsStack is the paper's S: recent objects, cached or not, the oldest of which is LIR.
	lirsStack lists.List = 1

	// hir is the paper's Q. The order of lir does not matter.
	hir lists.List = 1
	lir lists.List = 2
)

type lirs struct {
	stack, cached      lists.Set
	lirSlots, hirSlots units.Bytes
}

func (c *lirs) Grow(objects int) {
	c.stack.Grow(objects)
	c.cached.Grow(objects)
}

func (c *lirs) Prefetch(objects []trace.ObjectID) {
	c.stack.Prefetch(objects)
	c.cached.Prefetch(objects)
}

func (c *lirs) Holds(id trace.ObjectID) bool { return c.cached.Of(id) != lists.None }

func (c *lirs) Used() units.Bytes { return c.cached.Bytes(lir) + c.cached.Bytes(hir) }

func (c *lirs) Lookup(r *replay.Request) bool {
	switch id := r.Object; c.cached.Of(id) {
	case lir:
		wasOldest := c.stack.Oldest(lirsStack) == id
		if c.stack.Move(lirsStack, id); wasOldest {
			c.prune()
		}
	case hir:
		c.cached.Remove(id)
		c.place(id)
	default:
		return false
	}
	return true
}

func (c *lirs) Admit(r *replay.Request) {
	if c.hirSlots == 0 {
		return
	}
	if c.Used() == c.lirSlots+c.hirSlots {
		c.cached.Remove(c.cached.Oldest(hir))
	}
	c.place(r.Object)
}

// place caches an object that has a free slot: as LIR if there is room, or if its
// last request is more recent than that of the oldest LIR object, and else as HIR.
func (c *lirs) place(id trace.ObjectID) {
	if c.lirSlots == 0 {
		c.cached.Append(hir, id, 1)
		return
	}
	recent := c.stack.Of(id) == lirsStack
	if recent {
		c.stack.Remove(id)
	}
	c.stack.Append(lirsStack, id, 1)
	switch {
	case c.cached.Bytes(lir) < c.lirSlots:
		c.cached.Append(lir, id, 1)
	case recent:
		c.cached.Append(lir, id, 1)
		c.cached.Move(hir, c.stack.Oldest(lirsStack))
		c.prune()
	default:
		c.cached.Append(hir, id, 1)
	}
}

// prune drops the stack's oldest entries until the oldest is LIR.
func (c *lirs) prune() {
	for c.stack.Len(lirsStack) > 0 {
		oldest := c.stack.Oldest(lirsStack)
		if c.cached.Of(oldest) == lir {
			return
		}
		c.stack.Remove(oldest)
	}
}

// Remove leaves the object's entry in the stack, as an eviction does.
func (c *lirs) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.cached.Remove(id)
		c.prune()
	}
}

func (c *lirs) Describe() replay.Description {
	absent := 0
	for id := range c.stack.All(lirsStack) {
		if !c.Holds(id) {
			absent++
		}
	}
	return metadataWith(keyBytes+2*linkBytes+flagBytes, int(c.Used()), absent*ghostBytes+c.cached.Len(hir)*2*linkBytes)
}
