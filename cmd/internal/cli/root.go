// Package cli is the command line: it parses flags, calls bench and prints.
package cli

import "github.com/spf13/cobra"

var commands []func() *cobra.Command

func addCommand(build func() *cobra.Command) { commands = append(commands, build) }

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
	for _, build := range commands {
		root.AddCommand(build())
	}
	return root
}
