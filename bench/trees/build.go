package trees

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/internal/demand"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// lessons is what the policies at each leaf may learn from. All rows share it.
type lessons struct{ training, whole []*spec.History }

func (r *run) newLessons() *lessons {
	caches := len(r.shape.caches)
	l := &lessons{make([]*spec.History, caches), make([]*spec.History, caches)}
	for _, k := range r.shape.leaves {
		l.training[k] = spec.NewHistory(func() trace.Stream { return demand.AtLeaf(r.trainingStream(), k) })
		l.whole[k] = spec.NewHistory(func() trace.Stream { return demand.AtLeaf(r.demand.open(), k) })
	}
	return l
}

// buildRow returns the row's tree, empty. A trained policy at an inner cache
// learns from the misses that the training share makes in the caches below it,
// so such caches are trained from the deepest up, a replay for each depth.
func (r *run) buildRow(ctx context.Context, row *row, lessons *lessons) ([]tree.Node, error) {
	histories := slices.Clone(lessons.training)
	learners := map[int][]int{} // by depth
	for k, n := range r.shape.caches {
		switch c := row.choices[k]; {
		case c.Sight() >= spec.WholeTrace:
			histories[k] = lessons.whole[k]
		case c.Sight() == spec.Online:
			histories[k] = nil
		case !n.leaf && !solved(c):
			learners[n.depth] = append(learners[n.depth], k)
		}
	}
	for depth := r.shape.caches[len(histories)-1].depth; depth >= 0; depth-- {
		if len(learners[depth]) == 0 {
			continue
		}
		nodes, err := r.buildNodes(ctx, row, histories, depth+1)
		if err != nil {
			return nil, err
		}
		for _, k := range learners[depth] {
			misses := new(demand.Recording)
			nodes[k].Observe, histories[k] = misses.Add, spec.NewHistory(misses.Stream)
		}
		if _, err := tree.Run(ctx, r.trainingStream(), nodes, tree.Settings{Costs: r.Costs, Seed: r.Seed}); err != nil {
			return nil, err
		}
	}
	return r.buildNodes(ctx, row, histories, 0)
}

// buildNodes gives the caches from a depth down their policies. Those above store nothing, and answer at once.
func (r *run) buildNodes(ctx context.Context, row *row, histories []*spec.History, fromDepth int) (nodes []tree.Node, err error) {
	for k, n := range r.shape.caches {
		node := tree.Node{Name: n.Name, Parent: n.parent, Delay: tree.Delay{Mean: n.Delay, Stages: r.shape.delayStages}}
		if n.depth < fromDepth {
			node.Policy, node.Delay = ttl.Drawn{Extend: true}.New(spec.Setup{}), tree.Delay{}
			nodes = append(nodes, node)
			continue
		}
		setup := spec.Setup{
			Capacity: r.demand.problem.Caches[k].Capacity, MeanCapacity: r.Capacity == bench.MeanCapacity,
			UnitSize: r.demand.unitSize, Timed: r.demand.timed, Cost: replay.CostMiss, Costs: r.Costs,
			Delay: replay.Delay{Fixed: r.delayToOrigin(k)}, Seed: demand.CacheSeed(r.Seed, k), History: histories[k],
		}
		choice := *row.choices[k]
		if choice.Spec.UsesCost {
			setup.Cost, node.Optimize = row.cost, row.cost
		}
		if solved(&choice) {
			drawn := ttl.Drawn{Mean: r.aware[k], Extend: !choice.Spec.Elastic}
			if choice.Args.Text("delay") == "ignore" {
				drawn.Mean = r.blind[k]
			}
			choice.Spec.New = func(_ context.Context, s spec.Setup) (replay.Policy, error) { return drawn.New(s), nil }
		}
		if node.Policy, err = choice.New(ctx, setup); err == nil && choice.Sight() == spec.NextUse {
			node.Next, err = tree.LookAhead(ctx, r.demand.open(), k)
		}
		if err != nil {
			return nil, fmt.Errorf("at cache %s: %w", trace.Printable(n.Name), err)
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
}

// delayToOrigin is the mean time of a fetch that no cache on the way can serve.
func (r *run) delayToOrigin(k int) (delay time.Duration) {
	for ; k >= 0; k = r.shape.caches[k].parent {
		delay = units.After(delay, r.shape.caches[k].Delay)
	}
	return delay
}
