package main

import (
	"context"
	"fmt"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// check is one trace through one nginx. Hit ratios are percentages of the requests that advise scores.
type check struct {
	path     string
	requests []request
	objects  int64
	size     units.Bytes
	// settings replace the advised ones, unless empty.
	settings string
	advice   *advice.Advice

	predicted, lru float64
	real, fromLog  float64
	// lag is the longest that a request was sent after its time.
	lag time.Duration
}

type request struct {
	at     time.Duration
	object trace.ObjectID
	size   units.Bytes
}

func hitPercent(cost replay.Shares) float64 {
	miss, _ := cost.Get(replay.CostMiss)
	return 100 * (1 - miss)
}

// plan makes the predictions for one trace, before any nginx runs.
func plan(ctx context.Context, path string, sizes, settings []string, longest time.Duration) (checks []*check, err error) {
	t, err := bench.Load(ctx, bench.Experiment{Traces: []string{path}})
	if err != nil {
		return nil, err
	}
	defer t.Close() //nolint:errcheck // only a temporary file
	summary, speed := t.Summary(), 1.0
	question := advice.Question{Policies: []string{"fifo"}}
	if summary.Timed() && float64(*summary.Duration) > longest.Seconds() {
		speed, question.RequestRate = float64(*summary.Duration)/longest.Seconds(), float64(summary.Requests)/longest.Seconds()
	}
	var requests []request
	err = trace.Each(ctx, t.Stream(), func(b *trace.Batch) error {
		for i, id := range b.Object {
			requests = append(requests, request{time.Duration(float64(b.Time[i]) / speed), id, b.Size[i]})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, text := range sizes {
		size, err := units.ParseSize(text)
		if err != nil {
			return nil, err
		}
		for _, settings := range settings {
			c := &check{
				path: path, requests: requests, objects: summary.Objects, settings: settings,
				size: max(size.Bytes(summary.Footprint)+units.MiB-1, units.MiB) / units.MiB * units.MiB,
			}
			if err := c.predict(ctx, t, question); err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			checks = append(checks, c)
		}
	}
	return checks, nil
}

func (c *check) predict(ctx context.Context, t *bench.Trace, q advice.Question) (err error) {
	q.Sizes = []string{units.Exactly(c.size).String()}
	if c.settings != "" {
		q.Current = "nginx:" + c.settings + "," + q.Sizes[0]
	}
	if c.advice, err = t.Advise(ctx, bench.Experiment{}, q); err != nil {
		return err
	}
	if given := c.advice.Current; given != nil {
		choice, err := policies.Parse(given.Policy)
		if err != nil {
			return err
		}
		given.Settings = &advice.NginxSettings{
			MaxSize: c.size, Inactive: units.Seconds(choice.Args.Duration("inactive").Seconds()), MinUses: choice.Args.Int("min_uses"),
			KeysZone: units.Bytes(1+c.objects/8000) * units.MiB,
		}
		if choice.Args.Has("keys_zone") {
			given.Settings.KeysZone = choice.Args.Bytes("keys_zone")
		}
		c.advice.Nginx = *given
	}
	c.predicted = hitPercent(c.advice.Nginx.Cost)
	lru, err := t.Run(ctx, c.experiment("lru"))
	if err == nil {
		c.lru = hitPercent(lru.Results[0].Cost)
	}
	return err
}

// experiment replays a policy on the requests that the advice scored.
func (c *check) experiment(policy string) bench.Experiment {
	return bench.Experiment{
		Policies: []string{policy}, Sizes: []units.Size{units.Exactly(c.size)}, Capacity: bench.MeanCapacity,
		Warmup: units.Span{Requests: c.advice.Basis.TrainingRequests}, Bounds: bench.NoBounds,
	}
}
