package offline

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/priority"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var beladySpec = spec.Policy{
	Name: "belady", Family: spec.Offline, Sight: spec.Always(spec.NextUse),
	Summary:        "Admits everything, and evicts the object whose next request is furthest away",
	Source:         "Belady 1966",
	BytesPerObject: 32, BytesPerResident: 96,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &belady{capacity: s.Capacity, unitSize: s.UnitSize}, nil
	},
}

type belady struct {
	capacity units.Bytes
	unitSize bool
	// queue has minus the next request as its key.
	queue priority.Queue[struct{}]
}

func (c *belady) Grow(objects int) { c.queue.Grow(objects) }

func (c *belady) Prefetch(objects []trace.ObjectID) { c.queue.Prefetch(objects) }

func (c *belady) Holds(id trace.ObjectID) bool { return c.queue.Has(id) }

func (c *belady) Used() units.Bytes { return c.queue.Used() }

func (c *belady) Lookup(r *replay.Request) bool {
	if !c.queue.Has(r.Object) {
		return false
	}
	c.queue.Update(r.Object, -float64(r.Next), r.Position)
	return true
}

func (c *belady) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.queue.Pop()
	}
	c.queue.Push(r.Object, r.Size, -float64(r.Next), r.Position)
}

func (c *belady) Remove(id trace.ObjectID) { c.queue.Remove(id) }

// Describe gives no metadata, as no real cache can run the policy.
func (c *belady) Describe() replay.Description {
	if c.unitSize {
		return replay.Description{}
	}
	return replay.Description{Notes: []string{"With objects of different sizes this is a heuristic, not a lower bound."}}
}
