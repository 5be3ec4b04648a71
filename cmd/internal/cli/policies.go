package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/reports"
)

func newPoliciesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "policies [NAME...]",
		Short:   "List the policies, with their parameters, defaults and sources",
		Example: "  cachecost policies\n  cachecost policies s3fifo qlru",
	}
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		return reports.WritePolicies(cmd.OutOrStdout(), *output, names...)
	}
	return cmd
}
