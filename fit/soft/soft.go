// Package soft is the mathematics of Soft-TTL, by Goseling and Simeone: the
// share of each file to keep as the time since its last request grows, so that
// the requests earn the most utility, fairly between files, within a mean
// capacity. Plain and fractional TTL are the same problem with fewer choices.
package soft

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/trace/usage"
)

// Policy is the shape that a file's shares may take. Each includes the next.
type Policy string

// The policies.
const (
	Soft       Policy = "soft"       // any shares that never rise
	Fractional Policy = "fractional" // one share until a timer ends
	TTL        Policy = "ttl"        // the whole file until a timer ends
)

// Solver is how the timers of [TTL] and [Fractional] are found. [Soft] is
// convex, and it and max-min are always solved exactly.
type Solver string

// The solvers.
const (
	Auto  Solver = "auto"  // Exact up to 2 million combinations of timers, and else Price
	Exact Solver = "exact" // rules out every other combination; it refuses more than 100 million
	Price Solver = "price" // lets each file choose at a price for bytes, and bounds what that loses
)

// ErrInfeasible is wrapped by the error for an α of 1 or more when some file must go without.
var ErrInfeasible = errors.New("no fair solution")

// File is a file, or a number of like files that are to be held alike.
type File struct {
	Copies float64
	// Rate is the requests a second for each, and Size the bytes of each.
	Rate, Size float64
	// Slots may stop short of the grid: nothing is held in the later ones.
	Slots []Slot
}

// Problem is a cache to find the shares for.
type Problem struct {
	Policy Policy
	Files  []File
	// Capacity bounds the mean of the bytes held, not their peak.
	Capacity float64
	Alpha    Alpha
	// Utility is [SquareRoot] if nil, and Solver is [Auto] if empty.
	Utility Utility
	Solver  Solver
}

// Holding is how a file is held, and what each of its copies gains and takes.
type Holding struct {
	// Shares has an entry for each of the file's slots, and never rises.
	Shares []float64
	// Utility is W, the utility earned a second.
	Utility float64
	// Occupancy is the mean of the bytes held.
	Occupancy float64
	// Price is what the file pays for a byte held, in utility a second: γ·W^α.
	// Only [Soft] sets it, and only when the capacity binds.
	Price float64
}

// Solution is the best shares, and what the model expects of them in the long run.
type Solution struct {
	// Files is in the order of [Problem.Files].
	Files []Holding
	// Objective is the sum of U(W) over the files with requests; for max-min, their least W.
	Objective float64
	// Bound is the most that any solution can reach. It equals Objective if that is proved best.
	Bound float64
	// Price is γ, what a byte more of capacity adds to the objective. It is 0
	// for max-min, for a capacity of 0, and if capacity is left over.
	Price float64

	// Utility is the mean over the requests. HitRatio is the share of them that find
	// the whole file, and PartialRatio of those that find only some of it.
	Utility, HitRatio, PartialRatio float64
	// ByteHitRatio is the share of the requested bytes that is found.
	ByteHitRatio  float64
	MeanOccupancy float64
}

const (
	logRange  = 600   // searches cover e^−600 to e^600
	precision = 1e-12 // and end at this relative width
)

// Solve returns the best shares. With an α of 1 or more it wraps
// [ErrInfeasible] if the capacity cannot give every file some utility.
func Solve(ctx context.Context, p Problem) (Solution, error) {
	if p.Utility == nil {
		p.Utility = SquareRoot
	}
	p.Solver = cmp.Or(p.Solver, Auto)
	if err := p.validate(); err != nil {
		return Solution{}, err
	}
	s := newSolver(ctx, p)
	var found answer
	var err error
	switch whole := s.uniform(1); {
	case p.Capacity == 0:
		found = s.uniform(0)
	case whole.bytes <= p.Capacity*(1+precision):
		found = whole
	case p.Policy == Soft:
		found = s.soft()
	default:
		found, err = s.timers()
	}
	if err = cmp.Or(context.Cause(ctx), err); err != nil {
		return Solution{}, err
	}
	solution := s.report(found)
	if solution.MeanOccupancy > p.Capacity*(1+1e-9) || math.IsInf(solution.Objective, -1) || p.Alpha >= 1 && p.Capacity == 0 {
		remedy := "raise the capacity, or choose an alpha below 1"
		if p.Policy == TTL && p.Capacity > 0 {
			remedy = "raise the capacity, shorten the first slot, or choose an alpha below 1"
		}
		return Solution{}, fmt.Errorf("%w: alpha %s needs some hits for every file, and a capacity of %g cannot give them: %s",
			ErrInfeasible, p.Alpha, p.Capacity, remedy)
	}
	return solution, nil
}

func (p Problem) validate() error {
	policies := []string{string(Soft), string(Fractional), string(TTL)}
	solvers := []string{string(Auto), string(Exact), string(Price)}
	switch e, power := p.Utility.(Power); {
	case !slices.Contains(policies, string(p.Policy)):
		return usage.Unknown("policy", string(p.Policy), policies)
	case !slices.Contains(solvers, string(p.Solver)):
		return usage.Unknown("solver", string(p.Solver), solvers)
	case !p.Alpha.valid():
		return badAlpha(p.Alpha.String())
	case power && !(e > 0 && e <= 1):
		return usage.Errorf("the exponent of the utility must be above 0 and at most 1, not %g", float64(e))
	case p.Utility.Of(0) != 0 || !(p.Utility.Of(1) > 0) || !amount(p.Utility.Of(1)):
		return usage.Errorf("the utility must rise from 0 for nothing to a finite value for the whole file")
	case !amount(p.Capacity):
		return usage.Errorf("the capacity must be finite, and 0 or more")
	}
	for i, f := range p.Files {
		if !amount(f.Copies) || !amount(f.Rate) || !amount(f.Size) ||
			slices.ContainsFunc(f.Slots, func(s Slot) bool { return !amount(s.Requests) || !(s.Seconds >= 0) }) {
			return fmt.Errorf("file %d: its copies, rate, size and slots must be finite, and 0 or more", i+1)
		}
	}
	return nil
}

func amount(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }

// solver holds the files that can earn something, in the form that the searches need.
type solver struct {
	Problem
	ctx   context.Context
	files []file
}

type file struct {
	index  int // in Problem.Files
	copies float64
	// slots leaves out those at the end that are never reached or take endless time.
	slots []block
}

// block is a run of slots that hold one share.
type block struct {
	// requests is a rate, and bytes is the mean held at a share of 1.
	requests, bytes float64
	// end is one past its last slot.
	end int
}

// answer is a share for each slot of each of a solver's files, trailing zeros optional.
type answer struct {
	shares       [][]float64
	bytes, price float64
	prices       []float64 // each file's own; optional
	// gap is how far the objective may be below the best.
	gap float64
}

func newSolver(ctx context.Context, p Problem) *solver {
	s := &solver{Problem: p, ctx: ctx}
	for i, f := range p.Files {
		slots, requests := make([]block, 0, len(f.Slots)), 0.0
		for k, slot := range f.Slots {
			if math.IsInf(slot.Seconds, 1) || slot == (Slot{}) && !slices.ContainsFunc(f.Slots[k:], func(s Slot) bool { return s != Slot{} }) {
				break
			}
			slots = append(slots, block{f.Rate * slot.Requests, f.Rate * f.Size * slot.Seconds, k + 1})
			requests += slots[k].requests
		}
		if f.Copies > 0 && requests > 0 {
			s.files = append(s.files, file{i, f.Copies, slots})
		}
	}
	return s
}

// uniform holds the same share of every file in every slot.
func (s *solver) uniform(share float64) answer {
	var a answer
	for _, f := range s.files {
		a.shares = append(a.shares, slices.Repeat([]float64{share}, len(f.slots)))
		for _, slot := range f.slots {
			a.bytes += f.copies * share * slot.bytes
		}
	}
	return a
}

// report works out every figure from the shares alone.
func (s *solver) report(a answer) Solution {
	out := Solution{Files: make([]Holding, len(s.Files)), Price: a.price}
	var requests, bytes float64
	for i, f := range s.Files {
		out.Files[i].Shares = make([]float64, len(f.Slots))
		requests += f.Copies * f.Rate
		bytes += f.Copies * f.Rate * f.Size
	}
	for i, f := range s.files {
		h := &out.Files[f.index]
		copy(h.Shares, a.shares[i])
		if a.prices != nil {
			h.Price = a.prices[i]
		}
		for k, slot := range f.slots {
			share, arriving := h.Shares[k], f.copies*slot.requests/requests
			h.Utility += slot.requests * s.Utility.Of(share)
			h.Occupancy += slot.bytes * share
			if share == 1 {
				out.HitRatio += arriving
			} else if share > 0 {
				out.PartialRatio += arriving
			}
			if bytes > 0 {
				out.ByteHitRatio += f.copies * slot.requests * share * s.Files[f.index].Size / bytes
			}
		}
		out.Utility += f.copies * h.Utility / requests
		out.MeanOccupancy += f.copies * h.Occupancy
		if !s.Alpha.MaxMin() {
			out.Objective += f.copies * s.Alpha.of(h.Utility)
		} else if i == 0 || h.Utility < out.Objective {
			out.Objective = h.Utility
		}
	}
	out.Bound = out.Objective + a.gap
	return out
}
