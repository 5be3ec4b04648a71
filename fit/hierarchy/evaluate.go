package hierarchy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/chain"
)

// Prediction is what the model expects of some timers, with no hard limit on any cache.
type Prediction struct {
	Utility  float64
	HitRatio float64
	// Occupancy is the mean bytes in each cache.
	Occupancy []float64
	// Hit is the hit probability of each leaf and object, and Held the share of
	// time for which each cache holds each object.
	Hit, Held [][]float64
	// States is the size of the chain that gave these figures. If it is 0 they
	// are the scalable solver's targets, whose utility is a lower bound.
	States int
	// Unserved counts the streams whose object fits no cache on their path. They
	// always miss, and are left out of the utility.
	Unserved int
}

// TooLargeError says that a problem is beyond the exact chain.
type TooLargeError struct {
	// limit is the most states allowed.
	limit int
	// states and objects are set if the chain is within the limit but has too many objects to solve.
	states, objects int
}

func (e *TooLargeError) Error() string {
	if e.states > 0 {
		return fmt.Sprintf("%d objects with a chain of %d states each are too many for the exact solver", e.objects, e.states)
	}
	return fmt.Sprintf("the exact chain of this tree has more than %d states", e.limit)
}

func isTooLarge(err error) bool { return errors.As(err, new(*TooLargeError)) }

// Evaluate solves the exact chain of each object. Sibling leaves that are alike
// for an object are lumped. It returns a [TooLargeError] beyond maxStates.
func Evaluate(ctx context.Context, p Problem, t Timers, maxStates int) (*Prediction, error) {
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	if err := m.checkTimers(t); err != nil {
		return nil, err
	}
	return m.evaluate(ctx, t, min(maxStates, mostStates))
}

func (m *model) checkTimers(t Timers) error {
	bad := len(t) != m.caches
	for _, row := range t {
		bad = bad || len(row) != m.objects
		for _, timer := range row {
			bad = bad || !(timer >= 0)
		}
	}
	if bad {
		return fmt.Errorf("give a timer of 0 or more for each of %d caches and %d objects", m.caches, m.objects)
	}
	return nil
}

func (m *model) evaluate(ctx context.Context, t Timers, limit int) (*Prediction, error) {
	hit, held := grid[float64](m.caches, m.objects), grid[float64](m.caches, m.objects)
	solvers, timers, states := m.newSolvers(limit), make([]float64, m.caches), 0
	for i, rates := range m.rate {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		if floats.Sum(rates) == 0 {
			continue
		}
		solver, err := solvers.of(rates, timersOf(t, i, timers))
		if err != nil {
			return nil, err
		}
		solver.Solve(rates, m.delay, timers)
		states = max(states, solver.States())
		stored := make([]bool, m.caches) // on the path; the chain's stand-in for a timer of 0 is not quite 0
		for k := range m.caches {
			if stored[k] = timers[k] > 0 || stored[max(m.parent[k], 0)]; stored[k] {
				hit[k][i] = min(1, solver.Hit[k])
			}
			if timers[k] > 0 {
				held[k][i] = min(1, solver.Held[k])
			}
		}
	}
	return m.predict(hit, held, states), nil
}

func (m *model) predict(hit, held [][]float64, states int) *Prediction {
	p := &Prediction{Hit: hit, Held: held, States: states, Unserved: m.unserved, Occupancy: make([]float64, m.caches)}
	for i, rates := range m.rate {
		for k, rate := range rates {
			p.Occupancy[k] += m.space(i) * held[k][i]
			if rate > 0 {
				p.Utility += m.copies[i] * rate * Utility(m.Alpha, hit[k][i])
				p.HitRatio += m.copies[i] * rate * hit[k][i] / m.allRequests
			}
		}
	}
	return p
}

// chain builds the tree's chain with the given leaves lumped, or returns nil beyond limit.
func (m *model) chain(twins [][]int, limit int) *chain.Chain {
	if m.leastStates(twins) > float64(limit) {
		return nil
	}
	instant := make([]bool, m.caches)
	for k, delay := range m.delay {
		instant[k] = delay == 0
	}
	return chain.Build(chain.Shape{
		Parent: m.parent, Instant: instant, Twins: twins, Gaps: m.gaps, Delays: m.delays, Timers: m.timers,
	}, limit)
}

// leastStates counts the states in which nothing is being fetched. Listing
// states takes time quadratic in the caches, and this refuses a large tree first.
func (m *model) leastStates(twins [][]int) float64 {
	states, alone := 1.0, m.caches
	for _, group := range twins {
		states, alone = states*float64(len(group)+1), alone-len(group)
	}
	return math.Ldexp(states, alone)
}

// twins groups the sibling leaves that have equal delays and are otherwise alike.
// It groups none in a very wide tree, whose chain is slow to list even when lumped.
func (m *model) twins(alike func(a, b int) bool) [][]int {
	if widest := 200; m.caches > widest {
		return nil
	}
	var groups [][]int
	for k := range m.caches {
		if !m.leaf[k] {
			continue
		}
		at := slices.IndexFunc(groups, func(g []int) bool {
			return m.parent[g[0]] == m.parent[k] && m.delay[g[0]] == m.delay[k] && alike(g[0], k)
		})
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], k)
	}
	return slices.DeleteFunc(groups, func(g []int) bool { return len(g) < 2 })
}

// solvers keeps a solver for each way in which the objects' leaves lump.
type solvers struct {
	*model
	limit int
	built map[string]*chain.Solver
}

func (m *model) newSolvers(limit int) *solvers {
	return &solvers{model: m, limit: limit, built: map[string]*chain.Solver{}}
}

func (s *solvers) of(rates, timers []float64) (*chain.Solver, error) {
	twins := s.twins(func(a, b int) bool { return rates[a] == rates[b] && timers[a] == timers[b] })
	key := fmt.Sprint(twins)
	if s.built[key] == nil {
		c := s.chain(twins, s.limit)
		if c == nil {
			return nil, &TooLargeError{limit: s.limit}
		}
		if mostKept := 16; len(s.built) >= mostKept {
			clear(s.built)
		}
		s.built[key] = c.NewSolver()
	}
	return s.built[key], nil
}
