package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace"
)

func newFormatsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "formats",
		Short:   "List the formats of logs and traces that can be read",
		Example: "  cachecost formats\n  cachecost formats --output json",
		Args:    cobra.NoArgs,
	}
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return reports.WriteFormats(cmd.OutOrStdout(), *output, trace.Formats())
	}
	return cmd
}
