package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/optimize"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// optimizeFlags holds what the flags of optimize set.
type optimizeFlags struct {
	optimize.Settings
	model, save string
	described   optimize.Described
	size        units.Size
	price       float64
}

func newOptimizeCommand() *cobra.Command {
	var f optimizeFlags
	cmd := &cobra.Command{
		Use:   "optimize [TRACE...]",
		Short: "Derive the timers of a TTL cache, and predict what they achieve",
		Long: `Optimize derives cache timers from a trace, from a model saved by fit, or from
laws given with --objects, --zipf and --gaps. The size bounds the mean occupancy.

Methods:
  optimal     the timers that cost least, for any shape of hazard
  static      keep the most valuable objects for ever
  che         one timer for all objects, which models LRU
  line        the fewest hops along a line of caches
  staged      the staged policy R_k, whose occupancy varies less
  soft        hold a share of each object that falls with age
  fractional  hold one share of each object until a timer ends
  fair        plain timers with fairness among objects

'cachecost replay --plan' runs a saved plan on any trace.`,
		Example: `  cachecost optimize access.log.gz --size 10% --save plan.json
  cachecost optimize --model model.json --size 4GiB --optimize bytes --max-timer 1h
  cachecost optimize --gaps lomax:shape=2 --zipf 0.8 --objects 10000 --size 1000
  cachecost optimize --model model.json --size 4GiB --method staged --stages 3 --epsilon 0.01
  cachecost optimize access.log.gz --size 10% --method soft --alpha 1`,
		Args: cobra.ArbitraryArgs,
	}
	f.add(cmd)
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.resolve(cmd, args); err != nil {
			return err
		}
		report, finish := showProgress(cmd)
		f.Progress = report
		result, err := optimize.Run(cmd.Context(), f.Settings)
		finish()
		if err == nil && f.save != "" {
			err = optimize.SavePlan(f.save, &result.Plan)
		}
		if err != nil {
			return err
		}
		warn(cmd, result.Warnings)
		return reports.WritePlan(cmd.OutOrStdout(), *output, result)
	}
	return cmd
}

func (f *optimizeFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.Method, "method", "optimal", strings.Join(optimize.Methods(), ", "))
	completeWith(cmd, "method", optimize.Methods()...)
	textFlag(cmd, &f.size, "size", "size", "", "mean occupancy: bytes such as 4GiB, objects with --unit-size or --objects, or a share of the footprint")
	flags.Float64Var(&f.price, "price", 0, "in place of --size: the cost of holding a byte for a second, in the unit of --optimize")
	textFlag(cmd, &f.Cost, "optimize", "cost", "miss", "the cost to make least: miss, bytes, time, hdd or column")
	flags.StringVar(&f.save, "save", "", "write the plan to this `file`")
	flags.StringVar(&f.model, "model", "", "use a `file` saved by fit in place of a trace")
	wholeFlag(cmd, &f.described.Objects, "objects", "in place of a trace: the number of objects, each of size 1")
	flags.Float64Var(&f.described.Zipf, "zipf", 0.8, "with --objects: the exponent of popularity")
	textFlag(cmd, &f.described.Gaps, "gaps", "law", "poisson", "with --objects: the law of each object's gaps, as generate takes it")
	flags.Float64Var(&f.described.Rate, "rate", 0, "with --objects: the requests a second in all; without it timers count requests")
	flags.StringVar((*string)(&f.By), "by", "", "what has a timer of its own: each class (the default where the method allows) or each object")
	completeWith(cmd, "by", string(optimize.ByClass), string(optimize.ByObject))
	durationFlag(cmd, &f.MinTimer, "min-timer", "shortest timer allowed")
	durationFlag(cmd, &f.MaxTimer, "max-timer", "longest timer allowed")
	flags.BoolVar(&f.Exponential, "exponential", false, "draw each timer from an exponential law")
	addStagedFlags(cmd, &f.Staged)
	addSoftFlags(cmd, &f.Soft)
	addTraceFlags(cmd, &f.Read)
	addCostFlags(cmd, &f.Costs)
	addMemoryFlag(cmd, &f.Memory)
}

// resolve completes the optimisation from the arguments and from the flags that were given.
func (f *optimizeFlags) resolve(cmd *cobra.Command, traces []string) (err error) {
	given := cmd.Flags().Changed
	f.Traces = traces
	if given("size") {
		f.Size = &f.size
	}
	if given("price") {
		f.Price = &f.price
	}
	if slices.ContainsFunc([]string{"objects", "zipf", "gaps", "rate"}, given) {
		f.Described = &f.described
	}
	for _, flag := range []struct {
		name string
		zero bool // which the library takes for the default
	}{
		{"max-timer", f.MaxTimer == 0}, {"rate", f.described.Rate == 0},
		{"stages", f.Staged.Stages == 0}, {"ratio", f.Staged.Ratio == 0}, {"epsilon", f.Staged.Epsilon == 0},
		{"exponent", f.Soft.Exponent == 0}, {"slots", f.Soft.Slots == 0}, {"slot-width", f.Soft.SlotWidth == 0},
	} {
		if given(flag.name) && flag.zero {
			return usage.Errorf("--%s must be above 0", flag.name)
		}
	}
	if f.save != "" {
		if err := stored.Distinct(f.save, append([]string{f.model}, traces...)...); err != nil {
			return err
		}
	}
	if f.model == "" {
		return nil
	}
	if slices.ContainsFunc([]string{"unit-size", "sample", "limit"}, given) {
		return usage.Errorf("a model is already read: give --unit-size, --sample and --limit to cachecost fit")
	}
	f.Model, err = bench.LoadModel(f.model)
	return err
}
