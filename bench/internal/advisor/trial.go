package advisor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// The registered policies that the search builds on.
const lruPolicy, nginxPolicy, timerPolicy = "lru", "nginx", "ttl"

// setup is one candidate cache.
type setup struct {
	choice policies.Choice
	cost   replay.Cost
	// size is that of the whole cache, before sampling. It means nothing with elastic storage.
	size    units.Bytes
	elastic bool
	// timers, if set, stands in for the policy.
	timers *classTimers
}

// builtIn returns a set-up for a policy whose text this package wrote.
func builtIn(text string) setup {
	choice, err := policies.Parse(text)
	if err != nil {
		panic(err) // a slip in this package, which any test meets
	}
	return setup{choice: choice}
}

func (s setup) at(size units.Bytes) setup {
	s.size = size
	return s
}

func (s setup) isNginx() bool { return s.choice.Spec.Name == nginxPolicy }

func (s setup) isNone() bool { return s.size == 0 && !s.elastic }

// trial is how a set-up did on one part of the trace.
type trial struct {
	setup
	replay.Score
	// cannot says why the policy did not run; the rest is then empty.
	cannot error
	bill   advice.Bill
	// paid is the bytes paid for, and keys the most that an nginx knew, both of the whole traffic.
	paid, keys float64
	// peakDisk is the most that an nginx held.
	peakDisk float64
	windows  []advice.Money
	// excess is how far the worst target is passed, as a share of no cache; 0 if all are met.
	excess float64
}

// beats reports whether t is the better choice: nearer to the targets, or else cheaper.
func (t *trial) beats(other *trial) bool {
	const sameExcess = 1e-4
	if (t.excess == 0) != (other.excess == 0) || math.Abs(t.excess-other.excess) > sameExcess {
		return t.excess < other.excess
	}
	return t.bill.Total < other.bill.Total
}

// part is a stretch of the trace to replay and bill.
type part struct {
	open     func() trace.Stream
	warmup   int64
	from, to time.Duration
	windows  int
	// choosing is set for the training share, where targets must be met with room for chance.
	choosing bool
}

func (p part) window() time.Duration { return (p.to-p.from)/time.Duration(p.windows) + 1 }

// monthFactor takes the part's misses to a month of the whole traffic. The
// training share may be a night or a rush hour, so it is billed at the whole trace's pace.
func (a *advisor) monthFactor(p part) float64 {
	if p.choosing {
		monthly := float64(a.Summary.Requests) * float64(advice.Month) / a.end.Seconds()
		return monthly / float64(a.training.requests-a.warm.requests) / a.sample
	}
	return float64(advice.Month) / (p.to - p.from).Seconds() / a.sample
}

// try replays set-ups on the training share, and bills its second half.
func (a *advisor) try(ctx context.Context, stage string, setups ...setup) ([]*trial, error) {
	trials, _, err := a.replay(ctx, part{
		open:   func() trace.Stream { return a.trainingStream(stage) },
		warmup: a.warm.requests, from: a.warm.until, to: a.training.until, windows: 1, choosing: true,
	}, setups)
	return trials, err
}

// replay returns a trial for each set-up, and the charges of an endless cache.
func (a *advisor) replay(ctx context.Context, p part, setups []setup) (trials []*trial, floor replay.Charges, err error) {
	lanes := make([]Lane, len(setups))
	for i, s := range setups {
		if s.isNone() {
			s = builtIn(lruPolicy)
		}
		trials, lanes[i] = append(trials, &trial{setup: s}), Lane{s.choice, a.capacity(s)}
	}
	waves, err := a.Waves(lanes, toBytes(a.sample*float64(a.wholeFootprint())))
	rest := trials
	for i := 0; err == nil && i < len(waves); i++ {
		floor, err = a.replayWave(ctx, p, rest[:waves[i]])
		rest = rest[waves[i]:]
	}
	return trials, floor, err
}

// capacity returns the cache that serves the sample.
func (a *advisor) capacity(s setup) units.Bytes {
	switch {
	case s.elastic:
		return units.MaxBytes
	case a.Summary.Sample != nil:
		return units.Bytes(a.Summary.Sample.Of(int64(s.size)))
	}
	return s.size
}

func (a *advisor) replayWave(ctx context.Context, p part, wave []*trial) (floor replay.Charges, err error) {
	var lanes []replay.Lane
	var running []*trial
	for _, t := range wave {
		policy, err := a.build(ctx, t.setup, p)
		if _, unfit := errors.AsType[*spec.CannotRunError](err); unfit {
			t.cannot = err
			continue
		} else if err != nil {
			return floor, fmt.Errorf("%s cannot run: %w", t.choice.Text, err)
		}
		lanes, running = append(lanes, replay.Lane{Name: t.choice.Text, Policy: policy, Optimize: t.cost}), append(running, t)
	}
	out, err := replay.Run(ctx, p.open(), lanes, replay.Settings{
		Costs: a.Costs, Warmup: units.Span{Requests: p.warmup}, Every: p.window(), Threads: a.Threads,
	})
	if err != nil {
		return floor, err
	}
	for i, t := range running {
		t.Score = out.Scores[i]
		a.price(t, lanes[i].Policy, p)
	}
	return out.Floor, nil
}

func (a *advisor) build(ctx context.Context, s setup, p part) (replay.Policy, error) {
	if s.timers != nil {
		return newMeter(newClassCache(s.timers), p), nil
	}
	given := spec.Setup{
		Capacity: a.capacity(s), MeanCapacity: s.elastic || s.isNginx(), Timed: true,
		Cost: replay.CostMiss, Costs: a.Costs, Seed: a.Seed,
	}
	if s.cost != "" {
		given.Cost = s.cost
	}
	if s.choice.Sight() == spec.Trained {
		given.History = a.history
	}
	policy, err := s.choice.New(ctx, given)
	if timed, ok := policy.(timedPolicy); ok && s.elastic {
		return newMeter(timed, p), err
	}
	return policy, err
}

// price fills in a replayed trial's bills.
func (a *advisor) price(t *trial, policy replay.Policy, p part) {
	if t.isNone() { // the engine keeps objects of size 0 even in a cache of size 0
		t.Charges = uncached(t.Charges)
		for i, w := range t.Windows {
			t.Windows[i] = uncached(w)
		}
	}
	t.paid = float64(t.size)
	if nginx, ok := policy.(interface{ Peaks() (units.Bytes, int) }); ok {
		disk, keys := nginx.Peaks()
		t.peakDisk, t.keys = float64(disk)/a.sample, float64(keys)/a.sample
		t.paid = max(t.paid, t.peakDisk)
	}
	metered, elastic := policy.(*meter)
	if elastic {
		t.paid = t.Mean / a.sample
	}
	t.bill = a.prices.Bill(t.paid, t.Charges, a.monthFactor(p))
	for i, w := range t.Windows {
		paid := t.paid
		if elastic {
			paid = metered.mean(i) / a.sample
		}
		t.windows = append(t.windows, a.prices.Bill(paid, w, a.monthFactor(p)*float64(p.windows)).Total)
	}
	for _, target := range a.Targets {
		share, _ := t.Cost.Get(target.Cost)
		if p.choosing {
			share = withMargin(share, t.Requests)
		}
		t.excess = max(t.excess, share-target.Most.Float())
	}
}

// withMargin adds two standard errors of the difference between two such samples.
func withMargin(share float64, requests int64) float64 {
	return share + 2*math.Sqrt(2*share*(1-min(share, 1))/float64(requests))
}

// uncached returns the charges of the same requests with no cache.
func uncached(c replay.Charges) replay.Charges {
	all := replay.Charges{Requests: c.Requests, Misses: c.Requests, Bytes: c.Bytes, MissedBytes: c.Bytes}
	if share, _ := c.Cost.Get(replay.CostTime); share > 0 {
		all.RetrievalSeconds = c.RetrievalSeconds / share
	}
	for _, cost := range replay.Costs() {
		if _, exists := c.Cost.Get(cost); exists {
			all.Cost.Set(cost, 1)
		}
	}
	return all
}
