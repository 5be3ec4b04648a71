package bench

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/policies/bounds"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// smallInput is the most input for which bounds come unasked, as they then take no noticeable time.
const smallInput = 32 * units.MiB

func (l *lineup) wantsBounds(input feed.Input) bool {
	if l.Bounds != AutoBounds {
		return l.Bounds == WithBounds
	}
	return l.Delay.IsZero() && (l.survey || input.Bytes > 0 && units.Bytes(input.Bytes) <= smallInput)
}

// bounds computes the bounds at each size, over the requests that were scored.
func (s *sheet) bounds(ctx context.Context, t *feed.Trace) ([]replay.Bounds, error) {
	var all []replay.Bounds
	var replayed []units.Bytes
	for _, size := range distinct(s.Sizes) {
		whole, capacity := feed.Capacities(size, t.Summary)
		all, replayed = append(all, replay.Bounds{Capacity: whole}), append(replayed, capacity)
	}
	from, costs := s.outcome.FirstScored, t.Input.Costs()
	var misses []int64
	var knapsacks [][]bounds.Knapsack
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(s.Read.Threads)
	group.Go(func() (err error) {
		misses, err = bounds.PFOOL(ctx, t.Stream, from, replayed)
		return err
	})
	group.Go(func() (err error) {
		knapsacks, err = bounds.Static(ctx, t.PassOver("bounds", s.Progress), from, s.Costs, costs, replayed)
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for i := range all {
		all[i].PFOOMisses = misses[i]
		for c, cost := range costs {
			if _, exists := s.outcome.NoCache.Cost.Get(cost); exists {
				all[i].Static.Set(cost, knapsacks[c][i].Lower)
				all[i].StaticFeasible.Set(cost, knapsacks[c][i].Upper)
			}
		}
	}
	return all, nil
}
