package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// sheet collects the scores of a lineup's lanes, wave by wave, into a comparison.
type sheet struct {
	*lineup
	lanes    []*laneOrder
	warmup   units.Span
	training int64
	outcome  *replay.Outcome // of any wave: all but the scores is the same in each
	leftOut  []replay.LeftOut
}

// prepare settles the warm-up, and gives each lane what its policy may see of t.
func (s *sheet) prepare(ctx context.Context, t *feed.Trace) error {
	s.warmup = s.Warmup.Resolve(t.Summary.Requests)
	if s.sees(spec.Trained) {
		var err error
		if s.training, err = feed.RequestsIn(ctx, s.Train, t.Stream, t.Summary.Requests); err != nil {
			return err
		}
		warmup, err := feed.RequestsIn(ctx, s.Warmup, t.Stream, t.Summary.Requests)
		if err != nil {
			return err
		}
		if s.Train.Share != units.Whole && s.training > warmup {
			s.warmup = units.Span{Requests: s.training}
		}
	}
	whole := spec.NewHistory(t.Stream)
	first := spec.NewHistory(func() trace.Stream { return trace.Head(t.Stream(), units.Span{Requests: s.training}) })
	for _, lane := range s.lanes {
		switch sight := lane.entry.Sight(); {
		case sight == spec.Trained && s.Train.Share != units.Whole:
			lane.setup.History = first
		case sight != spec.Online:
			lane.setup.History, lane.result.SeesFuture = whole, true
		}
	}
	if s.sees(spec.NextUse) {
		return t.Spool.LookAhead(ctx)
	}
	return nil
}

func (s *sheet) replayWave(ctx context.Context, stream trace.Stream, wave []*laneOrder) error {
	built, failures := make([]replay.Policy, len(wave)), make([]error, len(wave))
	var builders errgroup.Group
	builders.SetLimit(s.Read.Threads)
	for i, lane := range wave {
		builders.Go(func() error {
			built[i], failures[i] = lane.entry.New(ctx, lane.setup)
			return context.Cause(ctx)
		})
	}
	if err := builders.Wait(); err != nil {
		return err
	}
	var lanes []replay.Lane
	var running []*laneOrder
	for i, lane := range wave {
		cannot, unfit := errors.AsType[*spec.CannotRunError](failures[i])
		switch {
		case unfit && lane.entry.optional:
			s.leftOut = append(s.leftOut, replay.LeftOut{Policy: lane.entry.Text, Reason: cannot.Reason})
		case failures[i] != nil:
			return fmt.Errorf("%s cannot run: %w", lane.name(), failures[i])
		default:
			lanes = append(lanes, replay.Lane{Name: lane.name(), Policy: built[i], Optimize: lane.setup.Cost})
			running = append(running, lane)
		}
	}
	outcome, err := replay.Run(ctx, stream, lanes, replay.Settings{
		Costs: s.Costs, Warmup: s.warmup, Every: s.Every, MaxWindows: s.MaxWindows, Delay: s.Delay, Threads: s.Read.Threads,
	})
	if err != nil {
		return err
	}
	s.outcome = outcome
	for i, lane := range running {
		lane.result.Score, lane.ran = outcome.Scores[i], true
		if r := &lane.result; !r.MeanCapacity && r.Peak > lane.setup.Capacity {
			return fmt.Errorf("%s held %d bytes in a cache of %d, so its results would be wrong: mend the policy, and check it with policytest.Run",
				lane.name(), r.Peak, lane.setup.Capacity)
		}
	}
	return nil
}

func (s *sheet) comparison(summary trace.Summary) (*replay.Comparison, error) {
	return s.conclude(s.tally(summary))
}

// tally gathers the results of the lanes that ran, which may be none.
func (s *sheet) tally(summary trace.Summary) *replay.Comparison {
	c := &replay.Comparison{
		Schema: replay.Schema, Trace: summary, NoCache: s.outcome.NoCache, Floor: s.outcome.Floor,
		Warnings: append([]string{}, summary.Warnings...), Bounds: []replay.Bounds{},
		LeftOut: append([]replay.LeftOut{}, distinct(s.leftOut)...),
		Scoring: s.scoring(summary),
	}
	for rest := s.lanes; len(rest) > 0; {
		seeds := 1
		for seeds < len(rest) && rest[seeds].repeat > 0 {
			seeds++
		}
		if !slices.ContainsFunc(rest[:seeds], func(l *laneOrder) bool { return !l.ran }) {
			c.Results = append(c.Results, rest[0].result)
			c.Results[len(c.Results)-1].Repeats = overSeeds(rest[:seeds])
		}
		rest = rest[seeds:]
	}
	return c
}

// conclude finishes a comparison that holds the results of the whole lineup.
func (l *lineup) conclude(c *replay.Comparison) (*replay.Comparison, error) {
	if len(c.Results) == 0 {
		return nil, usage.Errorf("no policy can run on this trace")
	}
	c.Warnings = append(c.Warnings, l.doubts(c.Trace)...)
	return c, nil
}

func (s *sheet) scoring(summary trace.Summary) replay.Scoring {
	scoring := replay.Scoring{
		WarmupRequests: summary.Requests - s.outcome.NoCache.Requests, TrainingRequests: s.training,
		Start: units.Seconds(s.outcome.Start.Seconds()), End: units.Seconds(s.outcome.End.Seconds()),
		Costs: s.Costs, Seed: s.Seed,
	}
	if s.Every > 0 {
		scoring.Window = new(units.Seconds(s.Every.Seconds()))
	}
	if !s.Delay.IsZero() {
		scoring.Delay = &s.Delay
	}
	return scoring
}

// doubts names the settings that give a result which the user may not have meant.
func (l *lineup) doubts(summary trace.Summary) (warnings []string) {
	// Below this many objects of mean size, a sampled cache is too coarse a model of the whole.
	const fewestSampled = 100
	meanSize := float64(summary.Footprint) / float64(max(summary.Objects, 1))
	for _, size := range distinct(l.Sizes) {
		whole, replayed := feed.Capacities(size, summary)
		if summary.Sample != nil && whole > 0 && float64(replayed) < fewestSampled*meanSize {
			warnings = append(warnings, fmt.Sprintf("at size %s the sampled cache holds only about %.0f objects, so its results are rough: raise --sample", size, float64(replayed)/meanSize))
		} else if replayed == 0 && size.IsShare() {
			warnings = append(warnings, fmt.Sprintf("%s of the footprint rounds down to a cache of size 0: give larger --sizes", size))
		}
	}
	if !summary.Timed() && l.namesDuration() {
		warnings = append(warnings, untimedWarning)
	}
	if l.Capacity == MeanCapacity && !slices.ContainsFunc(l.entries, func(e entry) bool { return e.Spec.Elastic }) {
		warnings = append(warnings, "--capacity mean changes nothing, as no timer policy was replayed")
	}
	return warnings
}

const untimedWarning = "the trace has no timestamps, so a duration counts requests, one for each second"

func (e *Experiment) namesDuration() bool {
	return e.Every > 0 || e.Warmup.Duration > 0 || e.Train.Duration > 0 || !e.Delay.IsZero()
}

// overSeeds sums up lanes that differ only in their seed. It is nil for one lane.
func overSeeds(lanes []*laneOrder) *replay.Repeats {
	if len(lanes) < 2 {
		return nil
	}
	n := float64(len(lanes))
	student := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	r := &replay.Repeats{Seeds: len(lanes)}
	for _, cost := range replay.AllCosts() {
		var shares []float64
		for _, lane := range lanes {
			if share, ok := lane.result.Cost.Get(cost); ok {
				shares = append(shares, share)
			}
		}
		if len(shares) > 0 {
			mean, variance := stat.MeanVariance(shares, nil)
			r.Mean.Set(cost, mean)
			r.Margin.Set(cost, student*math.Sqrt(max(variance, 0)/n))
		}
	}
	return r
}
