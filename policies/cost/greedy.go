package cost

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/priority"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var (
	vgreedySpec = greedySpec("vgreedy", "Keeps the objects of highest popularity times cost", false)
	dgreedySpec = greedySpec("dgreedy", "Keeps the objects of highest popularity times cost per byte", true)
)

func greedySpec(name, summary string, perByte bool) spec.Policy {
	return spec.Policy{
		Name: name, Family: spec.CostAware, Summary: summary, Source: neglia,
		Params: estimatorParams, Sight: estimatorSight,
		UsesCost: true, BytesPerObject: 32 + estimatorBytes, BytesPerResident: 48,
		New: func(ctx context.Context, s spec.Setup) (replay.Policy, error) {
			g := &greedy{capacity: s.Capacity, perByte: perByte}
			return g, g.init(ctx, s, g)
		},
	}
}

// greedy is VGreedy, whose key is an object's utility, or DGreedy, whose key is
// its utility per byte. A missed object evicts only those of a lower or equal key.
type greedy struct {
	estimator
	queue    priority.Queue[struct{}]
	capacity units.Bytes
	perByte  bool
	clock    int64
}

func (g *greedy) Grow(objects int) {
	g.grow(objects)
	g.queue.Grow(objects)
}

func (g *greedy) Prefetch(objects []trace.ObjectID) {
	g.prefetch(objects)
	g.queue.Prefetch(objects)
}

func (g *greedy) Holds(id trace.ObjectID) bool { return g.queue.Has(id) }
func (g *greedy) Used() units.Bytes            { return g.queue.Used() }

func (g *greedy) key(id trace.ObjectID, size units.Bytes) float64 {
	if g.perByte {
		return g.utility(id) / float64(size)
	}
	return g.utility(id)
}

func (g *greedy) Lookup(r *replay.Request) bool {
	hit := g.queue.Has(r.Object)
	g.observe(r, hit || r.Size <= g.capacity)
	if hit {
		g.clock++
		g.queue.Update(r.Object, g.key(r.Object, g.queue.Size(r.Object)), g.clock)
	}
	return hit
}

func (g *greedy) Admit(r *replay.Request) {
	if r.Size > g.capacity {
		return
	}
	key := g.key(r.Object, r.Size)
	for r.Size > g.capacity-g.queue.Used() {
		if key < g.queue.Min().Key {
			return // the newcomer is now the lowest; those evicted for it stay out
		}
		g.evicted(g.queue.Pop().ID)
	}
	g.clock++
	g.queue.Push(r.Object, r.Size, key, g.clock)
}

func (g *greedy) Remove(id trace.ObjectID) {
	if g.queue.Remove(id) {
		g.evicted(id)
	}
}

func (g *greedy) revalue(id trace.ObjectID) {
	item := g.queue.Get(id)
	g.queue.Update(id, g.key(id, item.Size), item.Last)
}

func (g *greedy) revalueAll() {
	g.queue.Rekey(func(item priority.Item) float64 { return g.key(item.ID, item.Size) })
}

func (g *greedy) Describe() replay.Description {
	return replay.Description{MetadataPerObject: bytesPerResident(heapWords, g.words(), g.queue.Len())}
}
