package optimize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// SoftOptions holds the settings of the methods soft, fractional and fair.
type SoftOptions struct {
	// Alpha is the fairness between objects. If nil it is 1 for fair, and 0 for the others.
	Alpha *soft.Alpha
	// Exponent makes a request that finds a share of its object earn share^Exponent: 0.5 if 0.
	Exponent float64
	// Slots of SlotWidth cut an object's age, 100 by default. Without a width there are 64
	// by default, which grow by a constant factor to cover the object's gaps.
	Slots     int
	SlotWidth time.Duration
	// DropTail holds nothing after the last slot. For classes that is always so.
	DropTail bool
	Solver   soft.Solver
}

// sharing returns the solver of a method of Goseling and Simeone, given its default fairness.
func sharing(policy soft.Policy, alpha soft.Alpha) func(context.Context, *problem, *plan.Result) error {
	return func(ctx context.Context, p *problem, r *plan.Result) error {
		cache := soft.Problem{
			Policy: policy, Capacity: p.capacity, Alpha: *cmp.Or(p.Soft.Alpha, &alpha),
			Utility: soft.Power(cmp.Or(p.Soft.Exponent, 0.5)), Solver: p.Soft.Solver,
		}
		if p.Described != nil {
			p.workload.Groups = coarseRanks(p.workload.Groups)
		}
		grids := make([]soft.Grid, len(p.workload.Groups))
		for i, g := range p.workload.Groups {
			var err error
			if grids[i], err = p.softGrid(g); err != nil {
				return err
			}
			cache.Files = append(cache.Files, p.softFile(g, grids[i]))
		}
		found, err := soft.Solve(ctx, cache)
		if err != nil || p.holdsAll(r) {
			return err
		}
		rules, schedules := plan.RulesFor(p.workload), make([][]soft.Step, len(grids))
		for i, holding := range found.Files {
			schedules[i] = grids[i].Steps(holding.Shares)
			if n := len(schedules[i]); n > 0 {
				if rules[i].Timer = schedules[i][n-1].Until; schedules[i][n-1].Share < 1 {
					rules[i].Steps = schedules[i]
				}
			}
		}
		r.Rules, r.HitRatio, r.MeanOccupancy = plan.Merged(rules), min(1, found.HitRatio), found.MeanOccupancy
		r.Cost = 1 - r.HitRatio
		if policy != soft.TTL {
			p.reportShares(r, cache.Utility, schedules)
		}
		reportFairness(r, cache, found)
		p.noteUnused(r)
		return nil
	}
}

// coarseRanks joins neighbouring groups of a described workload until each spans 1% of its rank.
func coarseRanks(groups []fit.Group) (coarse []fit.Group) {
	rank := 0.0
	for _, g := range groups {
		rank += g.Objects
		if n := len(coarse); n > 0 && coarse[n-1].Objects+g.Objects <= rank/100 {
			last := &coarse[n-1]
			last.Objects += g.Objects
			last.Rate += (g.Rate - last.Rate) * g.Objects / last.Objects
			last.Scale = 1 / last.Rate
			continue
		}
		coarse = append(coarse, g)
	}
	return coarse
}

// softGrid cuts a group's ages into slots. Growing slots start far below the
// timer at which the group would take its even part of the cache.
func (p *problem) softGrid(g fit.Group) (soft.Grid, error) {
	const finest, covered = 0.01, 0.9999
	w := p.workload
	switch width := p.Soft.SlotWidth; {
	case width == units.Forever:
		return nil, usage.Errorf("--slot-width must be finite")
	case width != 0:
		return soft.EvenGrid(cmp.Or(p.Soft.Slots, 100), width.Seconds())
	}
	slots, fill := cmp.Or(p.Soft.Slots, 64), min(1, max(p.capacity, 1)/p.footprint)
	if p.By == ByClass {
		return soft.LogGrid(slots, finest*fill/w.Rate()*min(float64(p.Model.Trace.Objects), float64(p.Model.Trace.Requests)/100), w.Horizon)
	}
	first := finest * fill / g.Rate
	return soft.LogGrid(slots, first, max(2*first, g.Scale*fit.Quantile(w.Laws[g.Law], covered)))
}

// softFile makes a class stand for as many like files as wait in it on average.
func (p *problem) softFile(g fit.Group, grid soft.Grid) soft.File {
	w := p.workload
	f := soft.File{Copies: g.Objects, Rate: g.Rate, Size: g.Size, Slots: grid.Slots(w.Gaps(g))}
	for k := range f.Slots {
		f.Slots[k].Requests *= 1 - g.First
	}
	known := len(f.Slots)
	if p.Soft.DropTail || p.By == ByClass {
		known--
	}
	if p.By == ByClass {
		for known > 1 && grid[known-1] >= w.Horizon {
			known--
		}
		waited := w.Gaps(g).Held(w.Horizon)
		f.Copies, f.Rate = g.Rate*waited, 1/waited
	}
	f.Slots = f.Slots[:known]
	return f
}

// reportShares says what requests find, apart from whole objects.
func (p *problem) reportShares(r *plan.Result, utility soft.Utility, schedules [][]soft.Step) {
	var earned, partial, found, asked float64
	rate := p.workload.Rate()
	for i, g := range p.workload.Groups {
		weight, before := g.Objects*g.Rate/rate, 0.0
		for _, step := range schedules[i] {
			upTo := max(before, p.hitsBy(i, step.Until))
			arriving := weight * (upTo - before)
			earned, found, before = earned+arriving*utility.Of(step.Share), found+arriving*step.Share*g.Size, upTo
			if step.Share < 1 {
				partial += arriving
			}
		}
		asked += weight * g.Size
	}
	r.Figures = append(r.Figures,
		plan.Figure{Key: "partial_hit_ratio", Label: "partial hit ratio", Value: partial},
		plan.Figure{Key: "byte_hit_ratio", Label: "byte hit ratio", Value: found / max(asked, math.SmallestNonzeroFloat64)},
		plan.Figure{Key: "utility", Label: fmt.Sprintf("utility for each request, as share^%g", utility), Value: earned})
	r.Notes = append(r.Notes, "The hit ratio counts whole objects. A partial hit still sends a request to the origin.")
}

func reportFairness(r *plan.Result, cache soft.Problem, found soft.Solution) {
	alpha := cache.Alpha
	label := fmt.Sprintf("objective at alpha %s", alpha)
	if alpha.MaxMin() {
		label = "least utility rate of any object"
	}
	r.Figures = append(r.Figures, plan.Figure{Key: "objective", Label: label, Value: found.Objective})
	if cache.Policy != soft.Soft && !alpha.MaxMin() {
		r.Figures = append(r.Figures, plan.Figure{Key: "objective_bound", Label: "bound on the objective", Value: found.Bound})
	}
	if found.Price > 0 {
		r.Figures = append(r.Figures, plan.Figure{Key: "price", Label: "gain in the objective for each unit of size", Value: found.Price})
	}
}
