// Command growth runs the commands that read a trace on a short one and on one
// ten times as long over the same objects, and prints how their CPU time and
// peak memory grow, as Markdown. `make bench-growth` runs it.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/bench/internal/measure"
	"github.com/cachecost/cachecost/trace/units"
)

const factor = 10

type settings struct {
	cachecost, commands, policies string
	requests, objects             int64
	stdin                         bool
}

func main() {
	var s settings
	flag.StringVar(&s.cachecost, "cachecost", "bin/cachecost", "the built command")
	flag.Int64Var(&s.requests, "requests", 2_500_000, "requests in the shorter trace")
	flag.Int64Var(&s.objects, "objects", 100_000, "objects in both traces")
	flag.StringVar(&s.commands, "commands", "stats,fit,curve,replay,report", "commands to run")
	flag.StringVar(&s.policies, "policies", "", "policies for curve, replay and report (default their own)")
	flag.BoolVar(&s.stdin, "stdin", false, "give the traces on standard input")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := s.run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench-growth:", err)
		os.Exit(1)
	}
}

func (s settings) run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "cachecost-growth-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	var traces [2]string
	for i, requests := range []int64{s.requests, factor * s.requests} {
		traces[i] = filepath.Join(dir, strconv.Itoa(i)+".oracleGeneral")
		if _, _, err := measure.Run(exec.CommandContext(ctx, s.cachecost, "generate", traces[i], "--requests", fmt.Sprint(requests),
			"--objects", fmt.Sprint(s.objects), "--zipf", "0.8", "--rate", "1000", "--time-resolution", "1s",
			"--object-sizes", "lognormal:median=10kB:sigma=1.5:max=1GB", "--scatter-keys")); err != nil {
			return err
		}
	}
	fmt.Printf("%s → %s Zipf 0.8 requests over %s objects.\n\n", units.Count(s.requests), units.Count(factor*s.requests), units.Count(s.objects))
	fmt.Print("| Command | CPU time | Ratio | Peak memory | Ratio |\n|---|--:|--:|--:|--:|\n")
	for command := range strings.SplitSeq(s.commands, ",") {
		short, err := s.measure(ctx, command, traces[0])
		if err != nil {
			return err
		}
		long, err := s.measure(ctx, command, traces[1])
		if err != nil {
			return err
		}
		fmt.Printf("| `%s` | %s → %s | %.1f | %s → %s | %.2f |\n", command,
			measure.Seconds(short.CPU), measure.Seconds(long.CPU), float64(long.CPU)/float64(short.CPU),
			measure.Memory(short.Peak), measure.Memory(long.Peak), float64(long.Peak)/float64(short.Peak))
	}
	return nil
}

func (s settings) measure(ctx context.Context, command, trace string) (measure.Usage, error) {
	cmd := exec.CommandContext(ctx, s.cachecost, command, trace)
	if s.stdin {
		file, err := os.Open(trace)
		if err != nil {
			return measure.Usage{}, err
		}
		defer func() { _ = file.Close() }() // only read
		cmd.Args[2], cmd.Stdin = "-", file
	}
	if s.policies != "" && command != "stats" && command != "fit" {
		cmd.Args = append(cmd.Args, "--policies", s.policies)
	}
	if command == "report" {
		cmd.Args = append(cmd.Args, "--save", trace+".html")
	}
	_, used, err := measure.Run(cmd)
	return used, err
}
