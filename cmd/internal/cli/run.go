package cli

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

func newRunCommand() *cobra.Command {
	var resources bench.WorkerOptions
	cmd := NewStudyCommand(func(ctx context.Context, s bench.Study) (*replay.Study, error) {
		e := &s.Settings
		e.Read.Threads, e.Memory, s.TracesAtOnce = cmp.Or(resources.Threads, e.Read.Threads), cmp.Or(resources.Memory, e.Memory), resources.TracesAtOnce
		return bench.RunStudy(ctx, s)
	})
	cmd.Short = "Replay many traces from an experiment file, and resume where it stopped"
	cmd.Long = `Run replays each trace of an experiment file with every policy at every size. It
keeps each finished piece in --results, so a second call does only what is missing.
It prints the joined table, then each policy's change against lru across traces.

The file lists traces, and takes any flag of replay as a key:

  traces: [logs/*.gz, s3://bucket/prefix/, {name: week, parts: [mon.csv, tue.csv]}]
  policies: [lru, sieve, gds]
  sizes: [1%, 10%]
  warmup: 10%

Every file is a trace of its own, unless it is among parts. Relative names start at
the experiment file. A bad trace does not stop the rest, and makes the exit code 1.`
	cmd.Example = `  cachecost run study.yaml --results results
  cachecost run study.yaml --results s3://bucket/study --summary --plot wins.svg --report study.html`
	AddResourceFlags(cmd, &resources)
	return cmd
}

// AddResourceFlags adds the flags that say how much of a machine a study may take.
func AddResourceFlags(cmd *cobra.Command, o *bench.WorkerOptions) {
	cmd.Flags().IntVar(&o.Threads, "threads", 0, "cores to use (default all)")
	addMemoryFlag(cmd, &o.Memory)
	cmd.Flags().IntVar(&o.TracesAtOnce, "traces-at-once", 1, "traces in work at a time, which share --memory; raise it if cores stay idle")
}

// studyCommand holds the flags of a command that runs an experiment file.
type studyCommand struct {
	do                    func(context.Context, bench.Study) (*replay.Study, error)
	results, plot, report string
	summary               bool
	output                *reports.Format
	maxYAML               units.Bytes
	maxPieces             int
	seed                  uint64
}

// NewStudyCommand returns a run command, without its help, that leaves the work to do.
func NewStudyCommand(do func(context.Context, bench.Study) (*replay.Study, error)) *cobra.Command {
	c := &studyCommand{do: do}
	cmd := &cobra.Command{Use: "run EXPERIMENT.yaml --results DIR", Args: cobra.ExactArgs(1), RunE: c.run}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&c.results, "results", "", "the `folder` for finished pieces: a path, or s3://bucket/prefix")
	cobra.CheckErr(cmd.MarkFlagRequired("results"))
	c.output = addOutputFlag(cmd)
	flags.BoolVar(&c.summary, "summary", false, "print the standings across traces, without the joined table")
	flags.StringVar(&c.plot, "plot", "", "draw the standings into a .svg or .png `file`")
	flags.StringVar(&c.report, "report", "", "save an HTML report in this `file`")
	flags.Uint64Var(&c.seed, "seed", 0, "seed of all random choices, in place of the file's")
	textFlag(cmd, &c.maxYAML, "max-yaml", "size", "16MiB", "limit on the size of the experiment file")
	flags.IntVar(&c.maxPieces, "max-pieces", bench.DefaultMaxPieces, "limit on traces × policies × sizes")
	return cmd
}

func (c *studyCommand) run(cmd *cobra.Command, args []string) error {
	if c.plot != "" {
		if err := checkPlot(c.plot, c.report); err != nil {
			return err
		}
	}
	s, err := bench.ReadStudy(args[0], c.maxYAML)
	if err != nil {
		return err
	}
	if !cmd.Flags().Changed("output") {
		*c.output = cmp.Or(s.Output, *c.output)
	}
	if cmd.Flags().Changed("seed") {
		s.Settings.Seed = c.seed
	}
	progress, clearBar := showProgress(cmd)
	s.Results, s.MaxPieces, s.Reserved, s.Settings.Progress = c.results, c.maxPieces, []string{c.plot, c.report}, progress
	s.Log = func(line string) {
		clearBar()
		say(cmd.ErrOrStderr(), line)
	}
	study, err := c.do(cmd.Context(), s)
	clearBar()
	if study == nil {
		return err
	}
	return errors.Join(c.show(cmd, study), err)
}

func (c *studyCommand) show(cmd *cobra.Command, study *replay.Study) error {
	for _, t := range study.Traces {
		for _, warning := range t.Warnings {
			if !strings.HasPrefix(warning, t.Name+":") {
				warning = t.Name + ": " + warning
			}
			warn(cmd, []string{warning})
		}
		warnLeftOut(cmd, *c.output, t.Name+": ", t.LeftOut)
	}
	write := reports.WriteStudy
	if c.summary {
		write = reports.WriteStandings
	}
	err := write(cmd.OutOrStdout(), *c.output, study)
	if err == nil && c.plot != "" {
		err = plot.Save(c.plot, reports.StudyCharts(study)...)
	}
	if err == nil && c.report != "" {
		err = saveReport(cmd, c.report, &reports.Report{Study: study})
	}
	return err
}
