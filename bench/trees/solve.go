package trees

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cachecost/cachecost/bench/internal/demand"
	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// solve finds the timers that know the delays and, where they are of use, those that ignore them.
func (r *run) solve(ctx context.Context) (err error) {
	problem := r.solversProblem()
	var fitted *demand.Fitted
	if r.demand.trace != nil {
		fitted, err = demand.Fit(ctx, problem, r.trainingStream)
		if errors.Is(err, demand.ErrNoRates) && !r.needsSolver() {
			r.warn("there is no prediction, as %v", err)
			return r.leaveOutSolved(err)
		} else if err != nil {
			return err
		}
		problem, r.MaxTimer = fitted.Problem, cmp.Or(r.MaxTimer, fitted.Span)
	}
	r.report("solving", 0, 0)
	solution, err := r.solveProblem(ctx, problem)
	if err != nil {
		return r.explainSize(err)
	}
	r.aware = r.timers(problem, solution, fitted)
	r.blind = r.aware
	r.predict(problem, solution, fitted)

	exact := solution.Prediction != nil && solution.Prediction.States > 0
	if !r.shape.hasDelays() || solution.Solver == hierarchy.GNN || !exact && !slices.ContainsFunc(r.rows, r.ignoresDelays) {
		return nil
	}
	options := r.Solve
	options.Solver = solution.Solver
	blind, err := hierarchy.Solve(ctx, problem.WithoutDelays(), options)
	if err != nil {
		return r.explainSize(err)
	}
	r.blind = r.timers(problem.WithoutDelays(), blind, fitted)
	prediction, err := hierarchy.Predict(ctx, problem, blind.Timers, r.Solve)
	if prediction != nil {
		r.out.Predicted.IgnoringDelay = new(outlookOf(prediction))
	}
	return err
}

// solversProblem gives no room to the caches that run a policy of their own
// beside the solver's timers, which must not count on them to hold anything.
func (r *run) solversProblem() hierarchy.Problem {
	p := r.demand.problem
	if !slices.ContainsFunc(r.rows, func(row *row) bool { return slices.ContainsFunc(row.choices, solved) }) {
		return p
	}
	p.Caches = slices.Clone(p.Caches)
	var names []string
	for k, n := range r.shape.caches {
		if n.pinned != nil && !solved(n.pinned) {
			p.Caches[k].Capacity, names = 0, append(names, n.Name)
		}
	}
	if len(names) > 0 {
		r.warn("the solver and its prediction take caches with a policy of their own to hold nothing: %.200s", strings.Join(names, ", "))
	}
	return p
}

// needsSolver reports whether the user asked for something that only the solver can give.
func (r *run) needsSolver() bool {
	return cmp.Or(r.Solve.Solver, hierarchy.Auto) != hierarchy.Auto || slices.ContainsFunc(r.rows, func(row *row) bool {
		return !row.optional && slices.ContainsFunc(row.choices, solved)
	})
}

// leaveOutSolved drops the rows that need the solver's timers, or returns reason if that is all of them.
func (r *run) leaveOutSolved(reason error) error {
	r.rows = slices.DeleteFunc(r.rows, func(row *row) bool {
		needs := slices.ContainsFunc(row.choices, solved)
		if needs {
			r.out.LeftOut = append(r.out.LeftOut, replay.LeftOut{Policy: row.name, Reason: reason.Error()})
		}
		return needs
	})
	if len(r.rows) == 0 {
		return reason
	}
	return nil
}

func (r *run) solveProblem(ctx context.Context, p hierarchy.Problem) (*hierarchy.Solution, error) {
	if r.Solve.Solver != hierarchy.GNN {
		options := r.Solve
		options.Progress = func(done, total int) { r.report("climbing", int64(done), int64(total)) }
		return hierarchy.Solve(ctx, p, options)
	}
	inputs := slices.Concat([]string{r.shape.at.File, r.Weights}, r.Traces, r.shape.Traces)
	for _, c := range r.shape.caches {
		inputs = append(inputs, c.Traces...)
	}
	if r.out.Trace != nil {
		inputs = append(inputs, r.out.Trace.Files...)
	}
	if err := stored.Distinct(r.SaveWeights, inputs...); err != nil {
		return nil, err
	}
	network, err := r.network(ctx, p)
	if err == nil && r.SaveWeights != "" {
		err = stored.Write(r.SaveWeights, network.Encode)
	}
	if err != nil {
		return nil, err
	}
	return network.Solve(ctx, p, r.Solve)
}

func (r *run) network(ctx context.Context, p hierarchy.Problem) (*hierarchy.Network, error) {
	if r.Weights != "" {
		data, err := stored.ReadJSON(r.Weights)
		if err != nil {
			return nil, fmt.Errorf("cannot read the weights: %w; --weights takes a file made by --save-weights", err)
		}
		return hierarchy.DecodeNetwork(r.Weights, data)
	}
	training := r.Training
	training.Progress = func(done, steps int) { r.report("training", int64(done), int64(steps)) }
	return hierarchy.Train(ctx, p, demand.Simulator(p, r.shape.delayStages), training)
}

// checkExactReach refuses a tree beyond the exact solver before its trace is read.
// A trace gives no two leaves the same rates, so none of them lump.
func (r *run) checkExactReach(ctx context.Context) error {
	if r.Solve.Solver != hierarchy.Exact {
		return nil
	}
	p := r.shape.problem(func(units.Size) units.Bytes { return 1 })
	for n, k := range r.shape.leaves {
		p.Caches[k].Rates = []float64{float64(n + 1)}
	}
	timers := slices.Repeat(hierarchy.Timers{{1}}, len(p.Caches))
	_, err := hierarchy.Evaluate(ctx, p, timers, cmp.Or(r.Solve.MaxStates, hierarchy.DefaultMaxStates))
	return r.explainSize(err)
}

// explainSize gives a refusal by the exact solver its line and its remedy.
func (r *run) explainSize(err error) error {
	if _, tooLarge := errors.AsType[*hierarchy.TooLargeError](err); tooLarge {
		return fmt.Errorf("%s%w: use --solver scalable, or raise --max-states (time grows with its cube)", r.shape.at.Prefix("caches"), err)
	}
	return err
}

// timers returns the timer of each cache under a solution, capped.
func (r *run) timers(p hierarchy.Problem, s *hierarchy.Solution, fitted *demand.Fitted) []demand.Timer {
	timers := make([]demand.Timer, len(p.Caches))
	for k, own := range s.Timers {
		timers[k] = func(id trace.ObjectID, _ units.Bytes) units.Seconds { return own[id] }
	}
	if fitted != nil {
		timers = fitted.Timers(p, s)
	}
	if r.MaxTimer == 0 || r.MaxTimer == units.Forever {
		return timers
	}
	longest := units.Seconds(r.MaxTimer.Seconds())
	for k, uncapped := range timers {
		timers[k] = func(id trace.ObjectID, size units.Bytes) units.Seconds { return min(uncapped(id, size), longest) }
	}
	return timers
}

func (r *run) predict(p hierarchy.Problem, s *hierarchy.Solution, fitted *demand.Fitted) {
	out := &r.out.Predicted
	out.Solver, out.Prices, out.Timers = new(string(s.Solver)), make([]*float64, len(s.Prices)), r.listTimers(p, fitted)
	for k, timers := range s.Timers {
		if slices.Max(timers) > 0 {
			out.Prices[k] = &s.Prices[k]
		}
	}
	if r.Solve.Solver == hierarchy.Exact && s.Solver != hierarchy.Exact {
		r.warn("the exact solver found no timers within the capacities, so these are the scalable solver's: try more --starts")
	}
	if s.Hurried {
		r.warn("the exact solver took fewer steps than usual, to bound its time on so large a problem: a higher --max-states allows it more")
	}
	if len(p.Gaps.Start) > 0 && (s.Solver == hierarchy.GNN || s.Prediction.States == 0) {
		r.warn("the %s solver takes the gaps as Poisson in this tree; the replay follows their law", s.Solver)
	}
	if s.Prediction == nil {
		return
	}
	if out.Outlook = outlookOf(s.Prediction); s.Prediction.States > 0 {
		out.States = new(s.Prediction.States)
	}
	if out.Unserved = s.Prediction.Unserved; out.Unserved > 0 && fitted == nil {
		r.warn("%s of the objects, counted at each leaf, fit no cache on their path: they always miss, and the predicted utility leaves them out", units.Count(out.Unserved))
	}
}

func outlookOf(p *hierarchy.Prediction) tree.Outlook {
	outlook := tree.Outlook{HitRatio: new(p.HitRatio), Occupancy: p.Occupancy}
	if !math.IsInf(p.Utility, 0) && p.HitRatio > 0 {
		outlook.Utility = new(p.Utility)
	}
	return outlook
}

// listTimers returns the timers of the most requested objects, as they are replayed.
func (r *run) listTimers(p hierarchy.Problem, fitted *demand.Fitted) []tree.Timers {
	list := []tree.Timers{}
	add := func(name string, id trace.ObjectID, size units.Bytes) {
		entry := tree.Timers{Object: name}
		for _, timer := range r.aware {
			entry.Seconds = append(entry.Seconds, timer(id, size))
		}
		list = append(list, entry)
	}
	if fitted != nil {
		for i, id := range fitted.Busy[:min(*cmp.Or(r.ListTimers, new(0)), len(fitted.Busy))] {
			add(r.demand.keys.Key(id), id, p.Sizes[i])
		}
		return list
	}
	order, total := make([]int, len(p.Sizes)), make([]float64, len(p.Sizes))
	for i := range order {
		order[i] = i
		for _, k := range r.shape.leaves {
			total[i] += p.Caches[k].Rates[i]
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(total[b], total[a]) })
	order = order[:min(*cmp.Or(r.ListTimers, new(10)), len(order))]
	slices.Sort(order)
	for _, i := range order {
		add(strconv.Itoa(i+1), trace.ObjectID(i), p.Sizes[i])
	}
	return list
}

func (r *run) report(stage string, done, total int64) {
	feed.Progress(r.Progress).Report(stage, done, total)
}

// sharedProgress returns a function that any goroutine may call with the work that it has just done.
func (r *run) sharedProgress(stage string, total int64) func(done int64) {
	var mu sync.Mutex
	var sum int64
	return func(done int64) {
		mu.Lock()
		defer mu.Unlock()
		sum += done
		r.report(stage, min(sum, total), total)
	}
}
