package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/trees"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// treeFlags holds what the flags of tree set.
type treeFlags struct {
	trees.Experiment
	warmup  units.Span
	timers  int
	maxYAML units.Bytes
}

func newTreeCommand() *cobra.Command {
	var f treeFlags
	cmd := &cobra.Command{
		Use:   "tree TREE.yaml [TRACE...]",
		Short: "Choose timers for a tree of caches with fetch delays, and replay policies in it",
		Long: `Tree reads a tree of caches, finds the timers that serve its demand best, and
replays them beside other policies. Requests enter at the leaves, and climb until
a cache has the object or is already fetching it.

  alpha: 1    # fairness: 0 for the most hits, 1 for proportionally fair
  caches:
    - {name: shield, size: 1, delay: 1s}
    - {name: east, parent: shield, size: 1, delay: 1s, rates: [1, 0.5, 0.25, 0.1]}
    - {name: west, parent: shield, size: 1, delay: 1s, rates: [0.2, 1, 0.1, 0.5]}

In place of rates, a leaf may have generate: {objects: 1000, zipf: 0.8} or
traces: FILE. A TRACE given here is split over the leaves instead. With traces the
timers are fitted to the --train share, and every policy is scored on the rest.
A cache with policy: NAME runs that in every row.`,
		Example: `  cachecost tree tree.yaml
  cachecost tree cdn.yaml access.log.gz --split client --policies lru,s3fifo,ttl-min-extend
  cachecost tree tree.yaml --solver gnn --save-weights weights.json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usage.Errorf("name a tree file")
			}
			return nil
		},
	}
	f.add(cmd)
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.resolve(cmd, args); err != nil {
			return err
		}
		report, finish := showProgress(cmd)
		f.Progress = report
		comparison, err := trees.Run(cmd.Context(), f.Experiment)
		finish()
		if err != nil {
			return err
		}
		warn(cmd, comparison.Warnings)
		warnLeftOut(cmd, *output, "", comparison.LeftOut)
		return reports.WriteTree(cmd.OutOrStdout(), *output, comparison)
	}
	return cmd
}

func (f *treeFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	addPoliciesFlag(cmd, &f.Policies, "lru,ttl-min,ttl-min-extend, and those two with :delay=ignore")
	textFlag(cmd, &f.Solve.Solver, "solver", "name", string(hierarchy.Auto), "exact, scalable, gnn, or auto: exact for a small tree, and otherwise scalable")
	completeWith(cmd, "solver", string(hierarchy.Auto), string(hierarchy.Exact), string(hierarchy.Scalable), string(hierarchy.GNN))
	textFlag(cmd, &f.Split, "split", "rule", "client if the trace names any, or else hash", "which leaf gets a request: client, hash, random, or file for a TRACE a leaf")
	completeWith(cmd, "split", string(tree.ByClient), string(tree.ByHash), string(tree.AtRandom), string(tree.ByFile))
	flags.Int64Var(&f.Requests, "requests", 0, "with rates: how many requests to replay (default "+units.Count(trees.DefaultRequests)+")")
	listFlag(cmd, &f.Optimize, replay.ParseCost, "optimize", "miss,bytes,time,hdd", "costs for which each cost-aware policy runs; column is the trace's own")
	textFlag(cmd, &f.warmup, "warmup", "span", "10% with rates", "replay but do not score the first 10%, 1h or 100000 requests")
	addTrainFlag(cmd, &f.Train, "what timers and fitted policies learn from, and then the warm-up of every row; all sees the future")
	flags.StringVar((*string)(&f.Capacity), "capacity", string(bench.HardCapacity), "hard, or mean to let timer policies exceed the size at times")
	durationFlag(cmd, &f.MaxTimer, "max-timer", "longest mean timer to replay (default: the length of a trace's training share)")
	flags.IntVar(&f.timers, "timers", 0, "list the timers of this many objects (default 10 with rates)")
	addSeedFlag(cmd, &f.Seed)
	flags.IntVar(&f.Solve.Starts, "starts", 0, "exact solver: starting points (default 4, or fewer for a large problem)")
	flags.IntVar(&f.Solve.MaxStates, "max-states", hierarchy.DefaultMaxStates, "exact solver: limit on the states of an object's chain")
	flags.IntVar(&f.Training.Steps, "steps", hierarchy.DefaultSteps, "network: training steps")
	flags.IntVar(&f.Training.Slots, "slots", hierarchy.DefaultSlots, "network: objects with timers of their own; the others share one")
	flags.StringVar(&f.Weights, "weights", "", "network: load this `file` in place of training")
	flags.StringVar(&f.SaveWeights, "save-weights", "", "network: save the weights to this `file`")
	addTraceFlags(cmd, &f.Read)
	addCostFlags(cmd, &f.Costs)
	addMemoryFlag(cmd, &f.Memory)
	textFlag(cmd, &f.maxYAML, "max-yaml", "size", "16MiB", "limit on the tree file, and on what its aliases expand to")
}

// resolve completes the experiment from the arguments and from the flags that were given.
func (f *treeFlags) resolve(cmd *cobra.Command, args []string) (err error) {
	given := cmd.Flags().Changed
	for _, count := range []struct {
		flag  string
		value int64
	}{
		{"requests", f.Requests}, {"max-timer", int64(f.MaxTimer)}, {"starts", int64(f.Solve.Starts)}, {"max-states", int64(f.Solve.MaxStates)},
		{"steps", int64(f.Training.Steps)}, {"slots", int64(f.Training.Slots)}, {"max-yaml", int64(f.maxYAML)},
	} {
		if given(count.flag) && count.value <= 0 {
			return usage.Errorf("--%s must be above 0", count.flag)
		}
	}
	if trains := f.Weights == "" && (f.Solve.Solver == hierarchy.GNN || f.SaveWeights != ""); !trains && (given("steps") || given("slots")) {
		return usage.Errorf("--steps and --slots are for training the network: give --solver gnn, and no --weights")
	}
	if given("warmup") {
		f.Warmup = &f.warmup
	}
	if given("timers") {
		f.ListTimers = &f.timers
	}
	f.Traces = args[1:]
	f.Tree, err = trees.Read(args[0], f.maxYAML)
	return err
}
