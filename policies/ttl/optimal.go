package ttl

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

// Optimal fits a law to each class of request in s.History, and returns a cache
// with the optimal timers of Ferragut et al. at the price that fills it on
// average. It runs them as it would a plan saved by optimize: under a hard
// capacity it evicts the earliest deadline. With steer and a mean capacity, the
// price moves so that the occupancy keeps to the capacity when traffic drifts.
func Optimal(ctx context.Context, s spec.Setup, steer bool) (replay.Policy, error) {
	w, err := learnClasses(ctx, s, Reward(s.Costs, s.Cost))
	if err != nil {
		return nil, err
	}
	solution, err := optimal.Solve(ctx, w, float64(s.Capacity), optimal.Options{})
	if err != nil {
		return nil, err
	}
	policy := runPlan(s, &plan.Plan{
		Method: "optimal", Capacity: s.Capacity, UnitSize: s.UnitSize, InRequests: !s.Timed,
		HitRatio: solution.HitRatio, MeanOccupancy: solution.MeanOccupancy, Rules: solution.Rules(w),
	})
	if fixed, plain := policy.(*planned); plain && steer && s.MeanCapacity && s.Capacity > 0 {
		return newSteered(ctx, fixed, w)
	}
	return policy, nil
}

// The ladder holds the timers for sizes from 2^lowestRung to 2^highestRung times the capacity.
const (
	lowestRung, highestRung = -6, 4
	rungsPerOctave          = 2
)

// steered runs the timers of one rung of a ladder, and changes rung as the occupancy strays.
// All were fitted on the training share: only the choice among them follows the replay.
type steered struct {
	*planned
	ladder [][]plan.Rule
	// patience is the seconds for which holding twice the capacity lowers bias by 1.
	patience float64
	// bias is the rung, in octaves, at which the cache is just full.
	bias float64
	last time.Duration
}

func newSteered(ctx context.Context, fixed *planned, w *fit.Workload) (replay.Policy, error) {
	p := &steered{planned: fixed, patience: w.Horizon / 8}
	for rung := lowestRung * rungsPerOctave; rung <= highestRung*rungsPerOctave; rung++ {
		solution, err := optimal.Solve(ctx, w, float64(p.capacity)*math.Exp2(float64(rung)/rungsPerOctave), optimal.Options{})
		if err != nil {
			return nil, err
		}
		p.ladder = append(p.ladder, solution.Rules(w))
	}
	return p, nil
}

func (p *steered) Lookup(r *replay.Request) bool {
	const gain = 2 // octaves for each capacity held in excess
	excess := float64(p.Used())/float64(p.capacity) - 1
	p.bias = min(max(p.bias-excess*min(1, (r.Time-p.last).Seconds()/p.patience), lowestRung), highestRung)
	p.last = r.Time
	octaves := min(max(p.bias-gain*excess, lowestRung), highestRung)
	p.plan.Rules = p.ladder[int((octaves-lowestRung)*rungsPerOctave+0.5)]
	return p.planned.Lookup(r)
}

func (p *steered) Describe() replay.Description {
	d := p.planned.Describe()
	d.Notes = []string{fmt.Sprintf("The price is steered to hold the mean size. It ended at the timers fitted for %.2g times that size.", math.Exp2(p.bias))}
	return d
}
