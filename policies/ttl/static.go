package ttl

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

var staticSpec = spec.Policy{
	Name: "static", Family: spec.Timers, UsesCost: true, Elastic: true, Sight: spec.Always(spec.Trained),
	Summary:        "Keeps for ever the objects that cost most for each byte in the training share; spare room goes to the first newcomers",
	Source:         "Ferragut, Rodríguez and Paganini 2016",
	BytesPerObject: 24,
	New:            newStatic,
}

// staticSet never evicts, so its peak is its mean and both capacity rules give the same.
type staticSet struct {
	places      []staticPlace
	spare, used units.Bytes
	predicted   replay.Prediction
	chosen      int
}

// staticPlace is the room kept for an object, and how much of that it fills now.
type staticPlace struct{ reserved, held units.Bytes }

// staticCandidate is an object of the training share.
type staticCandidate struct {
	id       trace.ObjectID
	size     units.Bytes
	requests int64
	cost     float64
}

// rankStatic returns the objects by falling cost for each byte.
func rankStatic(ctx context.Context, s spec.Setup) ([]staticCandidate, error) {
	var objects []staticCandidate
	err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
		objects = dense.Grow(objects, b.Objects)
		for i, id := range b.Object {
			if b.OpAt(i).IsRequest() {
				o := &objects[id]
				*o = staticCandidate{id, cmp.Or(o.size, b.Size[i]), o.requests + 1, o.cost + s.Costs.Of(s.Cost, b, i)}
			}
		}
		return nil
	})
	objects = slices.DeleteFunc(objects, func(o staticCandidate) bool { return o.requests == 0 })
	density := func(o staticCandidate) float64 { return o.cost / float64(max(o.size, 1)) }
	slices.SortFunc(objects, func(a, b staticCandidate) int {
		return cmp.Or(cmp.Compare(density(b), density(a)), cmp.Compare(b.id, a.id))
	})
	return objects, err
}

func newStatic(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	ranked, err := spec.Learn(s.History, "static:"+string(s.Cost), func() ([]staticCandidate, error) { return rankStatic(ctx, s) })
	if err != nil {
		return nil, err
	}
	p := &staticSet{spare: s.Capacity}
	var requests, hits int64
	for _, o := range ranked {
		if requests += o.requests; o.size <= p.spare {
			p.Grow(int(o.id) + 1)
			p.places[o.id].reserved = o.size
			// Its first request only brought the object to notice, so it says nothing of later hits.
			p.spare, p.chosen, hits = p.spare-o.size, p.chosen+1, hits+o.requests-1
		}
	}
	p.predicted = replay.Prediction{HitRatio: float64(hits) / float64(max(requests, 1)), MeanOccupancy: float64(s.Capacity - p.spare)}
	return p, nil
}

func (p *staticSet) Grow(objects int) { p.places = dense.Grow(p.places, objects) }

func (p *staticSet) Prefetch(ids []trace.ObjectID) { dense.Prefetch(p.places, ids) }

func (p *staticSet) Holds(id trace.ObjectID) bool { return p.places[id].held > 0 }

func (p *staticSet) Lookup(r *replay.Request) bool { return p.Holds(r.Object) }

func (p *staticSet) Admit(r *replay.Request) {
	place := &p.places[r.Object]
	if more := max(0, r.Size-place.reserved); more <= p.spare {
		*place = staticPlace{place.reserved + more, r.Size}
		p.spare, p.used = p.spare-more, p.used+r.Size
	}
}

func (p *staticSet) Remove(id trace.ObjectID) {
	p.used -= p.places[id].held
	p.places[id].held = 0
}

func (p *staticSet) Used() units.Bytes { return p.used }

func (p *staticSet) Describe() replay.Description {
	return replay.Description{Predicted: &p.predicted, Notes: []string{fmt.Sprintf("It chose %s objects.", units.Count(p.chosen))}}
}
