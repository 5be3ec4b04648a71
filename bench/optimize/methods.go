package optimize

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

func (p *problem) timerLimits() optimal.Options {
	o := optimal.Options{Shortest: p.MinTimer.Seconds(), Longest: p.MaxTimer.Seconds(), Exponential: p.Exponential}
	if p.MinTimer == units.Forever {
		o.Shortest = math.Inf(1)
	}
	if p.MaxTimer == units.Forever {
		o.Longest = 0
	}
	return o
}

func solveOptimal(ctx context.Context, p *problem, r *plan.Result) (err error) {
	var s *optimal.Solution
	if p.Price != nil {
		s, err = optimal.AtPrice(p.workload, *p.Price, p.timerLimits())
	} else {
		s, err = optimal.Solve(ctx, p.workload, p.capacity, p.timerLimits())
	}
	if err != nil {
		return err
	}
	p.report(s, r)
	r.Figures = append(r.Figures, plan.Figure{Key: "price", Label: "price of storage, in cost for each unit of size and time", Value: s.Price})
	if d := p.Described; d != nil && d.Gaps.Law == generate.Lomax && p.timerLimits() == (optimal.Options{}) {
		// There is no limit to show for an empty cache, or one that holds all.
		if f, err := (optimal.LomaxZipf{Shape: d.Gaps.Shape, Zipf: d.Zipf, Objects: d.Objects, Capacity: p.capacity}).Fluid(); err == nil {
			r.Figures = append(r.Figures, plan.Figure{Key: "fluid_hit_ratio", Label: "hit ratio in the fluid limit", Value: f.HitRatio})
		}
	}
	return nil
}

func solveStatic(_ context.Context, p *problem, r *plan.Result) error {
	s, err := optimal.Static(p.workload, p.capacity)
	if err == nil {
		p.report(s, r)
	}
	return err
}

func solveChe(ctx context.Context, p *problem, r *plan.Result) error {
	s, err := optimal.Che(ctx, p.workload, p.capacity, p.timerLimits())
	if err != nil {
		return err
	}
	p.report(s, r)
	r.Rules = []plan.Rule{{Timer: r.Rules[0].Timer}}
	if !p.Exponential {
		r.Notes = append(r.Notes, "One timer for all objects behaves much as LRU does at this size.")
	}
	return nil
}

func solveLine(ctx context.Context, p *problem, r *plan.Result) error {
	s, hops, err := optimal.Line(ctx, p.workload, p.capacity, p.Exponential)
	if err != nil {
		return err
	}
	p.report(s, r)
	r.Figures = append(r.Figures, plan.Figure{Key: "hops_per_request", Label: "hops for each request", Value: hops})
	r.Notes = append(r.Notes, "The line takes requests to be Poisson, whatever their gaps. The size, the hits and a saved plan are those of its first cache.")
	return nil
}

// report puts a solution into the result.
func (p *problem) report(s *optimal.Solution, r *plan.Result) {
	r.HitRatio, r.Cost, r.MeanOccupancy, r.Rules = s.HitRatio, 1-s.RewardShare, s.MeanOccupancy, s.Rules(p.workload)
	if p.holdsAll(r) {
		return
	}
	r.Figures = append(r.Figures, deviationFigure(s.Variance))
	p.noteUnused(r)
}

func deviationFigure(variance float64) plan.Figure {
	return plan.Figure{Key: "occupancy_deviation", Label: "standard deviation of the occupancy", Value: math.Sqrt(variance), Unit: plan.Size}
}

func (p *problem) noteUnused(r *plan.Result) {
	if r.MeanOccupancy < 0.999*p.capacity {
		r.Notes = append(r.Notes, "Part of the size stays unused: no timer that is allowed would earn more.")
	}
}

// holdsAll reports whether the size covers a trace that was fitted by class, and then makes
// the one timer endless. Classes know nothing past the trace's length, but here none need end.
func (p *problem) holdsAll(r *plan.Result) bool {
	if p.By != ByClass || p.Size == nil || p.capacity < float64(p.Model.Trace.Footprint) || p.timerLimits().Longest > 0 || p.Soft.DropTail {
		return false
	}
	w := p.workload
	var hits, missed, offered float64
	for _, g := range w.Groups {
		hit := fit.CDF(w.Gaps(g), w.Horizon)
		hits, missed, offered = hits+g.Rate*hit, missed+g.Rate*g.Reward*(1-hit), offered+g.Rate*g.Reward
	}
	r.Rules, r.MeanOccupancy = []plan.Rule{{Timer: units.Seconds(math.Inf(1))}}, float64(p.Model.Trace.Footprint)
	r.HitRatio, r.Cost = min(1, hits/w.Rate()), missed/max(offered, math.SmallestNonzeroFloat64)
	r.Notes = append(r.Notes, "The size holds every object of the trace, so only first requests miss.")
	return true
}
