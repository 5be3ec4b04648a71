package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench/papers"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/usage"
)

func newPapersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "papers [NAME [TRACE...]]",
		Short: "Rerun the papers' experiments, and compare with their figures",
		Long: `Without a name, lists the experiments. NAME is an experiment, a paper's first
author for all of its experiments, or "all". Each prints its tables, then the
paper's figures beside ours, with the reason where they differ.

Some experiments take a trace of yours in place of the paper's private one.`,
		Example: `  cachecost papers
  cachecost papers neglia --plots figures
  cachecost papers neglia-costs access.log.gz`,
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			for _, e := range papers.All() {
				names = append(names, cobra.CompletionWithDesc(e.Name, e.Title))
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
	}
	run := papersRun{settings: papers.Settings{Scale: papers.Quick}, output: addOutputFlag(cmd)}
	addSeedFlag(cmd, &run.settings.Seed)
	textFlag(cmd, &run.settings.Scale, "scale", "scale", string(papers.Quick), "smoke (rough, at once), quick (seconds) or full (minutes)")
	completeWith(cmd, "scale", string(papers.Smoke), string(papers.Quick), string(papers.Full))
	cmd.Flags().StringVar(&run.plots, "plots", "", "draw each experiment's figure into this `folder`")
	cmd.Flags().StringVar(&run.plotFormat, "plot-format", "svg", "svg or png")
	completeWith(cmd, "plot-format", "svg", "png")
	cmd.RunE = run.run
	return cmd
}

type papersRun struct {
	settings          papers.Settings
	output            *reports.Format
	plots, plotFormat string
}

func (p *papersRun) run(cmd *cobra.Command, args []string) error {
	if kinds := []string{"svg", "png"}; !slices.Contains(kinds, p.plotFormat) {
		return usage.Unknown("plot format", p.plotFormat, kinds)
	}
	if len(args) == 0 {
		if p.plots != "" {
			return usage.Errorf("--plots needs an experiment: name one, a paper, or all")
		}
		return papers.WriteList(cmd.OutOrStdout(), *p.output, papers.All())
	}
	experiments, err := papers.Find(args[0])
	if err != nil {
		return err
	}
	p.settings.Traces = args[1:]
	if len(args) > 1 && !slices.ContainsFunc(experiments, func(e papers.Experiment) bool { return e.TakesTraces }) {
		return usage.Errorf("%s takes no trace: give one name alone, or see \"cachecost papers\" for those that do", args[0])
	}
	if len(experiments) > 1 && slices.Contains(p.settings.Traces, "-") {
		return usage.Errorf("standard input can be read only once: name one experiment, or give a file")
	}
	var results []papers.Result
	for i, e := range experiments {
		if len(args) > 1 && !e.TakesTraces {
			cmd.PrintErrf("left out %s, which takes no trace\n", e.Name)
			continue
		}
		if len(experiments) > 1 {
			cmd.PrintErrf("running %s (%d of %d)\n", e.Name, i+1, len(experiments))
		}
		result, err := e.Run(cmd.Context(), p.settings)
		if err == nil {
			err = p.plot(cmd, result)
		}
		if err != nil {
			return err
		}
		results = append(results, result)
	}
	return papers.Write(cmd.OutOrStdout(), *p.output, results...)
}

func (p *papersRun) plot(cmd *cobra.Command, result papers.Result) error {
	if p.plots == "" {
		return nil
	}
	path, err := result.SavePlot(p.plots, p.plotFormat)
	if err == nil && path != "" {
		_, err = fmt.Fprintf(cmd.ErrOrStderr(), "drew %s\n", path)
	}
	return err
}
