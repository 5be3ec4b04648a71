package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

func init() { addCommand(newReportCommand) }

func newReportCommand() *cobra.Command {
	var e bench.Experiment
	var o bench.ReportOptions
	var save string
	cmd := &cobra.Command{
		Use:   "report TRACE... --save FILE",
		Short: "Write the findings as one HTML file to share",
		Long: `Report replays and fits a trace, and writes one HTML file that needs no network:
the finding, the cost of each policy, cost by cache size and over time, the fitted
traffic, and how the trace was read. It takes the flags of replay.

In place of a trace it takes saved results, and then replays nothing: the JSON of
'cachecost replay', with or without a saved model, or the folder of 'cachecost run'.`,
		Example: `  cachecost report access.log.gz --save report.html
  cachecost report trace.csv --policies lru,s3fifo,gds --sizes 100GiB --optimize bytes --save report.html
  cachecost report result.json model.json --save report.html`,
		Args: needTraces,
	}
	cmd.Flags().StringVar(&save, "save", "report.html", "write the page to this `file`")
	cmd.Flags().BoolVar(&o.Exact, "exact", false, "replay every point of the curves; by default a long trace's are estimated")
	addExperimentFlags(cmd, &e)
	cmd.Flag("every").Usage = "length of the windows of the cost over time (default up to 60 windows)"
	cmd.Flag("bounds").Usage = "on, off, or auto: on unless there is a --delay"
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := checkPagePath(save, append([]string{e.Plan}, args...)); err != nil {
			return err
		}
		var page reports.Page
		if at := slices.IndexFunc(args, bench.IsSaved); at >= 0 && e.Read.Format == "" {
			page, err = savedPage(cmd, args, args[at])
		} else {
			e.Traces = args
			page, err = replayedPage(cmd, e, o)
		}
		if err == nil {
			err = savePage(cmd, save, page)
		}
		if err != nil {
			return err
		}
		warn(cmd, page.Warnings)
		return reports.WriteTables(cmd.OutOrStdout(), reports.Text, reports.Table{Title: page.Headline + ".", Notes: []string{"Saved " + save + "."}})
	}
	return cmd
}

func replayedPage(cmd *cobra.Command, e bench.Experiment, o bench.ReportOptions) (reports.Page, error) {
	progress, finish := showProgress(cmd)
	defer finish()
	e.Progress = progress
	report, err := bench.Report(cmd.Context(), e, o)
	if err != nil {
		return reports.Page{}, err
	}
	return reports.ReportPage(report), nil
}

// savedPage refuses what only a trace can take, given that one of args is saved.
func savedPage(cmd *cobra.Command, args []string, saved string) (reports.Page, error) {
	var flag string
	cmd.Flags().Visit(func(given *pflag.Flag) {
		if given.Name != "save" {
			flag = given.Name
		}
	})
	if flag != "" {
		return reports.Page{}, usage.Errorf("%s holds saved results, which --%s cannot change: drop the flag, or name the trace instead", saved, flag)
	}
	for _, arg := range args {
		if _, err := os.Stat(arg); !bench.IsSaved(arg) && !os.IsNotExist(err) {
			return reports.Page{}, usage.Errorf("%s holds saved results and %s does not: name traces or saved results, not both", saved, arg)
		}
	}
	return bench.SavedPage(cmd.Context(), args...)
}

// checkPagePath refuses, before any long work, an output that is an input or has no folder.
func checkPagePath(path string, inputs []string) error {
	if path == "" || path == "-" {
		return usage.Errorf("--save needs the name of a file, such as report.html")
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("cannot write %s: its folder is missing; create it first", path)
	}
	return stored.Distinct(path, inputs...)
}

// savePage writes a page, with the command line that made it and the version.
func savePage(cmd *cobra.Command, path string, page reports.Page) error {
	page.Command, page.Version = []string{cmd.Root().Name()}, version()
	for _, word := range os.Args[1:] {
		if flag, value, joined := strings.Cut(word, "="); joined && strings.HasPrefix(flag, "--") {
			word = flag + "=" + remote.Redact(value)
		}
		page.Command = append(page.Command, remote.Redact(word))
	}
	return reports.SavePage(path, page)
}
