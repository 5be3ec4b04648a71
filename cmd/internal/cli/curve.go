package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

func newCurveCommand() *cobra.Command {
	var e bench.Experiment
	var options bench.CurveOptions
	var picture string
	cmd := &cobra.Command{
		Use:   "curve TRACE...",
		Short: "Show what each policy costs against the size of the cache",
		Long: `Curve gives each policy's misses, missed bytes, retrieval time and disk load at
many cache sizes. LRU takes one pass for all of them. Other policies are replayed
at each size, and on a long trace estimated from samples of its objects. Every
estimate comes with its error; every other value equals what replay gives.`,
		Example: `  cachecost curve access.log.gz --plot curve.svg
  cachecost curve trace.csv --policies lru --points 200 --output csv
  cachecost curve trace.csv --policies lru,gds --sizes 1GiB,4GiB,16GiB --optimize bytes --exact`,
		Args: needTraces,
	}
	addCurveFlags(cmd, &e, &options, &picture)
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if picture != "" {
			if err := plot.CheckPath(picture); err != nil {
				return err
			}
			if err := stored.Distinct(picture, args...); err != nil {
				return err
			}
		}
		report, finish := showProgress(cmd)
		e.Traces, e.Progress = args, report
		curves, err := bench.Curve(cmd.Context(), e, options)
		finish()
		if err == nil && picture != "" {
			err = plot.Save(picture, reports.CurveCharts(curves)...)
		}
		if err != nil {
			return err
		}
		warn(cmd, curves.Warnings)
		warnLeftOut(cmd, *output, "", curves.LeftOut)
		return reports.WriteCurves(cmd.OutOrStdout(), *output, curves)
	}
	return cmd
}

func addCurveFlags(cmd *cobra.Command, e *bench.Experiment, o *bench.CurveOptions, picture *string) {
	flags := cmd.Flags()
	flags.SortFlags = false
	addPoliciesFlag(cmd, &e.Policies, strings.Join(bench.DefaultCurvePolicies(), ","))
	flags.IntVar(&o.Points, "points", bench.DefaultCurvePoints, "how many sizes to spread from 0.1% to 100% of the footprint")
	listFlag(cmd, &e.Sizes, units.ParseSize, "sizes", "", "these sizes instead: bytes such as 4GiB, objects with --unit-size, or a share of the footprint")
	cmd.MarkFlagsMutuallyExclusive("points", "sizes")
	listFlag(cmd, &e.Optimize, replay.ParseCost, "optimize", "miss,bytes,time,hdd", "costs to show, and for which each cost-aware policy runs; column is the trace's own")
	flags.StringVar(picture, "plot", "", "draw the curves in this SVG or PNG `file`")
	flags.Int64Var(&o.Budget, "budget", bench.DefaultCurveBudget, "`requests` to replay for one point; on a longer trace, points are estimated")
	flags.BoolVar(&o.Exact, "exact", false, "estimate nothing, however long the trace")
	flags.StringVar((*string)(&e.Bounds), "bounds", string(bench.AutoBounds), "on, off, or auto: for a trace within --budget")
	textFlag(cmd, &e.Warmup, "warmup", "span", "", "replay but do not score the first 10%, 1h or 100000 requests")
	addTrainFlag(cmd, &e.Train, "what fitted policies learn from, and then the warm-up of every curve; all sees the future")
	flags.StringVar((*string)(&e.Capacity), "capacity", string(bench.HardCapacity), "hard, or mean to let timer policies exceed the size at times")
	textFlag(cmd, &e.Delay, "delay", "delay", "", "how long a fetch takes: 50ms, or trace for the logged times")
	addSeedFlag(cmd, &e.Seed)
	addTraceFlags(cmd, &e.Read)
	addCostFlags(cmd, &e.Costs)
	addMemoryFlag(cmd, &e.Memory)
	flags.IntVar(&e.MaxLanes, "max-lanes", bench.DefaultMaxLanes, "limit on policies × costs × sizes")
}
