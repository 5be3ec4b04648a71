package staged

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/internal/crossing"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Rule says how the first timer is chosen.
type Rule string

// The rules.
const (
	// Mean makes the mean occupancy equal the capacity.
	Mean Rule = "mean"
	// Replay meets the capacity by replays of a trace: see [Calibrate]. [Solve]
	// takes it for Mean, which gives the first guess.
	Replay Rule = "replay"
	// Chance leaves the headroom that Bernstein's inequality needs to show that
	// the cache is full with probability at most ε.
	Chance Rule = "chance"
	// AsPrinted is Chance with the paper's inequality, which lacks a factor of
	// 2. It guarantees nothing, and serves to redraw the paper's figure.
	AsPrinted Rule = "as-printed"
)

// ErrInfeasible is wrapped by the error for a chance constraint that no timer can meet.
var ErrInfeasible = errors.New("the chance constraint has no solution")

// Group is a number of like objects.
type Group struct {
	Objects float64
	// Rate is the requests a second for each, and Size the bytes of each.
	Rate, Size float64
	// Cost is the price of a miss. It counts in [Solution.Cost] alone: R_k ignores costs.
	Cost float64
	// First is the share of the requests that are the first for their object,
	// and so cannot hit. It is 0 in the long run.
	First float64
	// Gaps is nil for Poisson requests, as in the paper. Other laws need [Fixed] timers.
	Gaps fit.Law
}

// Groups returns the groups of a workload of objects, with its rewards as their costs.
func Groups(w *fit.Workload) []Group {
	groups := make([]Group, len(w.Groups))
	for i, g := range w.Groups {
		groups[i] = Group{Objects: g.Objects, Rate: g.Rate, Size: g.Size, Cost: g.Reward, First: g.First}
		if w.Laws[g.Law].Trend() != fit.Constant {
			groups[i].Gaps = w.Gaps(g)
		}
	}
	return groups
}

// Problem is a cache to choose the first timer for.
type Problem struct {
	Policy
	Groups   []Group
	Capacity float64
	Rule     Rule
	// Epsilon is the ε of the chance rules, between 0 and 1.
	Epsilon float64
}

// Solution is a first timer and what the model expects of it in the long run.
type Solution struct {
	Timer    units.Seconds `json:"timer_seconds"`
	HitRatio float64       `json:"hit_ratio"`
	// Cost is the cost of the misses as a share of the cost with no cache; 0 if that is 0.
	Cost          float64 `json:"cost"`
	MeanOccupancy float64 `json:"mean_occupancy"`
	// Variance is that of the occupancy, if the objects are independent.
	Variance float64 `json:"occupancy_variance"`
	// Headroom is the margin above the mean that a chance rule asked for.
	Headroom float64 `json:"headroom"`
	// TooLarge counts the objects larger than the cache, which always miss.
	TooLarge float64 `json:"objects_too_large"`
}

// Solve returns the largest first timer that the rule allows: 0 for a capacity
// of 0, and an endless one if all objects fit. Close to that point a chance
// rule may allow a still larger timer than the one returned.
func Solve(ctx context.Context, p Problem) (Solution, error) {
	if err := p.validate(); err != nil {
		return Solution{}, err
	}
	var footprint, largest, byteRate float64
	for _, g := range p.Groups {
		if g.Size <= p.Capacity && g.Rate > 0 && g.Objects > 0 {
			footprint += g.Objects * g.Size
			byteRate += g.Objects * g.Size * g.Rate
			largest = max(largest, g.Size)
		}
	}
	switch least := p.headroom(0, largest); {
	case p.Capacity == 0:
		return p.at(0), nil
	case footprint <= p.Capacity*(1+1e-12): // a sum of mean sizes is not exact
		return p.at(math.Inf(1)), nil
	case p.Rule == AsPrinted && largest != 1:
		return Solution{}, usage.Errorf("the as-printed rule is for objects of size 1: use the chance rule")
	case p.Capacity <= least:
		return Solution{}, fmt.Errorf("%w: with objects of size up to %.0f, epsilon %g needs a capacity above %.0f, and it is %.0f: "+
			"raise the capacity or epsilon, or use the mean rule", ErrInfeasible, largest, p.Epsilon, math.Floor(least), p.Capacity)
	}
	search := crossing.Search{Start: math.Log(p.Capacity / byteRate), Min: -500, Max: 500, Width: 1e-12}
	fits, _ := search.Find(func(logTimer float64) float64 {
		if ctx.Err() != nil {
			return 0
		}
		s := p.at(math.Exp(logTimer))
		return math.Log((s.MeanOccupancy + p.headroom(s.Variance, largest)) / p.Capacity)
	})
	s := p.at(math.Exp(fits.X))
	s.Headroom = p.headroom(s.Variance, largest)
	return s, context.Cause(ctx)
}

// at returns what the model expects of a given first timer, in seconds.
func (p Problem) at(timer float64) Solution {
	s := Solution{Timer: units.Seconds(timer)}
	var requests, cost float64
	for _, g := range p.Groups {
		var hit, cached float64
		switch {
		case g.Size > p.Capacity:
			s.TooLarge += g.Objects
		case g.Gaps == nil || g.Rate == 0 || timer == 0 || math.IsInf(timer, 1):
			hit = p.Cached(g.Rate, timer)
			cached = hit
		default:
			hit, cached = p.renewal(g.Gaps, timer)
			// With an infinite mean gap, the observed rate can imply more than all the time.
			cached = min(1, cached*g.Rate)
		}
		hit *= 1 - g.First
		rate := g.Objects * g.Rate
		requests += rate
		cost += rate * g.Cost
		s.HitRatio += rate * hit
		s.Cost += rate * g.Cost * (1 - hit)
		s.MeanOccupancy += g.Objects * g.Size * cached
		s.Variance += g.Objects * g.Size * g.Size * cached * (1 - cached)
	}
	if requests > 0 {
		s.HitRatio /= requests
	}
	if cost > 0 {
		s.Cost /= cost
	}
	return s
}

// headroom is the margin m for which the rule claims P(occupancy ≥ mean + m) ≤ ε.
func (p Problem) headroom(variance, largest float64) float64 {
	l := -math.Log(p.Epsilon)
	switch p.Rule {
	case Chance:
		return l*largest/3 + math.Hypot(l*largest/3, math.Sqrt(2*variance*l))
	case AsPrinted:
		return l/6 + math.Sqrt(l*l/36+variance*l)
	default:
		return 0
	}
}

func (p Problem) validate() error {
	if err := p.Policy.validate(); err != nil {
		return err
	}
	known := []string{string(Mean), string(Replay), string(Chance), string(AsPrinted)}
	switch {
	case !slices.Contains(known, string(p.Rule)):
		return usage.Unknown("rule", string(p.Rule), known)
	case p.Rule != Mean && p.Rule != Replay && !(p.Epsilon > 0 && p.Epsilon < 1):
		return usage.Errorf("epsilon is the accepted probability of a full cache: write a number between 0 and 1, not %g", p.Epsilon)
	case !amount(p.Capacity):
		return usage.Errorf("the capacity must be finite, and 0 or more")
	}
	for i, g := range p.Groups {
		if !amount(g.Objects) || !amount(g.Rate) || !amount(g.Size) || !amount(g.Cost) || !amount(g.First) || g.First > 1 {
			return fmt.Errorf("group %d: its objects, rate, size and cost must be finite and 0 or more, and its first requests a share", i+1)
		}
		if g.Gaps != nil && p.Law != Fixed {
			return usage.Errorf("%s timers are solved for Poisson requests only: use fixed timers", p.Law)
		}
	}
	return nil
}

func amount(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }

// Calibrate is the replay rule. It returns the largest first timer, to within
// 0.5%, whose measured mean occupancy is at most the capacity. The search
// starts at guess. If even longest fits, the timer is endless. All are seconds.
func Calibrate(capacity, guess, longest float64, occupancy func(timer float64) (float64, error)) (float64, error) {
	if capacity <= 0 {
		return 0, nil
	}
	const shortest = 1e-9 // a trace's clock is no finer
	var failure error
	search := crossing.Search{Start: math.Log(guess), Min: math.Log(shortest), Max: math.Log(max(longest, shortest)), Width: 0.005}
	fits, over := search.Find(func(logTimer float64) float64 {
		var held float64
		if failure == nil {
			held, failure = occupancy(math.Exp(logTimer))
		}
		return math.Log(held / capacity)
	})
	switch {
	case failure != nil:
		return 0, failure
	case over.Y <= 0:
		return math.Inf(1), nil
	case fits.Y > 0:
		return 0, nil
	}
	return math.Exp(fits.X), nil
}
