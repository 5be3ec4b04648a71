package cli

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func newGenerateCommand() *cobra.Command {
	w := generate.Workload{Requests: 1e6, Objects: 1e5, Zipf: 0.8, Rate: 1}
	var to export.Target
	cmd := &cobra.Command{
		Use:   "generate OUT",
		Short: "Write a synthetic trace",
		Long: `Generate writes a seeded trace with Zipf popularity. An object's key is its rank.
With --model it writes a twin of a fitted trace, which holds none of its keys.

OUT's extension names the format: .tr, .csv, .oracleGeneral, .arrow or .parquet,
then .zst or .gz to compress. OUT may be - for standard output.

Gap laws, each stretched to the object's own rate:
  poisson   lomax:shape=2   weibull:shape=0.5   uniform
  hyperexponential:cv=4   hyperexponential:weights=0.9/0.1:means=1/100

Size laws; lognormal and pareto also take max:
  4KiB   uniform:min=1kB:max=1MB   loguniform:min=1kB:max=1MB
  lognormal:median=10kB:sigma=1.5   pareto:min=1kB:shape=1.5`,
		Example: `  cachecost generate zipf.csv --requests 100000 --objects 10000 --zipf 0.8
  cachecost generate bursty.tr.zst --gaps weibull:shape=0.5 --object-sizes lognormal --rate 200
  cachecost generate twin.csv --model model.json
  cachecost generate - --requests 1e7 | cachecost replay - --policies lru --sizes 10000`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("name one file to write, or - for standard output")
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	wholeFlag(cmd, &w.Requests, "requests", "length of the trace")
	wholeFlag(cmd, &w.Objects, "objects", "number of objects; the rare ones may never be requested")
	flags.Float64Var(&w.Zipf, "zipf", w.Zipf, "exponent of popularity; 0 makes all objects equal")
	textFlag(cmd, &w.Gaps, "gaps", "law", w.Gaps.String(), "law of the time between two requests for an object")
	textFlag(cmd, &w.Sizes, "object-sizes", "law", w.Sizes.String(), "law of object sizes")
	flags.Float64Var(&w.Rate, "rate", w.Rate, "requests a second, of all objects together")
	addSeedFlag(cmd, &w.Seed)
	addTargetFlags(cmd, &to, "format")
	scatter := flags.Bool("scatter-keys", false, "spread the keys over 63 bits, as hashed keys are")
	model := flags.String("model", "", "write a twin of the trace behind a `file` saved by fit, by default as long as that trace")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if w.Rate == 0 {
			return usage.Errorf("--rate must be above 0")
		}
		if *scatter {
			to.Keys = export.ScatteredKeys
		}
		if flags.Changed("model") {
			return generateTwin(cmd, args[0], *model, w, to)
		}
		return writeTrace(cmd, args[0], to, func(to export.Target) (*export.Report, error) {
			return bench.Generate(cmd.Context(), w, to)
		})
	}
	return cmd
}

// generateTwin takes only the length and the seed from w.
func generateTwin(cmd *cobra.Command, path, modelPath string, w generate.Workload, to export.Target) error {
	for _, flag := range []string{"objects", "zipf", "gaps", "object-sizes", "rate"} {
		if cmd.Flags().Changed(flag) {
			return usage.Errorf("the model describes the traffic: drop --%s or --model", flag)
		}
	}
	if w.Requests < 1 {
		return usage.Errorf("cannot generate %d requests: ask for 1 or more", w.Requests)
	}
	if !cmd.Flags().Changed("requests") {
		w.Requests = 0
	}
	if err := stored.Distinct(path, modelPath); err != nil {
		return err
	}
	model, err := bench.LoadModel(modelPath)
	if err != nil {
		return err
	}
	return writeTrace(cmd, path, to, func(to export.Target) (*export.Report, error) {
		return bench.GenerateTwin(cmd.Context(), model, bench.TwinOptions{Requests: w.Requests, Seed: w.Seed}, to)
	})
}

// addTargetFlags adds the flags of a command that writes a trace.
func addTargetFlags(cmd *cobra.Command, to *export.Target, formatFlag string) {
	cmd.Flags().StringVar(&to.Format, formatFlag, "", "`name` of the format to write: "+strings.Join(export.Formats(), ", ")+" (default by OUT's extension; csv for -)")
	completeWith(cmd, formatFlag, export.Formats()...)
	durationFlag(cmd, &to.Resolution, "time-resolution", "round times down to multiples of this, such as 1s")
}

// writeTrace runs write with a progress bar, and says what came of it.
func writeTrace(cmd *cobra.Command, path string, to export.Target, write func(export.Target) (*export.Report, error)) error {
	to.Path, to.Stdout = path, cmd.OutOrStdout()
	progress, finish := showProgress(cmd)
	if path == "-" {
		if text := to.Format == "" || to.Format == "csv" || to.Format == "tr" || to.Format == "time-id-size"; !text && term.IsTerminal(int(os.Stdout.Fd())) {
			return usage.Errorf("only csv and time-id-size are written to a terminal: name a file, or add a pipe")
		}
		progress = nil // the terminal belongs to the rows, or to the program that reads them
	}
	to.Progress = progress
	report, err := write(to)
	finish()
	if err != nil {
		return err
	}
	warn(cmd, report.Warnings)
	if path != "-" {
		say(cmd.ErrOrStderr(), "wrote "+units.Count(report.Rows)+" rows to "+path+" as "+report.Format)
	}
	return nil
}
