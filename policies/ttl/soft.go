package ttl

import (
	"context"
	"errors"
	"math"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

var (
	softSpec = sharingSpec("soft-ttl", soft.Soft, "0",
		"Keeps a share of each object that shrinks with the time since its last request")
	fractionalSpec = sharingSpec("fractional-ttl", soft.Fractional, "0",
		"Keeps one share of each object until its timer ends")
	fairSpec = sharingSpec("ttl-fair", soft.TTL, "1",
		"Keeps whole objects, with timers that spread the hits fairly between them")
)

func sharingSpec(name string, policy soft.Policy, alpha, summary string) spec.Policy {
	params := []spec.Param{
		{
			Name: "alpha", Default: alpha, Doc: "fairness between objects: 0 for the most utility, 1 for proportional, up to 10, or inf for max-min",
			Check: func(value string) error { return new(soft.Alpha).UnmarshalText([]byte(value)) },
		},
		{
			Name: "evict", Default: "index", Check: spec.OneOf("index", "deadline"),
			Doc: "under a hard capacity: index gives up the bytes worth least; deadline runs the timers, and ends the earliest when full",
		},
	}
	if policy != soft.TTL {
		params = append(params, spec.Param{
			Name: "exponent", Default: "0.5", Doc: "a request that finds a share earns share^exponent; 1 counts bytes", Check: spec.Number(0.01, 1),
		})
	}
	return spec.Policy{
		Name: name, Family: spec.Timers, Summary: summary, Source: "Goseling and Simeone 2019", Params: params,
		Elastic: true, Random: true, Sight: spec.Always(spec.Trained), BytesPerObject: 112, BytesPerResident: 40,
		New: func(ctx context.Context, s spec.Setup) (replay.Policy, error) { return newSharing(ctx, s, policy) },
	}
}

func newSharing(ctx context.Context, s spec.Setup, policy soft.Policy) (replay.Policy, error) {
	timers := s.MeanCapacity || s.Args.Text("evict") == "deadline"
	learned, err := learnClassFiles(ctx, s, timers)
	if err != nil {
		return nil, err
	}
	problem := soft.Problem{Policy: policy, Files: learned.files, Capacity: float64(s.Capacity), Utility: soft.Linear, Solver: soft.Price}
	if policy != soft.TTL {
		problem.Utility = soft.Power(s.Args.Float("exponent"))
	}
	if s.Capacity > 0 { // with none, there is nothing to be fair with
		if err := problem.Alpha.UnmarshalText([]byte(s.Args.Text("alpha"))); err != nil {
			return nil, err
		}
	}
	if timers {
		return newTimedSharing(ctx, s, learned, problem)
	}
	return newFloating(ctx, s, learned, problem)
}

func newTimedSharing(ctx context.Context, s spec.Setup, learned *classFiles, problem soft.Problem) (replay.Policy, error) {
	solution, err := soft.Solve(ctx, problem)
	if errors.Is(err, soft.ErrInfeasible) {
		return nil, spec.CannotRun("%s", err)
	} else if err != nil {
		return nil, err
	}
	schedules := make([][]soft.Step, classes.Total)
	for class, holding := range solution.Files {
		for _, step := range learned.grid.Steps(holding.Shares) {
			if solution.HitRatio > 0 && solution.PartialRatio == 0 && solution.Price == 0 && !problem.Alpha.MaxMin() {
				step.Until = units.Seconds(math.Inf(1)) // all that training saw fits
			}
			schedules[class] = append(schedules[class], step)
		}
	}
	c := newSteppedCache(s, &classPlacer{tick: learned.tick}, schedules)
	c.audit = learned.audit(problem, solution)
	if problem.Policy == soft.TTL {
		return timedWholeObjects{c, c}, nil
	}
	return c, nil
}

func newFloating(ctx context.Context, s spec.Setup, learned *classFiles, problem soft.Problem) (replay.Policy, error) {
	// The convex problem gives each class its price, also where timers in whole slots cannot be fair.
	convex := problem
	convex.Policy = soft.Soft
	priced, err := soft.Solve(ctx, convex)
	solution := priced
	if err == nil && problem.Policy == soft.Fractional {
		solution, err = soft.Solve(ctx, problem)
	}
	if err != nil {
		return nil, err
	}
	c := &floatingCache{classes: new([classes.Total]floatingClass), dice: resident.NewDice(s.Seed), capacity: s.Capacity}
	if exponent := problem.Utility.(soft.Power); problem.Policy == soft.Soft && exponent < 1 {
		c.dearer = float32(2 / exponent.Of(2))
	}
	for class := range c.classes {
		f, weight := &c.classes[class], 1.0
		if f.share = 1; problem.Policy == soft.Fractional && solution.Files[class].Shares[0] > 0 {
			f.share = max(leastShare, solution.Files[class].Shares[0])
		}
		if price := priced.Files[class].Price; price > 0 {
			weight = 1 / price
		}
		for bin, index := range learned.hazards[class].Index(classes.Bins) {
			const most = 1e30 // within a float32
			f.worth[bin] = float32(min(most, weight*index*problem.Utility.Of(f.share)/f.share))
		}
	}
	if problem.Policy == soft.TTL {
		solution.HitRatio = solution.Utility // a tied share stands for that share of the objects
	}
	c.audit = learned.audit(problem, solution)
	if problem.Policy == soft.TTL {
		return wholeObjects{c}, nil
	}
	return c, nil
}

func (c *classFiles) audit(problem soft.Problem, solution soft.Solution) audit {
	const fewGaps = 100
	a := audit{
		predicted:   &replay.Prediction{HitRatio: min(1, solution.HitRatio*c.modelled+c.empty), MeanOccupancy: solution.MeanOccupancy},
		trainedRows: c.rows, excuse: "the model assumes that traffic stays as it was in the training share",
	}
	if problem.Policy != soft.TTL {
		a.notef("Built for the utility share^%g, of which the model expects %.3f a request. A partial hit still goes to the origin.",
			problem.Utility, min(1, solution.Utility*c.modelled+c.empty))
	}
	if c.gaps < fewGaps && problem.Capacity > 0 {
		a.predicted = nil
		a.notef("The training share has only %d gaps, too few to learn from, so recent objects are favoured: raise --train.", c.gaps)
	}
	return a
}
