package cost

import (
	"context"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var gdsSpec = spec.Policy{
	Name: "gds", Aliases: []string{"greedy-dual-size"}, Family: spec.CostAware,
	Summary:  "Evicts the lowest cost per byte, aged since the last request",
	Source:   "Cao and Irani 1997",
	UsesCost: true, BytesPerObject: 12, BytesPerResident: 36,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		if s.Cost == replay.CostBytes || s.UnitSize && s.Cost == replay.CostMiss {
			// Every byte costs the same, so keys fall in order of last request.
			return batchedLRU{newLRU(s)}, nil
		}
		return &gds{capacity: s.Capacity}, nil
	},
}

// gds is GreedyDual-Size. A request sets the object's key to L + c/s, the
// lowest key is evicted, and L becomes that key. Ties go by last request.
type gds struct {
	queue     risingQueue
	capacity  units.Bytes
	inflation float64 // L
}

func (g *gds) Grow(objects int)                  { g.queue.grow(objects) }
func (g *gds) Prefetch(objects []trace.ObjectID) { g.queue.prefetch(objects) }
func (g *gds) Holds(id trace.ObjectID) bool      { return g.queue.has(id) }
func (g *gds) Remove(id trace.ObjectID)          { g.queue.remove(id) }
func (g *gds) Used() units.Bytes                 { return g.queue.used }

func (g *gds) Lookup(r *replay.Request) bool {
	if !g.queue.has(r.Object) {
		return false
	}
	g.queue.update(r.Object, g.inflation+r.Cost/float64(g.queue.size(r.Object)))
	return true
}

func (g *gds) Admit(r *replay.Request) {
	if r.Size > g.capacity {
		return
	}
	for r.Size > g.capacity-g.queue.used {
		_, g.inflation = g.queue.pop()
	}
	g.queue.push(r.Object, r.Size, g.inflation+r.Cost/float64(r.Size))
}

func (g *gds) Describe() replay.Description {
	return replay.Description{MetadataPerObject: new(heapWords * wordBytes)}
}
