// Command peer times cachecost beside libCacheSim's cachesim, whole process, on
// the same files, and prints a Markdown table. `make bench-peer` runs it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
)

type settings struct {
	cachecost, cachesim string
	rows, realTrace     string
	requests, objects   int64
	runs                int
}

func main() {
	var s settings
	flag.StringVar(&s.cachecost, "cachecost", "bin/cachecost", "the built command")
	flag.StringVar(&s.cachesim, "cachesim", os.Getenv("CACHESIM"), "libCacheSim's cachesim (default $CACHESIM)")
	flag.StringVar(&s.rows, "rows", "all", "rows to run: all, policies (each shared policy), or any of "+strings.Join(rowNames(), ","))
	flag.StringVar(&s.realTrace, "trace", "", "a real trace, in any format, for the rows real and real-sweep")
	flag.Int64Var(&s.requests, "requests", 20e6, "requests in the generated trace")
	flag.Int64Var(&s.objects, "objects", 0, "objects in the generated trace (default a tenth of the requests)")
	flag.IntVar(&s.runs, "runs", 5, "pairs of runs for each row")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench-peer:", err)
		os.Exit(1)
	}
}

func (s settings) run(ctx context.Context) (err error) {
	if s.cachesim == "" {
		return errors.New("set CACHESIM to the path of cachesim, built from github.com/1a1a11a/libCacheSim")
	}
	if s.runs < 1 {
		return errors.New("-runs must be 1 or more")
	}
	if s.objects == 0 {
		s.objects = max(1, s.requests/10)
	}
	rows, err := chooseRows(s.rows, s.realTrace != "")
	if err != nil {
		return err
	}
	for _, program := range []*string{&s.cachecost, &s.cachesim} {
		if *program, err = exec.LookPath(*program); err != nil {
			return err
		}
		if *program, err = filepath.Abs(*program); err != nil {
			return err
		}
	}
	dir, err := os.MkdirTemp("", "cachecost-peer-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	b := &bench{settings: s, dir: dir, inputs: map[fileName]input{}}
	var outcomes []outcome
	var failures []error
	for _, r := range rows {
		fmt.Fprintln(os.Stderr, "running", r.name)
		o, err := b.compare(ctx, r)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("row %s: %w", r.name, err))
			o = outcome{row: r, failed: true}
		}
		outcomes = append(outcomes, o)
	}
	fmt.Print(b.markdown(outcomes))
	return errors.Join(failures...)
}
