package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/stored"
)

func newFitCommand() *cobra.Command {
	var e bench.Experiment
	var save, picture string
	cmd := &cobra.Command{
		Use:   "fit TRACE...",
		Short: "Fit laws to a trace's gaps, popularity and sizes",
		Long: `Fit finds the laws that best describe the time between two requests for an
object, the popularity of objects and their sizes, and says whether the traffic
is bursty. A saved model holds no key of the trace. 'cachecost optimize --model'
derives timers from it, and 'cachecost generate --model' a synthetic twin.`,
		Example: `  cachecost fit access.log.gz
  cachecost fit trace.csv --save model.json --plot fit.svg`,
		Args: needTraces,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&save, "save", "", "write the model to this `file`")
	cmd.Flags().StringVar(&picture, "plot", "", "draw survival, hazard and popularity in this SVG or PNG `file`")
	addTraceFlags(cmd, &e.Read)
	addMemoryFlag(cmd, &e.Memory)
	output := addOutputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkFitOutputs(save, picture, args); err != nil {
			return err
		}
		report, finish := showProgress(cmd)
		e.Traces, e.Progress = args, report
		model, err := bench.Fit(cmd.Context(), e)
		finish()
		if err == nil && save != "" {
			err = bench.SaveModel(save, model)
		}
		if err == nil && picture != "" {
			err = plot.Save(picture, reports.ModelCharts(model)...)
		}
		if err != nil {
			return err
		}
		warn(cmd, model.Trace.Warnings)
		return reports.WriteModel(cmd.OutOrStdout(), *output, model)
	}
	return cmd
}

func checkFitOutputs(save, picture string, traces []string) error {
	if save != "" {
		if err := stored.Distinct(save, traces...); err != nil {
			return err
		}
	}
	if picture == "" {
		return nil
	}
	if err := checkPlot(picture, save); err != nil {
		return err
	}
	return stored.Distinct(picture, append([]string{save}, traces...)...)
}
