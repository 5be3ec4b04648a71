package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace"
)

func newStatsCommand() *cobra.Command {
	var read trace.Options
	cmd := &cobra.Command{
		Use:   "stats TRACE...",
		Short: "Say how a trace is read, and describe its traffic",
		Long: `Stats reads a trace as replay does. It says how (the format, the columns, the unit
of time, what was skipped and why), then gives the counts, the footprint, the
spread of sizes and gaps, the request rate and the most requested objects.`,
		Example: `  cachecost stats access.log.gz
  cachecost stats trace.csv --columns key=url,size=bytes --top 25 --output json`,
		Args: needTraces,
	}
	cmd.Flags().SortFlags = false
	top := cmd.Flags().Int("top", 10, "how many of the most requested objects to list; with 0 no key is kept in memory")
	output := addOutputFlag(cmd)
	addTraceFlags(cmd, &read)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		progress, finish := showProgress(cmd)
		described, err := bench.Stats(cmd.Context(), bench.Experiment{Traces: args, Read: read, Progress: progress}, bench.StatsOptions{Top: *top})
		finish()
		if err != nil {
			return err
		}
		warn(cmd, described.Warnings)
		return reports.WriteStats(cmd.OutOrStdout(), *output, described)
	}
	return cmd
}
