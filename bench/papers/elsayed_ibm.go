package papers

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// The paper's trace has so many requests, its cache so many objects, and only objects with so many requests get a timer.
const elsayedRequests, elsayedCache, elsayedBusy = 1_000_000, 50, 15

func elsayedIBM(ctx context.Context, s Settings) (Result, error) {
	source := bench.Experiment{Traces: s.Traces, Read: trace.Options{UnitSize: true, Limit: elsayedRequests}}
	var notes []string
	if len(s.Traces) == 0 {
		source.Traces, source.Read.Stdin = []string{"-"}, elsayedStandIn(s.Seed, byScale(s, 5000, 200_000, elsayedRequests))
		notes = append(notes, "The traffic is generated. For the paper's, fetch a file of SNIA IOTTA's trace set 36305, and name it after the experiment.")
	}
	loaded, err := bench.Load(ctx, source)
	if err != nil {
		return Result{}, err
	}
	defer loaded.Close() //nolint:errcheck // nothing in it is needed again
	whole, err := elsayedSurvey(ctx, loaded.Stream())
	if err != nil {
		return Result{}, err
	}
	if whole.busy == 0 {
		return Result{}, usage.Errorf("no object has %d requests, so none gets a timer: give a longer trace", elsayedBusy)
	}
	summary := loaded.Summary()
	notes = append(append(notes, summary.Warnings...), fmt.Sprintf(
		"%s requests (at most the first %s) for %s objects, of which %s have %d or more. The hottest one's mean gap is %s. Delays are fixed, sizes are ignored, and a delayed hit is no hit.",
		units.Count(summary.Requests), units.Count(elsayedRequests), units.Count(summary.Objects), units.Count(whole.busy), elsayedBusy, units.Seconds(whole.gap.Seconds())))

	w, err := elsayedHitRatios(ctx, s, loaded, whole.gap, units.Span{Share: units.Whole}, "with timers fitted to the whole trace, as in the paper")
	if err != nil {
		return Result{}, err
	}
	result := w.result(notes, elsayedLead(w, "ttl-min", 0), elsayedLead(w, "ttl-min-extend", 1))

	train := units.Span{Share: 30 * units.Percent}
	if early, err := elsayedSurvey(ctx, trace.Head(loaded.Stream(), train.Resolve(summary.Requests))); err != nil || early.busy == 0 {
		result.Tables[0].Notes = append(result.Tables[0].Notes, "The first 30% is too short to fit timers to, so there is no test on unseen requests.")
		return result, err
	}
	if w, err = elsayedHitRatios(ctx, s, loaded, whole.gap, train, "with timers fitted to the first 30%, on the rest"); err != nil {
		return Result{}, err
	}
	unseen := w.result([]string{"The paper has no such test. An object that is not busy in the first part is never stored."})
	result.Tables, result.Charts = append(result.Tables, unseen.Tables...), append(result.Charts, unseen.Charts...)
	return result, nil
}

func elsayedHitRatios(ctx context.Context, s Settings, t *bench.Trace, gap time.Duration, train units.Span, how string) (*elsayedSweep, error) {
	w := &elsayedSweep{
		title: fmt.Sprintf("Hit ratio of a cache of %d objects, %s", elsayedCache, how), x: elsayedRatio,
		y:     plot.Axis{Label: "hit ratio", Unit: plot.InPercent},
		names: []string{"ttl-min", "ttl-min-extend", "ttl-min:delay=ignore", "lru", "fifo", "random"},
	}
	for _, ratio := range elsayedDelays(s) {
		c, err := t.Run(ctx, bench.Experiment{
			Policies: w.names, Sizes: []units.Size{units.Exactly(elsayedCache)}, Train: train, Bounds: bench.NoBounds, Seed: s.Seed,
			Delay: replay.Delay{Fixed: units.FromSeconds(ratio * gap.Seconds())},
		})
		if err != nil {
			return nil, err
		}
		var row []float64
		for _, r := range c.Results {
			hits := r.Requests - r.Misses
			if r.Delayed != nil {
				hits -= r.Delayed.Hits
			}
			row = append(row, float64(hits)/float64(r.Requests))
		}
		w.add(ratio, row...)
	}
	return w, nil
}

// elsayedLead sets a column beside the best of the three baselines, at the delay where it does worst.
func elsayedLead(w *elsayedSweep, name string, column int) Claim {
	const baselines = 3
	ours, best := math.Inf(1), 0.0
	for _, row := range w.rows {
		if other := slices.Max(row[len(row)-baselines:]); row[column]-other < ours-best {
			ours, best = row[column], other
		}
	}
	return claim(name+" against the best of LRU, FIFO and Random, at its worst delay", "more hits", w.versus(ours, best), ours > best,
		fmt.Sprintf("The paper does not name its file. Timers lose where hits come in short bursts, or to objects with under %d requests.", elsayedBusy))
}

// elsayedActivity is how many objects are busy, and the mean gap of the hottest while it is active.
type elsayedActivity struct {
	busy int
	gap  time.Duration
}

func elsayedSurvey(ctx context.Context, s trace.Stream) (a elsayedActivity, err error) {
	type seen struct {
		requests    int64
		first, last time.Duration
	}
	var objects []seen
	var hottest seen
	err = trace.Each(ctx, s, func(b *trace.Batch) error {
		objects = dense.Grow(objects, b.Objects)
		for i, id := range b.Object {
			o := &objects[id]
			if o.requests++; o.requests == 1 {
				o.first = b.Time[i]
			} else if o.requests == elsayedBusy {
				a.busy++
			}
			if o.last = b.Time[i]; o.requests > hottest.requests {
				hottest = *o
			}
		}
		return nil
	})
	a.gap = max(hottest.last-hottest.first, time.Millisecond) / time.Duration(max(hottest.requests-1, 1))
	return a, err
}

// elsayedStandIn writes lines in the IBM format with about the paper's mix: 580
// busy objects, and for 8% of the requests an object that never comes again.
func elsayedStandIn(seed uint64, requests int) *bytes.Buffer {
	const busy, once, meanGap = 580, 0.08, 100 // ms
	random := rand.New(rand.NewPCG(seed, 0))
	ranks, lines, now := rand.NewZipf(random, 1.01, 4, busy-1), new(bytes.Buffer), 0.0
	for n := range uint64(requests) {
		id := busy + n
		if now += meanGap * random.ExpFloat64(); random.Float64() >= once {
			id = ranks.Uint64()
		}
		fmt.Fprintf(lines, "%d REST.GET.OBJECT %016x 1000 0 999\n", int64(now), id)
	}
	return lines
}
