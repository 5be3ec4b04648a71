package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench/optimize"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/fit/staged"
)

func addStagedFlags(cmd *cobra.Command, o *optimize.StagedOptions) {
	flags := cmd.Flags()
	flags.IntVar(&o.Stages, "stages", 0, "staged: the number of stages, k (default 2)")
	flags.Float64Var(&o.Ratio, "ratio", 0, "staged: each stage's timer over that of the stage below (default 10)")
	textFlag(cmd, &o.Law, "timer-law", "law", staged.Fixed.String(), "staged: fixed, exponential or erlang-N")
	flags.StringVar((*string)(&o.Rule), "rule", "", "staged: choose the timer by replay (the default for a trace), mean (otherwise), chance or as-printed")
	completeWith(cmd, "rule", string(staged.Replay), string(staged.Mean), string(staged.Chance), string(staged.AsPrinted))
	flags.Float64Var(&o.Epsilon, "epsilon", 0, "staged: the accepted probability of a full cache; implies --rule chance (default 0.01)")
}

func addSoftFlags(cmd *cobra.Command, o *optimize.SoftOptions) {
	flags := cmd.Flags()
	flags.Var(&flagValue{func(text string) error {
		o.Alpha = new(soft.Alpha)
		return o.Alpha.UnmarshalText([]byte(text))
	}, "float", ""}, "alpha", "soft, fractional, fair: fairness from 0 to 10, or inf for max-min (default 0; 1 for fair)")
	flags.Float64Var(&o.Exponent, "exponent", 0, "soft, fractional: a request that finds a share earns share^exponent (default 0.5)")
	flags.IntVar(&o.Slots, "slots", 0, "soft, fractional, fair: the slots that age is cut into (default 64; 100 with --slot-width)")
	durationFlag(cmd, &o.SlotWidth, "slot-width", "soft, fractional, fair: make slots of this one width, not of growing ones")
	flags.BoolVar(&o.DropTail, "drop-tail", false, "soft, fractional, fair: hold nothing after the last slot")
	flags.StringVar((*string)(&o.Solver), "solver", "", "fractional, fair: auto (the default), exact or price")
	completeWith(cmd, "solver", string(soft.Auto), string(soft.Exact), string(soft.Price))
}
