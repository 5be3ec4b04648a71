// Package trees chooses the timers of a tree of caches whose fetches take time,
// and replays policies in it. It is the command tree.
package trees

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/internal/demand"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Experiment says how to choose a tree's timers, and which policies to
// replay in it. Only Tree is required.
type Experiment struct {
	Tree *Tree
	// Traces and Split, if set, replace the tree's own demand and rule.
	Traces []string
	Split  tree.Rule
	Read   trace.Options
	// Requests is how many to replay from rates: [DefaultRequests] if 0.
	Requests int64

	// Policies each run at every cache that has none of its own. The default is
	// lru, ttl-min and ttl-min-extend, the last two also with delay=ignore.
	Policies []string
	// These are as in [bench.Experiment]. With rates, the warm-up is 10% if nil.
	Optimize []replay.Cost
	Costs    replay.CostModel
	Warmup   *units.Span
	Train    units.Span
	Capacity bench.CapacityRule
	Seed     uint64
	Memory   units.Bytes
	Progress func(stage string, done, total int64)

	// Solve and Training tune the solvers. Their seeds are Seed.
	Solve    hierarchy.Options
	Training hierarchy.Training
	// Weights names a network to load instead of training one, and SaveWeights
	// where to save it. Either implies the network as the solver.
	Weights, SaveWeights string
	// MaxTimer caps the mean timers that are replayed. If 0, those fitted to a
	// trace are capped at the length of its training share, and others not at all.
	MaxTimer time.Duration
	// ListTimers is how many objects' timers to report: if nil, 10 with rates and none with traces.
	ListTimers *int
}

// DefaultRequests is the length of a replay from rates.
const DefaultRequests = 1_000_000

// run is a checked [Experiment] on its way to a result.
type run struct {
	Experiment
	shape  *shape
	rows   []*row
	demand traffic
	// aware and blind are the solver's timers, which know and ignore the delays.
	aware, blind []demand.Timer
	// training and warmup count requests.
	training, warmup int64
	out              *tree.Comparison
}

// Run chooses timers for a tree of caches, and replays policies in it. With
// traces, the timers are fitted to the training share and scored on the rest.
func Run(ctx context.Context, e Experiment) (c *tree.Comparison, err error) {
	r, err := newRun(e)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err = errors.Join(err, r.demand.close()); err != nil {
			c = nil
		}
	}()
	for _, step := range []func(context.Context) error{r.loadDemand, r.settleSpans, r.solve, r.replayRows} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	r.describe()
	return r.out, nil
}

func newRun(e Experiment) (*run, error) {
	common, err := bench.Experiment{Read: e.Read, Optimize: e.Optimize, Costs: e.Costs, Train: e.Train, Capacity: e.Capacity, Memory: e.Memory}.WithDefaults()
	if err != nil {
		return nil, err
	}
	e.Read, e.Optimize, e.Costs, e.Train, e.Capacity, e.Memory = common.Read, common.Optimize, common.Costs, common.Train, common.Capacity, common.Memory
	e.Solve.Seed, e.Training.Seed = e.Seed, e.Seed
	if e.Weights != "" || e.SaveWeights != "" {
		if solver := cmp.Or(e.Solve.Solver, hierarchy.Auto); solver != hierarchy.Auto && solver != hierarchy.GNN {
			return nil, usage.Errorf("only the network has weights: drop --solver %s, or --weights and --save-weights", solver)
		}
		e.Solve.Solver = hierarchy.GNN
	}
	switch {
	case e.Tree == nil:
		return nil, usage.Errorf("the experiment has no tree: give one, as from Read")
	case e.Requests < 0 || e.MaxTimer < 0 || e.ListTimers != nil && *e.ListTimers < 0:
		return nil, usage.Errorf("--requests, --max-timer and --timers must be 0 or more")
	}
	if err := e.Solve.Check(); err != nil {
		return nil, err
	}
	r := &run{Experiment: e, out: &tree.Comparison{Schema: tree.Schema, Warnings: []string{}, LeftOut: []replay.LeftOut{}}}
	r.out.Predicted.Timers = []tree.Timers{}
	if r.shape, err = e.Tree.arrange(); err != nil {
		return nil, err
	}
	return r, r.chooseRows()
}

func (r *run) warn(format string, args ...any) {
	r.out.Warnings = append(r.out.Warnings, fmt.Sprintf(format, args...))
}

// settleSpans makes the training share the warm-up of every row if any learns from it.
func (r *run) settleSpans(ctx context.Context) (err error) {
	warmup := cmp.Or(r.Warmup, &units.Span{})
	if r.Warmup == nil && r.demand.trace == nil {
		warmup.Share = 10 * units.Percent
	}
	if r.warmup, err = r.demand.requestsIn(ctx, *warmup); err != nil {
		return err
	}
	learns := slices.ContainsFunc(r.rows, r.learns)
	if !learns && r.demand.trace == nil {
		return nil
	}
	if r.training, err = r.demand.requestsIn(ctx, r.Train); learns && r.Train.Share != units.Whole {
		r.warmup = max(r.warmup, r.training)
	}
	if err == nil && r.warmup >= r.demand.requests {
		return usage.Errorf("the warm-up takes all %s requests, and leaves none to score: shorten --warmup or --train", units.Count(r.warmup))
	}
	return err
}

// trainingStream starts a pass over the training share.
func (r *run) trainingStream() trace.Stream {
	return trace.Head(r.demand.open(), units.Span{Requests: r.training})
}

func (r *run) describe() {
	out, first := r.out, &r.out.Results[0]
	out.Alpha, out.Delays, out.UnitSize = r.shape.alpha, string(cmp.Or(r.shape.Delays, "exponential")), r.demand.unitSize
	out.Scoring = replay.Scoring{
		WarmupRequests: r.warmup, TrainingRequests: r.training, Costs: r.Costs, Seed: r.Seed,
		Start: units.Seconds(first.Start.Seconds()), End: units.Seconds(first.End.Seconds()),
	}
	for k, n := range r.shape.caches {
		c := tree.Cache{Name: n.Name, Capacity: r.demand.problem.Caches[k].Capacity, Delay: units.Seconds(n.Delay.Seconds())}
		if k > 0 {
			c.Parent = new(n.Parent)
		}
		if n.pinned != nil {
			c.Policy = new(n.pinned.Text)
		}
		if out.Caches = append(out.Caches, c); c.Capacity == 0 && n.Size.IsShare() {
			r.warn("cache %s: %s of the footprint rounds down to size 0", n.Name, n.Size)
		}
		if n.leaf && first.Caches[k].Requests == 0 {
			r.warn("no scored request entered at cache %s", n.Name)
		}
	}
	if r.Capacity == bench.MeanCapacity && !slices.ContainsFunc(out.Results, func(r tree.Result) bool { return r.MeanCapacity }) {
		r.warn("--capacity mean changes nothing, as no policy that obeys it was replayed")
	}
}
