package hierarchy

import (
	"cmp"
	"context"
	"math"
	"sync"

	"github.com/cachecost/cachecost/trace/usage"
)

// Solver names a way to find timers.
type Solver string

// The solvers.
const (
	// Auto is Exact where that takes seconds, and otherwise Scalable.
	Auto Solver = "auto"
	// Exact climbs the utility of the exact chain from several starts.
	Exact Solver = "exact"
	// Scalable maximises a lower bound, in time linear in caches × objects.
	Scalable Solver = "scalable"
	// GNN is a graph neural network: see [Train] and [Network.Solve].
	GNN Solver = "gnn"
)

// UnmarshalText implements [encoding.TextUnmarshaler], and refuses an unknown solver.
func (s *Solver) UnmarshalText(text []byte) error {
	switch name := Solver(text); name {
	case Auto, Exact, Scalable, GNN:
		*s = name
		return nil
	}
	return usage.Unknown("solver", string(text), []string{string(Auto), string(Exact), string(Scalable), string(GNN)})
}

// MarshalText implements [encoding.TextMarshaler].
func (s Solver) MarshalText() ([]byte, error) { return []byte(s), nil }

// DefaultMaxStates is the default of [Options.MaxStates].
const DefaultMaxStates = 400

// mostStates bounds any chain, whose time grows with the cube of its states and whose memory with their square.
const mostStates = 10000

// How much work, in objects × states², is done without being asked for.
const (
	autoWork     = 2e5
	polishWork   = 1e7
	evaluateWork = 2e8
)

// Options tunes [Solve]. The zero value is the default.
type Options struct {
	// Solver is Auto, Exact or Scalable.
	Solver Solver
	// MaxStates is the largest chain to optimise. One five times as large is still
	// evaluated. A limit above the default also allows the exact solver more work.
	MaxStates int
	// Starts is the number of starting points of the exact solver. The default is 4, or fewer for a large problem.
	Starts int
	Seed   uint64
	// Progress, if set, is told how far the exact solver has come, by one goroutine at a time.
	Progress func(done, total int)
}

// tally returns a function that any goroutine may call with the work that it has just done.
func (o Options) tally(total int) func(int) {
	var mu sync.Mutex
	done := 0
	return func(more int) {
		mu.Lock()
		defer mu.Unlock()
		if done += more; o.Progress != nil {
			o.Progress(done, total)
		}
	}
}

// Check returns a usage error for a limit that is out of range.
func (o Options) Check() error {
	const mostStarts = 1000
	switch {
	case o.MaxStates < 0 || o.MaxStates > mostStates:
		return usage.Errorf("--max-states must be from 1 to %d", mostStates)
	case o.Starts < 0 || o.Starts > mostStarts:
		return usage.Errorf("--starts must be from 1 to %d", mostStarts)
	}
	return nil
}

// Solution is the timers that a solver chose.
type Solution struct {
	// Solver is the one whose answer this is.
	Solver Solver
	Timers Timers
	// Prices is the utility that one more byte would add at each cache.
	Prices []float64
	// Prediction is nil if the solver makes none and the chain is too large.
	Prediction *Prediction
	// Hurried is set if the problem is so large that the exact solver took fewer steps than usual.
	Hurried bool
}

// Solve returns timers that maximise the utility. No solver proves that its
// answer is the global optimum. The exact one returns a [TooLargeError], at
// once, for a problem beyond it.
func Solve(ctx context.Context, p Problem, o Options) (*Solution, error) {
	o.Solver, o.MaxStates = cmp.Or(o.Solver, Auto), cmp.Or(o.MaxStates, DefaultMaxStates)
	if err := o.Check(); err != nil {
		return nil, err
	}
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	switch o.Solver {
	case Scalable:
	case Auto:
		if c, twins := m.exactChain(min(o.MaxStates, m.affordable(autoWork))); c != nil {
			return m.solveExact(ctx, c, twins, o)
		}
	case Exact:
		c, twins := m.exactChain(o.MaxStates)
		if c == nil {
			return nil, &TooLargeError{limit: o.MaxStates}
		}
		if objectsAtLimit := 100; m.objects*c.States()*c.States() > objectsAtLimit*o.MaxStates*o.MaxStates {
			return nil, &TooLargeError{limit: o.MaxStates, states: c.States(), objects: m.objects}
		}
		return m.solveExact(ctx, c, twins, o)
	default:
		return nil, usage.Errorf("Solve has no solver %.40q: choose auto, exact or scalable, or call Train for the network", o.Solver)
	}
	return m.solveScalable(ctx, o.MaxStates)
}

// Predict is [Evaluate] for a caller who can do without: it returns nil and no
// error if the chain is too large or would take more than some seconds.
func Predict(ctx context.Context, p Problem, t Timers, o Options) (*Prediction, error) {
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	if err := m.checkTimers(t); err != nil {
		return nil, err
	}
	return m.tryEvaluate(ctx, t, cmp.Or(o.MaxStates, DefaultMaxStates))
}

func (m *model) tryEvaluate(ctx context.Context, t Timers, maxStates int) (*Prediction, error) {
	prediction, err := m.evaluate(ctx, t, min(5*maxStates, mostStates, m.affordable(evaluateWork)))
	if isTooLarge(err) {
		return nil, nil
	}
	return prediction, err
}

// affordable returns the states at which the objects take so much work.
func (m *model) affordable(work float64) int { return int(math.Sqrt(work / float64(m.objects))) }
