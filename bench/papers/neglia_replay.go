package papers

import (
	"context"
	"time"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// negliaTraffic is a trace ready to replay at one capacity. Close it when done.
type negliaTraffic struct {
	spool    *trace.Spool
	requests int64
	capacity units.Bytes
	seed     uint64
	notes    []string
}

// negliaUserTraffic reads the user's trace, for a cache of 1% of its footprint.
func negliaUserTraffic(ctx context.Context, s Settings) (negliaTraffic, error) {
	reader, err := trace.Open(ctx, s.Traces, trace.Options{})
	if err != nil {
		return negliaTraffic{}, err
	}
	defer reader.Close() //nolint:errcheck // it was only read
	spool, err := trace.NewSpool(ctx, reader, negliaMemory)
	if err != nil {
		return negliaTraffic{}, err
	}
	summary := reader.Summary()
	return negliaTraffic{spool: spool, requests: summary.Requests, capacity: summary.Footprint / 100, seed: s.Seed, notes: summary.Warnings}, nil
}

func (t negliaTraffic) close() { _ = t.spool.Close() } // nothing in it is needed again

// run replays policies that optimise one cost. It scores the requests after
// the warm-up, and also each window of so many rows if that is above 0.
func (t negliaTraffic) run(ctx context.Context, cost replay.Cost, warmup, window int64, names ...string) (*replay.Outcome, error) {
	setup := spec.Setup{Capacity: t.capacity, Cost: cost, Costs: replay.DefaultCostModel(), Seed: t.seed, History: spec.NewHistory(t.spool.Stream)}
	var lanes []replay.Lane
	for _, name := range names {
		choice, err := policies.Parse(name)
		if err != nil {
			return nil, err
		}
		policy, err := choice.New(ctx, setup)
		if err != nil {
			return nil, err
		}
		lanes = append(lanes, replay.Lane{Name: name, Policy: policy, Optimize: cost})
	}
	return replay.Run(ctx, rowClock{t.spool.Stream()}, lanes, replay.Settings{Warmup: units.Span{Requests: warmup}, Every: time.Duration(window)})
}

// rowClock ticks once a row, so that windows of time hold equal numbers of rows.
type rowClock struct{ trace.Stream }

func (c rowClock) Read(b *trace.Batch) error {
	err := c.Stream.Read(b)
	for i := range b.Time {
		b.Time[i] = time.Duration(b.First) + time.Duration(i)
	}
	return err
}

// negliaMisses returns the miss ratio over some windows, which hold a request or more.
func negliaMisses(windows ...replay.Charges) float64 {
	var misses, requests int64
	for _, w := range windows {
		misses, requests = misses+w.Misses, requests+w.Requests
	}
	return float64(misses) / float64(requests)
}

// negliaTimeline draws each policy's miss ratio, window by window.
func negliaTimeline(title string, names []string, scores []replay.Score) plot.Chart {
	chart := plot.Chart{Title: title, X: plot.Axis{Label: "requests", FromZero: true}, Y: plot.Axis{Label: "miss ratio", Unit: plot.InPercent}}
	for i, score := range scores {
		series, requests := plot.Series{Name: names[i]}, 0.0
		for _, w := range score.Windows {
			requests += float64(w.Requests)
			series.Points = append(series.Points, plot.Point{X: requests, Y: negliaMisses(w)})
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}
