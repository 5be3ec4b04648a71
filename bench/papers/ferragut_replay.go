package papers

import (
	"context"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

// ferragutTraffic is the paper's: Zipf rates that sum to 1, and room for a tenth of
// the objects. As in the paper, a replay knows each object's true rank.
type ferragutTraffic struct {
	generated generate.Workload
	// model has a group for each rank.
	model    *fit.Workload
	capacity float64
}

func newFerragutTraffic(s Settings, zipf float64, gaps generate.Gaps, law fit.Law) (t ferragutTraffic, err error) {
	objects := byScale(s, 200, 10_000, 10_000)
	t.generated = generate.Workload{Requests: byScale[int64](s, 4000, 4e5, 4e6), Objects: objects, Zipf: zipf, Gaps: gaps, Seed: s.Seed}
	t.capacity = float64(objects) / 10
	t.model, err = fit.Zipf(int64(objects), zipf, 1, law)
	return t, err
}

func ferragutLomax(s Settings, shape, zipf float64) (ferragutTraffic, error) {
	return newFerragutTraffic(s, zipf, generate.Gaps{Law: generate.Lomax, Shape: shape}, fit.Lomax{Shape: shape, Scale: 1})
}

// warmup is the requests that are not scored: ten for each object.
func (t ferragutTraffic) warmup() int64 { return 10 * int64(t.generated.Objects) }

// ferragutPolicy is a policy of the paper, or of our checks on it.
type ferragutPolicy string

const (
	ferragutOptimal     ferragutPolicy = "optimal"
	ferragutHard        ferragutPolicy = "hard capacity"
	ferragutStatic      ferragutPolicy = "static"
	ferragutLRU         ferragutPolicy = "LRU"
	ferragutChe         ferragutPolicy = "Che's timer"
	ferragutBounded     ferragutPolicy = "bounded timers"
	ferragutExponential ferragutPolicy = "exponential timers"
)

// solve returns the timers that predict a policy.
func (t ferragutTraffic) solve(ctx context.Context, policy ferragutPolicy) (*optimal.Solution, error) {
	switch policy {
	case ferragutStatic:
		return optimal.Static(t.model, t.capacity)
	case ferragutLRU, ferragutChe:
		return optimal.Che(ctx, t.model, t.capacity, optimal.Options{})
	case ferragutBounded:
		return optimal.Solve(ctx, t.model, t.capacity, t.bounds())
	default:
		return optimal.Solve(ctx, t.model, t.capacity, optimal.Options{Exponential: policy == ferragutExponential})
	}
}

func (t ferragutTraffic) bounds() optimal.Options {
	return optimal.Options{Shortest: 0.3 * t.capacity, Longest: 6 * t.capacity}
}

// ferragutRun is what a policy was expected to do, and what it did after the warm-up.
type ferragutRun struct {
	predicted *optimal.Solution
	hitRatio  float64
	// held is the objects stored at each multiple of ferragutSampling.
	held []float64
}

const ferragutSampling = 100 * time.Second

// run solves for each policy, and replays them on the same requests.
func (t ferragutTraffic) run(ctx context.Context, names ...ferragutPolicy) ([]ferragutRun, error) {
	runs := make([]ferragutRun, len(names))
	caches := make([]replay.Policy, len(names))
	for i, name := range names {
		solution, err := t.solve(ctx, name)
		if err != nil {
			return nil, err
		}
		runs[i].predicted = solution
		if caches[i], err = t.cache(ctx, name, solution); err != nil {
			return nil, err
		}
	}
	servers := make([]func(*trace.Batch), len(names))
	for i := range servers {
		servers[i] = t.server(caches[i], &runs[i])
	}
	return runs, t.generated.Each(ctx, func(b *trace.Batch) error {
		for _, serve := range servers {
			serve(b)
		}
		return nil
	})
}

func (t ferragutTraffic) cache(ctx context.Context, name ferragutPolicy, s *optimal.Solution) (replay.Policy, error) {
	if name == ferragutLRU {
		return unitPolicy(ctx, "lru", units.Bytes(t.capacity), false)
	}
	return ttl.Drawn{
		Mean:  func(rank trace.ObjectID, _ units.Bytes) units.Seconds { return units.Seconds(s.Timers[rank-1].Seconds) },
		Fixed: name != ferragutExponential, Extend: name == ferragutHard,
	}.New(spec.Setup{Capacity: units.Bytes(t.capacity), MeanCapacity: true, Seed: t.generated.Seed}), nil
}

// server returns a function that serves a batch, whose objects are ranks, and scores it in run.
func (t ferragutTraffic) server(policy replay.Policy, run *ferragutRun) func(*trace.Batch) {
	cache := replay.NewCache(policy)
	cache.Grow(t.generated.Objects + 1)
	var r replay.Request
	var sampleAt time.Duration
	return func(b *trace.Batch) {
		for i, rank := range b.Object {
			r = replay.Request{Object: rank, Size: 1, Time: b.Time[i], Position: b.First + int64(i)}
			scored := r.Position >= t.warmup()
			for ; sampleAt < r.Time; sampleAt += ferragutSampling {
				if cache.Advance(sampleAt); scored {
					run.held = append(run.held, float64(policy.Used()))
				}
			}
			cache.Advance(r.Time)
			if cache.Lookup(&r) == 0 {
				cache.Admit(&r)
			} else if scored {
				run.hitRatio += 1 / float64(t.generated.Requests-t.warmup())
			}
		}
	}
}

// line returns the hops for each request along a line of caches, as predicted and as replayed. The requests must be Poisson.
func (t ferragutTraffic) line(ctx context.Context) (predicted, replayed float64, err error) {
	s, predicted, err := optimal.Line(ctx, t.model, t.capacity, false)
	if err != nil {
		return 0, 0, err
	}
	// The longest gaps are the likeliest to span an end of the trace, so half of it is the warm-up.
	last, from := make([]time.Duration, t.generated.Objects+1), t.generated.Requests/2
	err = t.generated.Each(ctx, func(b *trace.Batch) error {
		for i, rank := range b.Object {
			if b.First+int64(i) >= from {
				replayed += math.Floor((b.Time[i] - last[rank]).Seconds() / s.Timers[rank-1].Seconds)
			}
			last[rank] = b.Time[i]
		}
		return nil
	})
	return predicted, replayed / float64(t.generated.Requests-from), err
}
