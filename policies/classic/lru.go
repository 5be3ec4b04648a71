package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/recency"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var lruSpec = spec.Policy{
	Name: "lru", Family: spec.Classic,
	Summary: "Evicts the object used least recently", Source: "Mattson et al. 1970",
	BytesPerObject: 4, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &lru{capacity: s.Capacity}, nil
	},
}

type lru struct {
	queue    recency.Queue
	capacity units.Bytes
}

func (p *lru) Lookup(r *replay.Request) bool { return p.queue.Touch(r.Object) }

func (p *lru) Admit(r *replay.Request) {
	if r.Size <= p.capacity {
		p.queue.Trim(p.capacity - r.Size)
		p.queue.Push(r.Object, r.Size)
	}
}

func (p *lru) Holds(id trace.ObjectID) bool  { return p.queue.Has(id) }
func (p *lru) Remove(id trace.ObjectID)      { p.queue.Remove(id) }
func (p *lru) Used() units.Bytes             { return p.queue.Bytes() }
func (p *lru) Grow(objects int)              { p.queue.Grow(objects) }
func (p *lru) Prefetch(ids []trace.ObjectID) { p.queue.Prefetch(ids) }
