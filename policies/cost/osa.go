package cost

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var osaSpec = spec.Policy{
	Name: "osa", Family: spec.CostAware, Source: neglia,
	Summary: "Swaps a missed object for random victims, by simulated annealing on popularity times cost",
	Params: append([]spec.Param{
		{Name: "t0", Default: "0.001", Doc: "the temperature at request n is t0 times the largest utility, over ln n", Check: atLeastZero},
		{Name: "t", Doc: "a fixed temperature instead, in cost per request", Check: atLeastZero},
	}, estimatorParams...),
	Sight:    estimatorSight,
	UsesCost: true, Random: true, BytesPerObject: 4 + estimatorBytes, BytesPerResident: 48,
	New: func(ctx context.Context, s spec.Setup) (replay.Policy, error) {
		o := &osa{capacity: s.Capacity, dice: resident.NewDice(s.Seed), heat: s.Args.Float("t0"), fixed: s.Args.Has("t")}
		if o.fixed {
			o.heat = s.Args.Float("t")
		}
		return o, o.init(ctx, s, o)
	},
}

// osa is online simulated annealing. A missed object i replaces random victims
// with probability min(1, exp((u_i − Σ u_victims)/T)), and T falls with time.
type osa struct {
	estimator
	set      resident.Set[float64] // with each object's utility
	capacity units.Bytes
	dice     resident.Dice
	heat     float64 // t0, or T itself if fixed
	fixed    bool
}

func (o *osa) Grow(objects int) {
	o.grow(objects)
	o.set.Grow(objects)
}

func (o *osa) Prefetch(objects []trace.ObjectID) {
	o.prefetch(objects)
	o.set.Prefetch(objects)
}

func (o *osa) Holds(id trace.ObjectID) bool { return o.set.Has(id) }
func (o *osa) Used() units.Bytes            { return o.set.Used() }

func (o *osa) Lookup(r *replay.Request) bool {
	hit := o.set.Has(r.Object)
	o.observe(r, hit || r.Size <= o.capacity)
	if hit {
		o.revalue(r.Object)
	}
	return hit
}

func (o *osa) temperature() float64 {
	if o.fixed {
		return o.heat * o.utilityOfUnitCost()
	}
	return o.heat * o.largestUtility() / math.Log(float64(max(o.requests, 2)))
}

func (o *osa) Admit(r *replay.Request) {
	if r.Size > o.capacity {
		return
	}
	utility := o.utility(r.Object)
	if short := r.Size - (o.capacity - o.set.Used()); short > 0 {
		// Drawing the acceptance first lets the search for victims stop as soon as they are worth too much.
		limit := utility - o.temperature()*math.Log(1-o.dice.Float())
		items := o.set.Items()
		spared := len(items)
		for lost := 0.0; short > 0; {
			pick := o.dice.Below(spared)
			if lost += items[pick].Value; lost > limit {
				return
			}
			short -= items[pick].Size
			spared--
			o.set.Swap(pick, spared)
		}
		for last := len(items) - 1; last >= spared; last-- {
			o.Remove(items[last].ID)
		}
	}
	o.set.Add(r.Object, r.Size, utility)
}

func (o *osa) Remove(id trace.ObjectID) {
	if o.set.Remove(id) {
		o.evicted(id)
	}
}

func (o *osa) revalue(id trace.ObjectID) { o.set.Find(id).Value = o.utility(id) }

func (o *osa) revalueAll() {
	items := o.set.Items()
	for i := range items {
		items[i].Value = o.utility(items[i].ID)
	}
}

func (o *osa) Describe() replay.Description {
	const words = 3 // key, utility and place in the array
	return replay.Description{MetadataPerObject: bytesPerResident(words, o.words(), o.set.Len())}
}
