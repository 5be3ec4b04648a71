// Command league replays every online policy on every trace in a folder, and
// prints the standings as Markdown. `make league` runs it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "league:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	l := league{log: stderr}
	flags := flag.NewFlagSet("league", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&l.folder, "traces", "", "the folder of traces, which is searched with its subfolders")
	flags.StringVar(&l.skip, "skip", "*synthetic*", "a pattern for the names of files to leave out")
	flags.Int64Var(&l.limit, "limit", 0, "replay at most this many requests of each trace (default all)")
	chosen := flags.String("policies", "", "the policies beside lru, fifo and hazard, with commas (default every online one)")
	sizes := flags.String("sizes", "0.1%,1%,10%", "shares of the footprint, with commas; one below 1% must hold 100 objects")
	timed := flags.Bool("time", true, "print the time column, which needs a quiet machine")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if l.folder == "" || flags.NArg() > 0 {
		return errors.New("name one folder of traces: make league TRACES=path/to/folder")
	}
	for text := range strings.SplitSeq(*sizes, ",") {
		share, err := units.ParseShare(text)
		if err != nil {
			return fmt.Errorf("-sizes: %w", err)
		}
		l.shares = append(l.shares, share)
	}
	if err := l.enter(strings.FieldsFunc(*chosen, func(r rune) bool { return r == ',' })); err != nil {
		return err
	}
	if err := l.play(ctx); err != nil {
		return err
	}
	return reports.WriteTables(stdout, reports.Markdown, l.standings(*timed), l.duels())
}
