package ttl

import (
	"context"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

func delaySpecs() []spec.Policy {
	return []spec.Policy{
		drawnSpec("ttl-min", false, "Random timers fitted to each object's rate and fetch delay; a full cache drops the earliest deadline"),
		drawnSpec("ttl-min-extend", true, "As ttl-min, but an object stays past its deadline until its room is needed"),
	}
}

func drawnSpec(name string, extend bool, summary string) spec.Policy {
	return spec.Policy{
		Name: name, Family: spec.Timers, Summary: summary, Source: "Elsayed, Geyer and Rizk",
		Random: true, Elastic: !extend, Sight: spec.Always(spec.Trained), BytesPerObject: 88, BytesPerResident: 48,
		Params: []spec.Param{
			{Name: "alpha", Doc: "fairness: 0 maximises hits, and 1 (the default) is proportionally fair", Check: spec.Number(0, hierarchy.MaxAlpha)},
			{Name: "delay", Default: "know", Doc: "whether the timers know or ignore the fetch delay", Check: spec.OneOf("know", "ignore")},
			{Name: "min-requests", Doc: "an object with fewer requests in training is never stored (default 15)", Check: spec.Integer(1, math.MaxInt32)},
			{Name: "max", Doc: "a cap on the mean timer, so that no object is pinned after its requests stop", Check: spec.Duration},
			{Name: "timer", Default: "drawn", Doc: "drawn from an exponential law, or fixed", Check: spec.OneOf("drawn", "fixed")},
		},
		New: func(ctx context.Context, s spec.Setup) (replay.Policy, error) {
			seen, err := spec.Learn(s.History, "ttl-min activity", func() ([]activity, error) { return tallyActivity(ctx, s) })
			if err != nil {
				return nil, err
			}
			timers, err := activityTimers(seen, s)
			if err != nil {
				return nil, err
			}
			mean := func(id trace.ObjectID, _ units.Bytes) units.Seconds {
				if int(id) >= len(timers) {
					return 0
				}
				return timers[id]
			}
			return Drawn{Mean: mean, Extend: extend, Fixed: s.Args.Text("timer") == "fixed"}.New(s), nil
		},
	}
}

// activity is what the training share shows of one object.
type activity struct {
	requests    int64
	size        units.Bytes
	first, last time.Duration
	retrieval   float64 // seconds, summed over the requests
}

// rate is the object's rate while it was active, which may be a short part of the trace.
func (a activity) rate(whole time.Duration) float64 {
	if a.requests == 1 {
		return 1 / max(whole, time.Millisecond).Seconds()
	}
	return float64(a.requests-1) / max(a.last-a.first, time.Millisecond).Seconds()
}

func tallyActivity(ctx context.Context, s spec.Setup) (seen []activity, err error) {
	err = trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
		seen = dense.Grow(seen, b.Objects)
		for i, id := range b.Object {
			if !b.OpAt(i).IsRequest() {
				continue
			}
			a := &seen[id]
			if a.requests == 0 {
				a.first = b.Time[i]
			}
			a.requests++
			a.size, a.last = max(a.size, b.Size[i]), b.Time[i]
			a.retrieval += s.Costs.Of(replay.CostTime, b, i)
		}
		return nil
	})
	return seen, err
}

// activityTimers shares the cache among the busy objects by their request
// counts, and gives each the timer that its own rate and delay need for its share.
func activityTimers(seen []activity, s spec.Setup) ([]units.Seconds, error) {
	alpha, enough, longest := 1.0, int64(15), units.Seconds(math.Inf(1))
	if s.Args.Has("alpha") {
		alpha = s.Args.Float("alpha")
	}
	if s.Args.Has("min-requests") {
		enough = int64(s.Args.Int("min-requests"))
	}
	if limit := s.Args.Duration("max"); s.Args.Has("max") && limit != units.Forever {
		longest = units.Seconds(limit.Seconds())
	}
	var ids []int
	var weights, sizes []float64
	var most int64
	var whole time.Duration
	for id, a := range seen {
		most, whole = max(most, a.requests), max(whole, a.last)
		if a.requests >= enough && a.size > 0 && (a.size <= s.Capacity || s.MeanCapacity) {
			ids, weights, sizes = append(ids, id), append(weights, float64(a.requests)), append(sizes, float64(a.size))
		}
	}
	if most < enough {
		return nil, spec.CannotRun("no object has %d requests in the training share: lower min-requests, or raise --train", enough)
	}
	held, _ := hierarchy.WaterFill(alpha, weights, sizes, float64(s.Capacity))
	timers := make([]units.Seconds, len(seen))
	for n, id := range ids {
		a := seen[id]
		stream := hierarchy.Stream{Rate: a.rate(whole), FixedTimer: s.Args.Text("timer") == "fixed"}
		switch {
		case s.Args.Text("delay") == "ignore":
		case s.Delay.FromTrace:
			stream.Delay = units.Seconds(a.retrieval / float64(a.requests))
		default:
			stream.Delay = units.Seconds(s.Delay.Fixed.Seconds())
		}
		timers[id] = min(stream.Timer(held[n]), longest)
	}
	return timers, nil
}
