package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
)

func newReplayCommand() *cobra.Command {
	var e bench.Experiment
	cmd := &cobra.Command{
		Use:   "replay TRACE...",
		Short: "Replay policies side by side and print what each costs",
		Long: `Replay serves a trace to every policy at every size, and prints what each one's
misses cost: their number, their bytes, their retrieval time and their disk load.

Several TRACE arguments are parts of one trace, in order; - is standard input.
'cachecost policies' lists the policies, and 'cachecost formats' what can be read.`,
		Example: `  cachecost replay access.log.gz
  cachecost replay trace.csv --policies lru,gds,qlru:q=0.1 --sizes 1%,4GiB --optimize miss,bytes
  zcat logs/*.gz | cachecost replay - --policies all --output csv`,
		Args: needTraces,
	}
	addExperimentFlags(cmd, &e)
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		report, finish := showProgress(cmd)
		e.Traces, e.Progress = args, report
		comparison, err := bench.Run(cmd.Context(), e)
		finish()
		if err != nil {
			return err
		}
		warn(cmd, comparison.Warnings)
		warnLeftOut(cmd, *output, "", comparison.LeftOut)
		return reports.WriteComparison(cmd.OutOrStdout(), *output, comparison)
	}
	return cmd
}

// addExperimentFlags adds every flag of replay but --output.
func addExperimentFlags(cmd *cobra.Command, e *bench.Experiment) {
	flags := cmd.Flags()
	flags.SortFlags = false
	addPoliciesFlag(cmd, &e.Policies, strings.Join(bench.DefaultPolicies(), ","))
	listFlag(cmd, &e.Sizes, units.ParseSize, "sizes", "1%,10%", "cache sizes: bytes such as 4GiB, objects with --unit-size, or a share of the footprint")
	listFlag(cmd, &e.Optimize, replay.ParseCost, "optimize", "miss,bytes,time,hdd", "costs for which each cost-aware policy runs; column is the trace's own")
	textFlag(cmd, &e.Warmup, "warmup", "span", "", "replay but do not score the first 10%, 1h or 100000 requests")
	addTrainFlag(cmd, &e.Train, "what fitted policies learn from, and then the warm-up of every row; all sees the future")
	flags.StringVar((*string)(&e.Capacity), "capacity", string(bench.HardCapacity), "hard, or mean to let timer policies exceed the size at times")
	textFlag(cmd, &e.Delay, "delay", "delay", "", "how long a fetch takes: 50ms, or trace for the logged times")
	flags.StringVar(&e.Plan, "plan", "", "also replay a `file` saved by optimize")
	durationFlag(cmd, &e.Every, "every", "also give the costs in each window of this length")
	flags.IntVar(&e.Repeat, "repeat", 1, "run each random policy with this many seeds, and give the mean and its interval")
	addSeedFlag(cmd, &e.Seed)
	flags.StringVar((*string)(&e.Bounds), "bounds", string(bench.AutoBounds), "on, off, or auto: with the default policies or all, or up to 32 MiB of input")
	addTraceFlags(cmd, &e.Read)
	addCostFlags(cmd, &e.Costs)
	addMemoryFlag(cmd, &e.Memory)
	flags.IntVar(&e.MaxLanes, "max-lanes", bench.DefaultMaxLanes, "limit on policies × costs × sizes × seeds")
	flags.IntVar(&e.MaxWindows, "max-windows", replay.DefaultMaxWindows, "limit on the windows of --every")
}

// addPoliciesFlag adds --policies. shown is the default, for the help.
func addPoliciesFlag(cmd *cobra.Command, into *[]string, shown string) {
	listFlag(cmd, into, func(text string) (string, error) { return text, nil }, "policies", shown, "policies, each as name:key=value, or all")
	completeWith(cmd, "policies", append(policies.Names(), "all")...)
}

func addMemoryFlag(cmd *cobra.Command, into *units.Bytes) {
	textFlag(cmd, into, "memory", "size", "3/4 of the machine's or container's", "memory for the decoded trace and the caches; past it they go to disk and in waves")
}

// warnLeftOut names the policies that could not run, unless the output does so itself.
func warnLeftOut(cmd *cobra.Command, output reports.Format, prefix string, leftOut []replay.LeftOut) {
	for _, left := range leftOut {
		if output == reports.CSV {
			warn(cmd, []string{prefix + "left out " + left.Policy + ": " + left.Reason})
		}
	}
}
