package optimize

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// StagedOptions holds the settings of the method staged.
type StagedOptions struct {
	// Stages is 2 if 0, and Ratio 10. Timers that are not fixed need Poisson requests.
	Stages int
	Ratio  float64
	Law    staged.Law
	// Rule defaults to [staged.Chance] if Epsilon is given, to [staged.Replay] for
	// fixed timers on a trace, and otherwise to [staged.Mean].
	Rule staged.Rule
	// Epsilon is the probability of a full cache that a chance rule accepts: 0.01 if 0.
	Epsilon float64
}

// stagedProblem fills in the defaults, and refuses settings that contradict each other.
func (p *problem) stagedProblem() (staged.Problem, error) {
	o := p.Staged
	if p.Exponential {
		o.Law = cmp.Or(o.Law, staged.Exponential)
	}
	switch {
	case o.Epsilon != 0:
		o.Rule = cmp.Or(o.Rule, staged.Chance)
	case p.trace != nil && o.Law == staged.Fixed:
		o.Rule = cmp.Or(o.Rule, staged.Replay)
	}
	var err error
	switch o.Rule = cmp.Or(o.Rule, staged.Mean); {
	case p.Exponential && o.Law != staged.Exponential:
		err = usage.Errorf("--exponential and --timer-law %s disagree: drop one", o.Law)
	case o.Epsilon != 0 && (o.Rule == staged.Mean || o.Rule == staged.Replay):
		err = usage.Errorf("the %s rule takes no --epsilon: drop it, or use --rule chance", o.Rule)
	case o.Rule == staged.Replay && (p.trace == nil || o.Law != staged.Fixed):
		err = usage.Errorf("the replay rule needs a trace and fixed timers: use --rule mean, or write a trace with cachecost generate")
	}
	return staged.Problem{
		Policy: staged.Policy{Stages: cmp.Or(o.Stages, 2), Ratio: cmp.Or(o.Ratio, 10), Law: o.Law},
		Groups: staged.Groups(p.workload), Capacity: p.capacity, Rule: o.Rule, Epsilon: cmp.Or(o.Epsilon, 0.01),
	}, err
}

func solveStaged(ctx context.Context, p *problem, r *plan.Result) error {
	cache, err := p.stagedProblem()
	if err != nil {
		return err
	}
	found, err := staged.Solve(ctx, cache)
	if p.replayed = cache.Rule == staged.Replay; p.replayed && err == nil {
		found, err = p.calibrateStaged(ctx, cache.Policy, found.Timer, r.Capacity)
	}
	if err != nil {
		return err
	}
	r.HitRatio, r.Cost, r.MeanOccupancy, r.Exponential = min(1, found.HitRatio), found.Cost, found.MeanOccupancy, cache.Law != staged.Fixed
	for _, timer := range cache.Timers(float64(found.Timer)) {
		r.Stages = append(r.Stages, units.Seconds(timer))
	}
	r.Notes = append(r.Notes, fmt.Sprintf("These are %s timers, chosen by the %s rule.", cache.Law, cache.Rule))
	if p.replayed {
		r.Notes = append(r.Notes, "The hit ratio is that of a replay from an empty cache, and the occupancy that of its second half.")
		return nil
	}
	r.Figures = append(r.Figures, deviationFigure(found.Variance))
	if cache.Rule != staged.Mean {
		r.Figures = append(r.Figures, plan.Figure{
			Key: "headroom", Label: fmt.Sprintf("headroom for epsilon %g", cache.Epsilon), Value: found.Headroom, Unit: plan.Size,
		})
	}
	r.Notes = append(r.Notes, stagedCaveats(cache, found)...)
	return nil
}

func stagedCaveats(cache staged.Problem, found staged.Solution) (notes []string) {
	if cache.Law != staged.Fixed {
		notes = append(notes, "A replay uses fixed timers, which give other figures.")
	} else if cache.Stages > 2 {
		notes = append(notes, "The figures are for the long run, and objects can take very long to climb the stages: on a trace, prefer --rule replay.")
	}
	if cache.Rule == staged.AsPrinted {
		notes = append(notes, "The paper's inequality lacks a factor of 2, so this rule guarantees nothing: use --rule chance.")
	}
	if found.TooLarge > 0 && cache.Capacity > 0 {
		notes = append(notes, units.Count(int64(found.TooLarge))+" objects are larger than the cache, and always miss.")
	}
	return notes
}

// calibrateStaged replays the trace until the occupancy of its second half meets the size.
func (p *problem) calibrateStaged(ctx context.Context, shape staged.Policy, guess units.Seconds, size units.Bytes) (staged.Solution, error) {
	run := func(timer float64, warmup units.Share) (*replay.Result, error) {
		first := "inf"
		if timer < units.Forever.Seconds() {
			first = fmt.Sprintf("%.9f", timer)
		}
		c, err := p.trace.Run(ctx, bench.Experiment{
			Policies: []string{fmt.Sprintf("staged:k=%d:r=%g:t=%s", shape.Stages, shape.Ratio, first)}, Sizes: []units.Size{units.Exactly(size)},
			Capacity: bench.MeanCapacity, Warmup: units.Span{Share: warmup}, Bounds: bench.NoBounds,
			Read: p.Read, Costs: p.Costs, Memory: p.Memory, Progress: p.Progress,
		})
		if err != nil {
			return nil, err
		}
		return &c.Results[0], nil
	}
	tried := map[float64]float64{}
	occupancy := func(timer float64) (float64, error) {
		if held, known := tried[timer]; known {
			return held, nil
		}
		result, err := run(timer, 50*units.Percent)
		if err != nil {
			return 0, err
		}
		tried[timer] = result.Mean
		return result.Mean, nil
	}
	timer, err := staged.Calibrate(p.capacity, float64(guess), 2*float64(p.Model.Span), occupancy)
	if err != nil {
		return staged.Solution{}, err
	}
	whole, err := run(timer, 0)
	if err != nil {
		return staged.Solution{}, err
	}
	found := staged.Solution{Timer: units.Seconds(timer), HitRatio: 1 - float64(whole.Misses)/float64(whole.Requests)}
	found.Cost, _ = whole.Cost.Get(p.Cost) // 0 if no request costs anything
	found.MeanOccupancy, err = occupancy(timer)
	return found, err
}
