package ttl

import (
	"context"
	"math"
	"time"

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
		{
			Name: "steer", Default: "on", Check: spec.OneOf("on", "off"),
			Doc: "under a mean capacity: on stretches or shortens all timers to hold it as traffic drifts; off runs them as fitted",
		},
	}
	if policy != soft.TTL {
		params = append(params, spec.Param{
			Name: "exponent", Default: "0.5", Doc: "a request that finds a share earns share^exponent; 1 counts bytes", Check: spec.Number(0.01, 1),
		})
	}
	return spec.Policy{
		Name: name, Family: spec.Timers, Summary: summary, Source: "Goseling and Simeone 2018", Params: params,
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
	// A class is many objects, so plain TTL may hold some of them and not others.
	// That is Soft-TTL with a linear utility, whose shares are read as chances.
	whole, utility := policy == soft.TTL, soft.Linear
	if whole {
		policy = soft.Soft
	} else {
		utility = soft.Power(s.Args.Float("exponent"))
	}
	problem := soft.Problem{Policy: policy, Files: learned.files, Capacity: float64(s.Capacity), Utility: utility, Solver: soft.Price}
	if s.Capacity > 0 { // with none, there is nothing to be fair with
		if err := problem.Alpha.UnmarshalText([]byte(s.Args.Text("alpha"))); err != nil {
			return nil, err
		}
	}
	solution, err := soft.Solve(ctx, problem)
	if err != nil {
		return nil, err
	}
	report := learned.audit(problem, solution, whole)
	if timers {
		c := newTrainedSteps(s, learned, solution)
		if c.audit = report; whole {
			c.dice = new(resident.NewDice(s.Seed))
			return timedWholeObjects{c, c}, nil
		}
		return c, nil
	}
	c, err := newFloating(ctx, s, learned, problem, solution)
	if err != nil {
		return nil, err
	}
	if c.audit = report; whole {
		return wholeObjects{c}, nil
	}
	return c, nil
}

func newTrainedSteps(s spec.Setup, learned *classFiles, solution soft.Solution) *steppedCache {
	schedules := make([][]soft.Step, classes.Total)
	for class, holding := range solution.Files {
		schedules[class] = learned.grid.Steps(holding.Shares)
	}
	c := newSteppedCache(s, &classPlacer{tick: learned.tick}, schedules)
	if s.MeanCapacity && s.Capacity > 0 && s.Args.Text("steer") == "on" {
		// If all that training saw fits, the room left over lengthens the schedules from the start.
		spare := min(max(1, float64(s.Capacity)/solution.MeanOccupancy), math.Exp(mostSteering))
		c.steering = &steering{
			fromRow: learned.rows, patience: max(1, learned.tick*time.Duration(learned.rows)/10),
			integral: -math.Log(spare), stretch: units.Seconds(spare),
		}
	}
	return c
}

func newFloating(ctx context.Context, s spec.Setup, learned *classFiles, problem soft.Problem, solution soft.Solution) (*floatingCache, error) {
	c := &floatingCache{classes: new([classes.Total]floatingClass), dice: resident.NewDice(s.Seed), capacity: s.Capacity}
	fractional, priced := problem.Policy == soft.Fractional, solution
	if fractional && problem.Alpha != 0 { // only the convex problem gives each class its own price
		problem.Policy = soft.Soft
		var err error
		if priced, err = soft.Solve(ctx, problem); err != nil {
			return nil, err
		}
	}
	if !fractional && problem.Utility != soft.Linear {
		c.dearer = float32(2 / problem.Utility.Of(2))
	}
	for class := range c.classes {
		f, weight := &c.classes[class], 1.0
		if f.share = 1; fractional && solution.Files[class].Shares[0] > 0 {
			f.share = max(leastShare, solution.Files[class].Shares[0])
		}
		if price := priced.Files[class].Price; price > 0 && problem.Alpha != 0 {
			weight = 1 / price
		}
		for bin, index := range learned.hazards[class].Index(classes.Bins) {
			const most = 1e30 // within a float32
			f.worth[bin] = float32(min(most, weight*index*problem.Utility.Of(f.share)/f.share))
		}
	}
	return c, nil
}

func (c *classFiles) audit(problem soft.Problem, solution soft.Solution, whole bool) audit {
	const fewGaps = 100
	ofAll := func(share float64) float64 { return min(1, share*c.modelled+c.empty) }
	a := audit{
		predicted:   &replay.Prediction{HitRatio: ofAll(solution.Utility), MeanOccupancy: solution.MeanOccupancy},
		trainedRows: c.rows, excuse: steadyTraffic,
	}
	if !whole {
		a.predicted.HitRatio = ofAll(solution.HitRatio)
		a.notef("Built for the utility share^%g, of which the model expects %.3f a request.", problem.Utility, ofAll(solution.Utility))
	}
	if c.gaps < fewGaps && problem.Capacity > 0 {
		a.predicted, a.notes = nil, nil
		a.notef("The training share has %d gaps, too few to learn from or to predict with: raise --train.", c.gaps)
	}
	return a
}
