package cli

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/usage"
)

func newConvertCommand() *cobra.Command {
	var read trace.Options
	var to export.Target
	cmd := &cobra.Command{
		Use:   "convert IN... OUT",
		Short: "Write a trace in another format",
		Long: `Convert reads a trace as replay does, and writes it in the format that OUT's
extension names. Add .zst or .gz to compress. Either side may be -.

  .arrow .parquet .csv   every read, write and delete, with all that replay can use
  .oracleGeneral         libCacheSim's records: the requests, in whole seconds
  .tr                    time, id and size: the requests

A value that the format cannot hold is an error, and other loss is a warning.`,
		Example: `  cachecost convert access.log.gz trace.parquet
  cachecost convert logs/ shareable.csv.zst --number-keys
  cachecost convert trace.csv trace.oracleGeneral.zst`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return usage.Errorf("name the trace to read and then the file to write")
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	addTargetFlags(cmd, &to, "to")
	number := cmd.Flags().Bool("number-keys", false, "replace keys and clients by numbers from 1, so that the trace can be shared")
	addTraceFlags(cmd, &read)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *number {
			to.Keys = export.NumberedKeys
		}
		inputs, out := args[:len(args)-1], args[len(args)-1]
		if _, err := os.Stat(out); err == nil && len(inputs) > 1 && filepath.Ext(out) == filepath.Ext(inputs[len(inputs)-1]) {
			// As in "convert *.csv", with OUT forgotten.
			return usage.Errorf("%s exists and looks like one more input: name a new file to write, or remove it first", out)
		}
		return writeTrace(cmd, out, to, func(to export.Target) (*export.Report, error) {
			return bench.Convert(cmd.Context(), bench.Experiment{Traces: inputs, Read: read}, to)
		})
	}
	return cmd
}
