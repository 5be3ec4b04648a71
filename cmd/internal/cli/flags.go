package cli

import (
	"encoding"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// flagValue is a flag that a function sets. shown is the default in the help, and kind the name of its value.
type flagValue struct {
	set         func(string) error
	kind, shown string
}

func (v *flagValue) Set(text string) error { return v.set(text) }
func (v *flagValue) Type() string          { return v.kind }
func (v *flagValue) String() string        { return v.shown }

// textFlag adds a flag for a value that parses itself, such as units.Bytes or units.Span.
func textFlag(cmd *cobra.Command, into encoding.TextUnmarshaler, name, kind, shown, help string) {
	cmd.Flags().Var(&flagValue{func(text string) error { return into.UnmarshalText([]byte(text)) }, kind, shown}, name, help)
}

// listFlag adds a flag for a list split by commas. Giving it again adds to the list.
func listFlag[T any](cmd *cobra.Command, into *[]T, parse func(string) (T, error), name, shown, help string) {
	cmd.Flags().Var(&flagValue{func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			value, err := parse(strings.TrimSpace(item))
			if err != nil {
				return err
			}
			*into = append(*into, value)
		}
		return nil
	}, "list", shown}, name, help)
}

// durationFlag adds a flag that units.ParseDuration reads. Its default is *into.
func durationFlag(cmd *cobra.Command, into *time.Duration, name, help string) {
	shown := ""
	if *into != 0 {
		shown = into.String()
	}
	cmd.Flags().Var(&flagValue{func(text string) (err error) {
		*into, err = units.ParseDuration(text)
		return err
	}, "duration", shown}, name, help)
}

// wholeFlag adds a flag for a count, which may be written as 2e7. Its default is *into.
func wholeFlag[N int | int64](cmd *cobra.Command, into *N, name, help string) {
	cmd.Flags().Var(&flagValue{func(text string) error {
		n, err := strconv.ParseFloat(text, 64)
		if *into = N(n); err != nil || float64(*into) != n || n > 1<<53 {
			return usage.Errorf("write a whole number, such as 20000000 or 2e7")
		}
		return nil
	}, "count", strconv.FormatInt(int64(*into), 10)}, name, help)
}

// addOutputFlag adds --output, and returns where its value goes.
func addOutputFlag(cmd *cobra.Command) *reports.Format {
	format := new(reports.Text)
	textFlag(cmd, format, "output", "format", string(*format), "table, json, csv or markdown")
	completeWith(cmd, "output", string(reports.Text), string(reports.JSON), string(reports.CSV), string(reports.Markdown))
	return format
}

// addSeedFlag adds --seed. Its default is *seed.
func addSeedFlag(cmd *cobra.Command, seed *uint64) {
	cmd.Flags().Uint64Var(seed, "seed", *seed, "seed of all random choices")
}

// addTrainFlag adds --train. It refuses 0, which the library would take for the default.
func addTrainFlag(cmd *cobra.Command, into *units.Span, help string) {
	cmd.Flags().Var(&flagValue{func(text string) (err error) {
		if *into, err = units.ParseSpan(text); err == nil && into.IsZero() {
			return usage.Errorf("nothing can be learned from no requests: write a part of the trace such as 30%%, or all")
		}
		return err
	}, "span", "30%"}, "train", help)
}

// addCostFlags adds the flags of the cost model, and sets m to the default one.
func addCostFlags(cmd *cobra.Command, m *replay.CostModel) {
	*m = replay.DefaultCostModel()
	d := &m.Disk
	durationFlag(cmd, &m.Latency, "latency", "retrieval time of a miss that logged none, before its bytes")
	textFlag(cmd, &m.Bandwidth, "bandwidth", "rate", m.Bandwidth.String(), "speed of such a retrieval")
	durationFlag(cmd, &d.Seek, "hdd-seek", "disk model: seek time for each block")
	durationFlag(cmd, &d.Rotation, "hdd-rotation", "disk model: rotation time for each block")
	textFlag(cmd, &d.Block, "hdd-block", "size", d.Block.String(), "disk model: block size")
	textFlag(cmd, &d.Rate, "hdd-rate", "rate", d.Rate.String(), "disk model: transfer rate")
	cmd.Flags().Float64Var((*float64)(&d.ReadSeek), "hdd-read-seek", float64(d.ReadSeek), "disk model: seconds of seeking for each MB read")
	durationFlag(cmd, &d.Overhead, "hdd-overhead", "disk model: time for each request")
}

// checkPlot refuses a --plot of an unknown kind, or one that would replace the command's other output.
func checkPlot(picture, other string) error {
	if err := plot.CheckPath(picture); err != nil {
		return err
	}
	if filepath.Clean(picture) == filepath.Clean(other) {
		return usage.Errorf("%s is named for two outputs: give --plot a file of its own", picture)
	}
	return nil
}

// completeWith has the shell offer words for a flag.
func completeWith(cmd *cobra.Command, flag string, words ...string) {
	if err := cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)); err != nil {
		panic(fmt.Sprintf("completion of --%s: %v", flag, err)) // a slip in this package, which any test meets
	}
}

// needTraces is the Args check of a command that reads TRACE...
func needTraces(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return usage.Errorf("name a trace file, or - for standard input")
	}
	return nil
}
