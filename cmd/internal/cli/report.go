package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// reportCommand holds the flags of report.
type reportCommand struct {
	experiment    bench.Experiment
	options       bench.ReportOptions
	question      func() (q advice.Question, asked bool, err error)
	save, results string
}

func newReportCommand() *cobra.Command {
	c := &reportCommand{}
	cmd := &cobra.Command{
		Use:   "report TRACE... --save FILE",
		Short: "Write the findings as one HTML file to share",
		Long: `Report replays and fits a trace, and writes one HTML file that needs no network:
the finding, the cost of each policy, cost by cache size and over time, the fitted
traffic, and how the trace was read. It takes the flags of replay. With a price,
--current or --target, the page starts with what 'cachecost advise' says.

In place of a trace it takes saved results, and then replays nothing: the JSON of
'cachecost replay', with or without a saved model, or the folder of 'cachecost run'.`,
		Example: `  cachecost report access.log.gz --save report.html
  cachecost report trace.csv --policies lru,s3fifo,gds --sizes 100GiB --optimize bytes --save report.html
  cachecost report access.log.gz --prices prices.yaml --current lru,100GiB --save report.html
  cachecost report result.json model.json --save report.html`,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&c.save, "save", "report.html", "write the page to this `file`")
	flags.StringVar(&c.results, "results", "", "in place of a trace, the `folder` or s3:// prefix that cachecost run filled")
	flags.BoolVar(&c.options.Exact, "exact", false, "replay every point of the curves; by default a long trace's are estimated")
	c.question = addQuestionFlags(cmd)
	addExperimentFlags(cmd, &c.experiment)
	cmd.Flag("every").Usage = "length of the windows of the cost over time (default up to 60 windows)"
	cmd.Flag("bounds").Usage = "on, off, or auto: on unless there is a --delay"
	return cmd
}

func (c *reportCommand) run(cmd *cobra.Command, args []string) error {
	if err := checkPagePath(c.save, append([]string{c.experiment.Plan, cmd.Flag("prices").Value.String()}, args...)); err != nil {
		return err
	}
	build := c.replayed
	if c.results != "" || c.experiment.Read.Format == "" && slices.ContainsFunc(args, bench.IsSaved) {
		build = c.saved
	}
	report, err := build(cmd, args)
	if err == nil {
		err = saveReport(cmd, c.save, report)
	}
	if err != nil {
		return err
	}
	headline, warnings := report.Finding()
	warn(cmd, warnings)
	return reports.WriteTables(cmd.OutOrStdout(), reports.Text,
		reports.Table{Title: headline, Notes: []string{"Saved " + c.save + "."}})
}

func (c *reportCommand) replayed(cmd *cobra.Command, args []string) (*reports.Report, error) {
	question, asked, err := c.question()
	if err = cmp.Or(needTraces(cmd, args), err); err != nil {
		return nil, err
	}
	if asked {
		c.options.Question = &question
	}
	progress, finish := showProgress(cmd)
	defer finish()
	c.experiment.Traces, c.experiment.Progress = args, progress
	return bench.Report(cmd.Context(), c.experiment, c.options)
}

func (c *reportCommand) saved(cmd *cobra.Command, args []string) (_ *reports.Report, err error) {
	cmd.Flags().Visit(func(given *pflag.Flag) {
		if given.Name != "save" && given.Name != "results" {
			err = usage.Errorf("--%s cannot change saved results: drop it, or name the trace instead", given.Name)
		}
	})
	for _, arg := range args {
		if _, absent := os.Stat(arg); c.results != "" || remote.IsURL(arg) || absent == nil && !bench.IsSaved(arg) {
			err = usage.Errorf("%s does not go with saved results: name traces or saved results, not both", remote.Redact(arg))
		}
	}
	switch {
	case err != nil:
		return nil, err
	case c.results == "":
		return bench.ReadSaved(cmd.Context(), args...)
	}
	study, err := bench.ReadResults(cmd.Context(), c.results)
	if err != nil {
		return nil, err
	}
	return &reports.Report{Study: study}, nil
}

// checkPagePath refuses, before any long work, an output that has no folder, is an input or holds results.
func checkPagePath(path string, inputs []string) error {
	if path == "" || path == "-" {
		return usage.Errorf("--save needs the name of a file, such as report.html")
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("cannot write %s: its folder is missing; create it first", path)
	}
	if err := stored.Distinct(path, inputs...); err != nil || !bench.IsSaved(path) {
		return err
	}
	return usage.Errorf("%s holds saved results: choose another name for the page", path)
}

// saveReport writes a report, with the command line that made it and the version.
func saveReport(cmd *cobra.Command, path string, r *reports.Report) error {
	r.Command, r.Version = []string{cmd.Root().Name()}, version()
	for _, word := range os.Args[1:] {
		if flag, value, joined := strings.Cut(word, "="); joined && strings.HasPrefix(flag, "--") {
			word = flag + "=" + remote.Redact(value)
		}
		r.Command = append(r.Command, remote.Redact(word))
	}
	return stored.Write(path, func(w io.Writer) error { return reports.WriteReport(w, r) })
}
