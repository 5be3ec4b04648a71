package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	lru, fifo, hazard, boundedHazard = "lru", "fifo", "hazard", "hazard:history=4"

	fewestRequests = 20_000
	// fewestCached is how many objects of mean size a size below 1% must hold to be played.
	fewestCached = 100
)

// league is the policies, and what each cost in each case.
type league struct {
	folder, skip string
	limit        int64
	shares       []units.Share
	log          io.Writer

	entrants []policies.Choice
	played   map[fingerprint]string // the file of each trace
	cases    []*contest
}

// fingerprint tells one trace from another, whatever their formats.
type fingerprint struct {
	requests, objects int64
	footprint         units.Bytes
}

// contest is one case: a trace, a size and a cost.
type contest struct {
	trace string
	share units.Share
	cost  replay.Cost
	// bound is the least cost that any policy could have, or 0 where none is known.
	bound float64
	// runs lacks the policies that cannot run in this case.
	runs map[string]outcome
}

type outcome struct {
	cost     float64 // misses or missed bytes
	metadata *float64
	elapsed  time.Duration
}

// enter takes the named policies, or else all that need no training, no sight of the future and no timer.
func (l *league) enter(names []string) error {
	if len(names) == 0 {
		for _, p := range policies.All() {
			if c, err := policies.Parse(p.Name); err == nil && c.Sight() == spec.Online && p.Family != spec.Timers {
				names = append(names, p.Name)
			}
		}
		names = append(names, boundedHazard)
	}
	for _, name := range append([]string{lru, fifo, hazard}, names...) {
		c, err := policies.Parse(name)
		switch {
		case err != nil:
			return err
		case c.Sight() != spec.Online:
			return fmt.Errorf("%s is not online: leave it out of -policies", c.Text)
		case !slices.ContainsFunc(l.entrants, func(e policies.Choice) bool { return e.Text == c.Text }):
			l.entrants = append(l.entrants, c)
		}
	}
	return nil
}

func (l *league) play(ctx context.Context) error {
	l.played = map[fingerprint]string{}
	// The separator makes the walk follow a folder that is a link.
	err := filepath.WalkDir(l.folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if skip, err := filepath.Match(l.skip, entry.Name()); err != nil {
			return fmt.Errorf("-skip %q: %w", l.skip, err)
		} else if skip {
			l.note(path, "left out by -skip")
			return nil
		}
		return l.playFile(ctx, path)
	})
	if err == nil && len(l.cases) == 0 {
		return fmt.Errorf("%s holds no trace of %s requests or more that is large enough for -sizes", l.folder, units.Count(fewestRequests))
	}
	return err
}

func (l *league) note(path, text string) {
	_, _ = fmt.Fprintln(l.log, trace.Printable(path+": "+text)) // the tables do not depend on the log
}

func (l *league) playFile(ctx context.Context, path string) (err error) {
	t, err := l.load(ctx, path)
	if err != nil {
		l.note(path, "left out: "+strings.TrimPrefix(err.Error(), path+": "))
		return context.Cause(ctx)
	}
	defer func() { err = errors.Join(err, t.Close()) }()
	s := t.Summary()
	id := fingerprint{s.Requests, s.Objects, s.Footprint}
	switch {
	case s.Requests < fewestRequests:
		l.note(path, "left out: only "+units.Count(s.Requests)+" requests")
		return nil
	case l.played[id] != "":
		l.note(path, "left out: the same trace as "+l.played[id])
		return nil
	}
	if l.played[id], err = filepath.Rel(l.folder, path); err != nil {
		return err
	}
	l.note(path, "replaying "+units.Count(s.Requests)+" requests, read as "+s.Format)
	for _, share := range l.shares {
		if share >= units.Percent || share.Of(s.Objects) >= fewestCached {
			if err := l.playSize(ctx, t, filepath.ToSlash(l.played[id]), share); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
	}
	return nil
}

// load reads a trace in the format that its bytes tell. Those of cache2k tell none, so its files are known by name.
func (l *league) load(ctx context.Context, path string) (*bench.Trace, error) {
	e := bench.Experiment{Traces: []string{path}, Read: trace.Options{Limit: l.limit}}
	t, err := bench.Load(ctx, e)
	if err != nil && strings.Contains(filepath.Base(path), ".trace") && strings.Contains(err.Error(), "cache2k") {
		e.Read.Format = "cache2k"
		return bench.Load(ctx, e)
	}
	return t, err
}

func (l *league) playSize(ctx context.Context, t *bench.Trace, name string, share units.Share) error {
	e := bench.Experiment{Policies: []string{lru}, Sizes: []units.Size{units.OfFootprint(share)}, Bounds: bench.WithBounds}
	bounded, err := t.Run(ctx, e)
	if err != nil {
		return err
	}
	bound := float64(max(bounded.Bounds[0].PFOOMisses, bounded.Floor.Misses))
	cases := []*contest{{name, share, replay.CostMiss, bound, map[string]outcome{}}}
	if !t.Summary().UnitSize {
		cases = append(cases, &contest{name, share, replay.CostBytes, 0, map[string]outcome{}})
	}
	e.Bounds, e.Read.Threads = bench.NoBounds, 1
	for _, entrant := range l.entrants {
		if err := playPolicy(ctx, t, e, entrant, cases); err != nil {
			return err
		}
	}
	l.cases = append(l.cases, cases...)
	return nil
}

// playPolicy replays one lane at a time, so that each can be timed.
func playPolicy(ctx context.Context, t *bench.Trace, e bench.Experiment, p policies.Choice, cases []*contest) error {
	var result replay.Result
	var elapsed time.Duration
	for i, c := range cases {
		if i == 0 || p.Spec.UsesCost {
			e.Policies, e.Optimize = []string{p.Text}, []replay.Cost{c.cost}
			start := time.Now()
			comparison, err := t.Run(ctx, e)
			if _, cannot := errors.AsType[*spec.CannotRunError](err); cannot {
				return nil
			} else if err != nil {
				return err
			}
			result, elapsed = comparison.Results[0], time.Since(start)
		}
		cost := float64(result.Misses)
		if c.cost == replay.CostBytes {
			cost = float64(result.MissedBytes)
		}
		c.runs[p.Text] = outcome{cost, result.MetadataPerObject, elapsed}
	}
	return nil
}
