package hazard

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/policies/internal/timed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
)

const byIndex, byDeadline = "index", "deadline"

var fittedSpec = spec.Policy{
	Name: "ttl-optimal", Family: spec.Timers, UsesCost: true, Random: true, Elastic: true, Sight: spec.Always(spec.Trained),
	Summary: "The optimal timer for each class of request, fitted on the training share",
	Source:  "Ferragut, Rodríguez and Paganini 2016",
	Params: []spec.Param{{
		Name: "evict", Default: byIndex, Check: spec.OneOf(byIndex, byDeadline),
		Doc: "what a hard capacity evicts: the lowest fitted index, or the earliest deadline at a fixed price as in the paper",
	}},
	BytesPerObject: timed.BytesPerObject + 24, BytesPerResident: 56,
	New: newFitted,
}

func newFitted(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	if s.MeanCapacity || s.Args.Text("evict") == byDeadline {
		return ttl.Optimal(ctx, s)
	}
	p := newOnline(s.Capacity)
	err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
		p.Grow(b.Objects)
		for i, id := range b.Object {
			if cost := s.Costs.Of(s.Cost, b, i); b.OpAt(i).IsRequest() && !p.lookup(id, b.Size[i], cost) && b.Size[i] > 0 {
				p.offer(id, b.Size[i], cost)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	p.refit()
	index := p.index
	p.store, p.novelty, p.nextFit = newStore(s.Capacity), 0, math.MaxInt64
	p.index = index
	return p, nil
}
