package bounds

import (
	"context"
	"fmt"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Knapsack brackets the cost of the best fixed set of objects, chosen with
// hindsight and loaded for free, as a share of the cost with no cache. It
// bounds no other policy: one that follows changes in popularity can cost less.
type Knapsack struct {
	Lower float64 `json:"lower"`
	Upper float64 `json:"upper"`
}

// Static returns the [Knapsack] of each cost and capacity, indexed in that
// order, over the requests at positions from on. An object takes the room of
// its first size above 0, and a [trace.Reload] always misses. Where no request
// costs anything, both bounds are 0.
func Static(ctx context.Context, s trace.Stream, from int64, model replay.CostModel, costs []replay.Cost, capacities []units.Bytes) ([][]Knapsack, error) {
	if err := model.Validate(); err != nil {
		return nil, err
	}
	d := demand{from: from, model: model, costs: costs, saved: make([][]float64, len(costs)), reloaded: make([]float64, len(costs))}
	if err := trace.Each(ctx, s, d.add); err != nil {
		return nil, err
	}
	objects := dense.Make[irm.Object](len(d.size))
	knapsacks := make([][]Knapsack, len(costs))
	for c, cost := range costs {
		total := d.reloaded[c]
		for id, saved := range d.saved[c] {
			objects[id] = irm.Object{Rate: 1, Size: d.size[id], Cost: saved}
			total += saved
		}
		dense.Release(d.saved[c])
		floor := 0.0
		if total > 0 {
			floor = d.reloaded[c] / total
		}
		for _, capacity := range capacities {
			if err := context.Cause(ctx); err != nil {
				return nil, err
			}
			lower, upper, err := irm.Bounds(objects, capacity)
			if err != nil {
				return nil, fmt.Errorf("static bound on the %s cost: %w", cost, err)
			}
			knapsacks[c] = append(knapsacks[c], Knapsack{floor + (1-floor)*lower, floor + (1-floor)*upper})
		}
	}
	return knapsacks, nil
}

// demand sums what holding each object would save.
type demand struct {
	from  int64
	model replay.CostModel
	costs []replay.Cost

	size     []units.Bytes
	saved    [][]float64 // by cost, then object
	reloaded []float64   // by cost: what no cache saves
}

func (d *demand) add(b *trace.Batch) error {
	d.size = dense.Grow(d.size, b.Objects)
	for i, id := range b.Object {
		if d.size[id] == 0 && b.OpAt(i) != trace.Delete {
			d.size[id] = b.Size[i]
		}
	}
	start := int(min(max(d.from-b.First, 0), int64(b.Len())))
	for c, cost := range d.costs {
		d.saved[c] = dense.Grow(d.saved[c], b.Objects)
		saved := d.saved[c]
		for i := start; i < b.Len(); i++ {
			if op := b.OpAt(i); op == trace.Read {
				saved[b.Object[i]] += d.model.Of(cost, b, i)
			} else if op == trace.Reload {
				d.reloaded[c] += d.model.Of(cost, b, i)
			}
		}
	}
	return nil
}
