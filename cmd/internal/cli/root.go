// Package cli is the command line: it parses flags, calls bench and prints.
package cli

import "github.com/spf13/cobra"

// NewRoot returns the cachecost command.
func NewRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "cachecost",
		Short: "Find the cache policy, size and timers that cost least",
		Long: `cachecost reads a request log, replays cache policies side by side, and says
what each would cost in misses, bytes, retrieval time and disk load.`,
		Example: `  cachecost replay access.log.gz`,
		Version: version(),
	}
	addGroup(root, "Compare and decide:",
		newReplayCommand(), newCurveCommand(), newAdviseCommand(), newReportCommand(), newTreeCommand(), newRunCommand())
	addGroup(root, "Model the traffic:", newFitCommand(), newOptimizeCommand(), newMissStreamsCommand(), newPapersCommand())
	addGroup(root, "Handle traces:", newStatsCommand(), newConvertCommand(), newGenerateCommand())
	root.AddCommand(newPoliciesCommand(), newFormatsCommand(), newVersionCommand())
	return root
}

// addGroup adds commands that the help lists under one title.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}
