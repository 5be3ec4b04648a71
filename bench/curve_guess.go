package bench

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/bench/internal/miniature"
	"github.com/cachecost/cachecost/bench/internal/stack"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// guess is a lane's result, found without replaying the lane.
type guess struct {
	method  replay.CurveMethod
	charges replay.Charges
	// margin is nil if the guess is exact, and else the error that the method itself knows of.
	margin *replay.Shares
}

// checksOf is how many of a curve's inexact guesses are also replayed.
var checksOf = map[replay.CurveMethod]int{replay.ByStack: 5, replay.ByMiniature: 2}

// isPlainLRU reports whether stack distances describe the lane.
func (l *laneOrder) isPlainLRU() bool {
	return l.entry.Spec.Name == "lru" && l.entry.Args.Text("admit") == "always" && l.setup.Delay.IsZero()
}

// byStack guesses the LRU lanes that every object fits in. Within the budget it keeps only exact guesses.
func (d *drawing) byStack(ctx context.Context) error {
	lanes := slices.DeleteFunc(slices.Clone(d.lanes), func(l *laneOrder) bool { return !l.isPlainLRU() })
	t := d.trace
	needed := t.Spool.Memory() + units.Bytes(t.Summary.Objects)*stack.BytesPerObject
	if len(lanes) == 0 || needed > d.Memory { // lanes are smaller, and can go in waves
		return nil
	}
	var replayed []units.Bytes
	for _, lane := range lanes {
		replayed = append(replayed, lane.setup.Capacity)
	}
	slices.Sort(replayed)
	profile, err := stack.Measure(ctx, t.PassOver("stack distances", d.Progress), replayed, d.warmup, &d.Costs)
	if err != nil || profile.Resized && t.Summary.Requests <= d.budget {
		return err
	}
	for _, lane := range lanes {
		if lane.setup.Capacity < profile.Largest {
			continue
		}
		at, _ := slices.BinarySearch(replayed, lane.setup.Capacity)
		d.guesses[lane] = &guess{method: replay.ByStack, charges: profile.Charges[at]}
		if profile.Resized {
			d.guesses[lane].margin = new(replay.Shares)
		}
	}
	return nil
}

// inMiniature guesses the other lanes of a long trace. The smaller a cache, the
// larger the sample that it needs; the smallest get no guess.
func (d *drawing) inMiniature(ctx context.Context) error {
	// A plan is made for one capacity and one set of objects.
	lanes := slices.DeleteFunc(slices.Clone(d.lanes), func(l *laneOrder) bool { return l.isPlainLRU() || l.entry.Spec.NeedsPlan })
	t := d.trace
	if len(lanes) == 0 || t.Summary.Requests <= d.budget {
		return nil
	}
	least, err := miniature.LeastCapacity(ctx, t.PassOver("sizing samples", d.Progress), t.Summary)
	if err != nil {
		return err
	}
	// Samples that together hold over half of the objects would save too little.
	const fewestParts = 2 * miniature.Samples
	mostParts := max(miniature.Samples*t.Summary.Requests/d.budget, fewestParts)
	byParts := map[int][]*laneOrder{}
	for _, lane := range lanes {
		parts := mostParts
		for parts >= fewestParts && lane.setup.Capacity/units.Bytes(parts) < least {
			parts /= 4
		}
		if parts >= fewestParts {
			byParts[int(parts)] = append(byParts[int(parts)], lane)
		}
	}
	for _, parts := range slices.Sorted(maps.Keys(byParts)) {
		if err := d.onSamples(ctx, byParts[parts], parts); err != nil {
			return err
		}
	}
	return nil
}

// onSamples guesses the lanes that can run on every sample of one in so many objects.
func (d *drawing) onSamples(ctx context.Context, lanes []*laneOrder, parts int) error {
	runs := map[*laneOrder][]miniature.Run{}
	for part := range miniature.Samples {
		sample := miniature.NewSample(d.trace.PassOver("sampling", d.Progress), part, parts, d.Seed, d.warmup, units.Span{Requests: d.training})
		spool, err := trace.NewSpool(ctx, sample, feed.SpoolMemory(d.Memory-d.trace.Spool.Memory()))
		if err != nil {
			return err
		}
		if sample.Requests > sample.Warmup {
			err = d.replaySample(ctx, sample, spool, lanes, parts, runs)
		}
		if err = errors.Join(err, spool.Close()); err != nil {
			return err
		}
	}
	for lane, runs := range runs {
		if len(runs) == miniature.Samples {
			charges, margin := miniature.Estimate(runs, parts, d.outcome)
			d.guesses[lane] = &guess{replay.ByMiniature, charges, &margin}
		}
	}
	return nil
}

// replaySample replays scaled-down copies of lanes, and adds to runs those that could run.
func (d *drawing) replaySample(ctx context.Context, sample *miniature.Sample, spool *trace.Spool, lanes []*laneOrder, parts int, runs map[*laneOrder][]miniature.Run) error {
	t := &feed.Trace{Spool: spool, Summary: d.trace.Summary, Input: d.trace.Input}
	t.Summary.Requests, t.Summary.Objects, t.Summary.Footprint = sample.Requests, sample.Objects, sample.Footprint
	l := *d.lineup
	l.Warmup, l.Memory = units.Span{Requests: sample.Warmup}, d.Memory-d.trace.Spool.Memory()
	if l.Train.Share != units.Whole {
		l.Train = units.Span{Requests: sample.Training}
	}
	s := &sheet{lineup: &l}
	for _, lane := range lanes {
		small := *lane
		small.entry = &entry{Choice: lane.entry.Choice, optional: true}
		small.setup.Capacity = (lane.setup.Capacity-units.Bytes(parts/2)-1)/units.Bytes(parts) + 1 // to the nearest
		s.lanes = append(s.lanes, &small)
	}
	if err := s.prepare(ctx, t); err != nil {
		return err
	}
	if err := s.replayWaves(ctx, t, s.lanes); err != nil {
		return err
	}
	for i, small := range s.lanes {
		if small.ran {
			runs[lanes[i]] = append(runs[lanes[i]], miniature.Run{Charges: small.result.Charges, Floor: s.outcome.Floor})
		}
	}
	return nil
}

// gaps returns, for each cost, the error that the replays of one curve show in its guesses.
func (d *drawing) gaps(curve []*laneOrder) (widest replay.Shares) {
	costs := d.trace.Input.Costs()
	for _, lane := range curve {
		g := d.guesses[lane]
		if g == nil || !lane.ran {
			continue
		}
		gaps := make([]float64, len(costs))
		for i, cost := range costs {
			replayed, _ := lane.result.Cost.Get(cost)
			guessed, _ := g.charges.Cost.Get(cost)
			gaps[i] = math.Abs(guessed - replayed)
		}
		if g.method == replay.ByStack { // it has no interval to fall back on, and one cost's gap can be small by chance
			gaps = slices.Repeat([]float64{2 * slices.Max(gaps)}, len(costs))
		}
		for i, cost := range costs {
			if _, exists := lane.result.Cost.Get(cost); exists {
				earlier, _ := widest.Get(cost)
				widest.Set(cost, max(earlier, gaps[i]))
			}
		}
	}
	return widest
}

// widened returns the larger of margin and gaps for each cost, or nil if margin is.
func widened(margin *replay.Shares, gaps replay.Shares) *replay.Shares {
	if margin == nil {
		return nil
	}
	wide := *margin
	for _, cost := range replay.AllCosts() {
		if gap, ok := gaps.Get(cost); ok {
			own, _ := margin.Get(cost)
			wide.Set(cost, max(own, gap))
		}
	}
	return &wide
}
