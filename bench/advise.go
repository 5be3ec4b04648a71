package bench

import (
	"context"

	"github.com/cachecost/cachecost/bench/internal/advisor"
	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Advise reads e's trace and searches sizes, policies and timers for the lowest
// monthly bill. It chooses on e.Train and scores on the rest. Of e it also uses
// Costs, Seed, and what [Load] does.
func Advise(ctx context.Context, e Experiment, q advice.Question) (*advice.Advice, error) {
	if _, err := advisor.NewBrief(q); err != nil { // before a long read
		return nil, err
	}
	return onTrace(ctx, e, func(t *Trace) (*advice.Advice, error) { return t.Advise(ctx, e, q) })
}

// Advise is [Advise] on a loaded trace. It ignores e.Traces, and all of e.Read but Threads.
func (t *Trace) Advise(ctx context.Context, e Experiment, q advice.Question) (*advice.Advice, error) {
	e, err := e.WithDefaults()
	if err != nil {
		return nil, err
	}
	brief, err := advisor.NewBrief(q)
	if err != nil {
		return nil, err
	}
	return brief.Advise(ctx, advisor.Job{
		Summary: t.Summary(), Train: e.Train, Costs: e.Costs, Seed: e.Seed, Threads: e.Read.Threads,
		Pass: func(stage string) trace.Stream {
			if stage == "" {
				return t.Stream()
			}
			return t.decoded.PassOver(stage, e.Progress)
		},
		Waves: func(lanes []advisor.Lane, footprint units.Bytes) ([]int, error) {
			return adviceWaves(t.decoded, lanes, footprint, e.Memory)
		},
	})
}

func adviceWaves(t *feed.Trace, lanes []advisor.Lane, footprint, memory units.Bytes) (lengths []int, err error) {
	orders := make([]*laneOrder, len(lanes))
	for i, l := range lanes {
		orders[i] = &laneOrder{
			entry: &entry{Choice: l.Choice}, setup: spec.Setup{Capacity: l.Capacity},
			result: replay.Result{Policy: l.Choice.Text, Size: units.Exactly(min(l.Capacity, footprint))},
		}
	}
	groups, err := waves(orders, t.Summary.Objects, footprint, t.Spool.Memory(), memory)
	for _, group := range groups {
		lengths = append(lengths, len(group))
	}
	return lengths, err
}
