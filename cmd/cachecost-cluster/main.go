// Cachecost-cluster spreads an experiment file over machines, with Temporal.
package main

import (
	"context"
	"log"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/cluster"
	"github.com/cachecost/cachecost/cmd/internal/cli"
	"github.com/cachecost/cachecost/replay"
)

// grace lets an interrupted run cancel its workflow, and a worker hand its work back.
const grace = 20 * time.Second

func main() { cli.Main(newRoot(), grace) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "cachecost-cluster",
		Short: "Spread an experiment file over machines",
		Long: `cachecost-cluster runs the experiment files of 'cachecost run' on any number of
workers, which a Temporal server schedules. The results are the same.`,
		Example: `  temporal server start-dev &
  cachecost-cluster worker &
  cachecost-cluster run study.yaml --results results`,
		Version: cli.NewRoot().Version,
	}
	root.AddCommand(newWorkerCommand(), newRunCommand())
	return root
}

func newWorkerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Do the pieces that the server hands out, until interrupted",
		Long: `A worker reads traces and writes results itself. It must reach both by the names
that run was given: in a bucket, or in a folder that every machine has at one path.`,
		Example: `  cachecost-cluster worker --address temporal.example.com:7233 --tls --memory 48GiB`,
		Args:    cobra.NoArgs,
	}
	cmd.Flags().SortFlags = false
	var resources bench.WorkerOptions
	cli.AddResourceFlags(cmd, &resources)
	server := addServerFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := server.dial(cmd, slog.LevelWarn)
		if err != nil {
			return err
		}
		defer c.Close()
		logger := log.New(cmd.ErrOrStderr(), "", log.LstdFlags)
		resources.Log = func(line string) { logger.Print(line) }
		return cluster.Work(cmd.Context(), c, server.taskQueue, resources)
	}
	return cmd
}

func newRunCommand() *cobra.Command {
	var cmd *cobra.Command
	var server *serverFlags
	var options cluster.Options
	cmd = cli.NewStudyCommand(func(ctx context.Context, s bench.Study) (*replay.Study, error) {
		c, err := server.dial(cmd, slog.LevelError)
		if err != nil {
			return nil, err
		}
		defer c.Close()
		options.TaskQueue = server.taskQueue
		return cluster.Run(ctx, c, s, options)
	})
	cmd.Short = "Have the workers do an experiment file, and print its results"
	cmd.Long = `Run does what 'cachecost run' does, with the missing pieces left to the workers.

Ctrl-C cancels the study on every worker, and keeps the finished pieces. If run is
killed or cut off, the study goes on, and the same command follows it again.`
	cmd.Example = `  cachecost-cluster run study.yaml --results s3://bucket/study --summary --report study.html`
	flags := cmd.Flags()
	flags.IntVar(&options.FanOut, "fan-out", cluster.DefaultFanOut, "most batches under way; more workers than this stay idle")
	flags.IntVar(&options.BatchSize, "batch", cluster.DefaultBatchSize, "most pieces of one trace for one worker; lower it to spread a few large traces")
	flags.DurationVar(&options.Heartbeat, "heartbeat", cluster.DefaultHeartbeat, "how long a worker may be silent before its work goes to another")
	server = addServerFlags(cmd)
	return cmd
}
