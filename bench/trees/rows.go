package trees

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// row is a policy for each cache: one replay of the tree.
type row struct {
	name    string
	choices []*policies.Choice
	// optional is set if the user did not name the row, so that it is left out where it cannot run.
	optional bool
	cost     replay.Cost
}

// solved reports whether a policy takes its timers from the tree's solver.
func solved(c *policies.Choice) bool {
	return c.Spec.Name == "ttl-min" || c.Spec.Name == "ttl-min-extend"
}

func (r *run) chooseRows() error {
	if !slices.ContainsFunc(r.shape.caches, func(n node) bool { return n.pinned == nil }) {
		if len(r.Policies) > 0 {
			return usage.Errorf("every cache has a policy of its own in the tree file: remove some of those, or drop --policies")
		}
		return r.addRow("as in the file", nil, false)
	}
	names := r.Policies
	if len(names) == 0 {
		names = []string{"lru", "ttl-min", "ttl-min-extend"}
		if r.shape.hasDelays() && r.Solve.Solver != hierarchy.GNN {
			names = append(names, "ttl-min:delay=ignore", "ttl-min-extend:delay=ignore")
		}
	}
	for _, name := range names {
		texts, optional := []string{name}, len(r.Policies) == 0
		if strings.EqualFold(strings.TrimSpace(name), "all") {
			texts, optional = policies.Names(), true
		}
		for _, text := range texts {
			choice, err := policies.Parse(text)
			if err == nil {
				err = r.addRow(choice.Text, &choice, optional)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) addRow(name string, choice *policies.Choice, optional bool) error {
	if slices.ContainsFunc(r.rows, func(row *row) bool { return row.name == name }) {
		return nil
	}
	row := &row{name: name, optional: optional, cost: replay.CostMiss}
	for _, n := range r.shape.caches {
		c := cmp.Or(n.pinned, choice)
		switch reason := r.cannotRun(c, n); {
		case reason == "":
			row.choices = append(row.choices, c)
		case n.pinned != nil:
			return n.errorf("policy", "cannot run %s: %s", c.Text, reason)
		case optional:
			r.out.LeftOut = append(r.out.LeftOut, replay.LeftOut{Policy: name, Reason: fmt.Sprintf("at cache %s: %s", n.Name, reason)})
			return nil
		default:
			return usage.Errorf("%s cannot run at cache %s: %s", name, trace.Printable(n.Name), reason)
		}
	}
	r.rows = append(r.rows, row)
	return nil
}

// cannotRun says why a policy does not suit a place in the tree, if it does not.
func (r *run) cannotRun(c *policies.Choice, n node) string {
	switch {
	case c.Spec.NeedsPlan:
		return "a plan is made for one cache, and a tree takes none; choose another policy"
	case !solved(c):
		if c.Sight() >= spec.WholeTrace && !n.leaf {
			return "it must see the future, and an inner cache's requests are the misses of those below, which are not known ahead; " +
				"give the inner caches another policy in the tree file, such as policy: lru"
		}
	case c.Args.Has("alpha") || c.Args.Has("min-requests") || c.Args.Has("max") || c.Args.Text("timer") == "fixed":
		return "in a tree its timers are the solver's, and delay is its only parameter; set alpha in the tree file, and a cap with --max-timer"
	case c.Args.Text("delay") == "ignore" && r.Solve.Solver == hierarchy.GNN:
		return "the network is trained with the delays; choose another --solver for timers that ignore them"
	}
	return ""
}

// learns reports whether a row has parameters that are fitted to the training share.
func (r *run) learns(row *row) bool {
	return slices.ContainsFunc(row.choices, func(c *policies.Choice) bool {
		return c.Sight() == spec.Trained && (r.demand.trace != nil || !solved(c))
	})
}

func (r *run) ignoresDelays(row *row) bool {
	return slices.ContainsFunc(row.choices, func(c *policies.Choice) bool { return solved(c) && c.Args.Text("delay") == "ignore" })
}

func (row *row) usesCost() bool {
	return slices.ContainsFunc(row.choices, func(c *policies.Choice) bool { return c.Spec.UsesCost })
}

// byCost returns the rows, each cost-aware one once for each cost to optimise.
func (r *run) byCost() (rows []row, err error) {
	var input feed.Input
	if r.demand.trace != nil {
		input = r.demand.trace.Input
	}
	costs, err := input.Optimized(r.Optimize)
	for _, row := range r.rows {
		if !row.usesCost() {
			rows = append(rows, *row)
			continue
		}
		for _, cost := range costs {
			rows = append(rows, *row)
			rows[len(rows)-1].cost = cost
		}
	}
	return rows, err
}

// rowsAtOnce returns how many replays of the tree fit in the threads and the memory.
func (r *run) rowsAtOnce() (int, error) {
	const perCache, perCell = 100e3, 20 // histograms and wheels; fetches and counts
	var largest float64
	for _, row := range r.rows {
		needed := 0.0
		for _, c := range row.choices {
			needed += perCache + float64(r.demand.objects)*float64(perCell+cmp.Or(c.Spec.BytesPerObject, 64))
		}
		largest = max(largest, needed)
	}
	var taken units.Bytes
	if r.demand.trace != nil {
		taken = r.demand.trace.Spool.Memory()
	}
	if fit := float64(r.Memory-taken) / largest; fit >= 1 {
		return int(min(fit, float64(r.Read.Threads))), nil
	}
	what := "a tree of " + units.Count(len(r.shape.caches)) + " caches"
	return 0, &feed.MemoryError{What: what, Objects: r.demand.objects, Needed: taken + units.Bytes(min(largest, 1<<62)), Limit: r.Memory}
}

func (r *run) replayRows(ctx context.Context) error {
	rows, err := r.byCost()
	if err != nil {
		return err
	}
	atOnce, err := r.rowsAtOnce()
	if err != nil {
		return err
	}
	results, failures := make([]tree.Result, len(rows)), make([]error, len(rows))
	lessons, advance := r.newLessons(), r.sharedProgress("replaying", int64(len(rows))*r.demand.requests)
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i := range rows {
		group.Go(func() error {
			results[i], failures[i] = r.replayRow(ctx, &rows[i], lessons, advance)
			return context.Cause(ctx)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, row := range rows {
		switch _, unfit := errors.AsType[*spec.CannotRunError](failures[i]); {
		case failures[i] == nil:
			r.out.Results = append(r.out.Results, results[i])
		case unfit && row.optional:
			// A cost-aware policy has a row for each cost.
			r.out.LeftOut = slices.Compact(append(r.out.LeftOut, replay.LeftOut{Policy: row.name, Reason: failures[i].Error()}))
		default:
			return fmt.Errorf("%s cannot run: %w", row.name, failures[i])
		}
	}
	if len(r.out.Results) == 0 {
		return usage.Errorf("no policy can run in this tree: check the policies in the tree file")
	}
	return nil
}

func (r *run) replayRow(ctx context.Context, row *row, lessons *lessons, advance func(int64)) (tree.Result, error) {
	result := tree.Result{Policy: row.name, SeesFuture: r.learns(row) && r.Train.Share == units.Whole}
	if row.usesCost() {
		result.OptimizedFor = new(row.cost)
	}
	for _, c := range row.choices {
		result.SeesFuture = result.SeesFuture || c.Sight() >= spec.WholeTrace
		result.MeanCapacity = result.MeanCapacity || r.Capacity == bench.MeanCapacity && c.Spec.Elastic
	}
	nodes, err := r.buildRow(ctx, row, lessons)
	if err != nil {
		return result, err
	}
	stream := feed.Tap(r.demand.open(), func(b *trace.Batch) error {
		advance(int64(b.Len()))
		return nil
	})
	score, err := tree.Run(ctx, stream, nodes, tree.Settings{
		Costs: r.Costs, Warmup: units.Span{Requests: r.warmup}, Seed: r.Seed,
		Utility: func(hit float64) float64 { return hierarchy.Utility(r.shape.alpha, hit) },
	})
	if err == nil {
		result.Score = *score
	}
	return result, err
}
