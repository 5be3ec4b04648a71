package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/usage"
)

func newMissStreamsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "miss-streams NETWORK.yaml",
		Short: "Work out the misses that a network of staged TTL caches passes on",
		Long: `Work out, exactly, the rate and the burstiness of the misses at each cache of a
network of staged TTL caches with Poisson clients. The file lists the caches:

  caches:
    - {name: shield, timer: 2s}
    - {name: east, parent: shield, timer: 1s, rates: [1, 0.5]}
    - {name: west, parents: {shield: 0.6}, timer: 1s, rates: [0.2, 1], stages: 1}

rates are the clients' requests a second, an entry an object. parents splits the
misses at random, and the rest go to the origin. A cache has stages: 2, ratio: 10
and timer-law: exponential (or erlang-N) unless it says otherwise.`,
		Example: "  cachecost miss-streams network.yaml --output json",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("name one network file")
			}
			return nil
		},
	}
	output := addOutputFlag(cmd)
	maxStates := cmd.Flags().Int("max-states", staged.DefaultMaxStates, "limit on the states of a miss stream; time grows with their cube")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		flows, err := bench.MissStreams(cmd.Context(), args[0], *maxStates)
		if err != nil {
			return err
		}
		return reports.WriteMissStreams(cmd.OutOrStdout(), *output, flows)
	}
	return cmd
}
