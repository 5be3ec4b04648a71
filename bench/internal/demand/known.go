// Package demand moves between the two forms of a tree's demand: request rates,
// which the solvers take, and traces, which the simulator takes. In its traces a
// row's Client is the number of the leaf cache where it enters.
package demand

import (
	"context"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

// Known generates the requests of a problem. Objects keep their numbers.
type Known struct {
	catalog []generate.Object // an entry for each object at each leaf
	sources []source
	gaps    generate.Gaps
	objects int
	rate    float64
}

type source struct {
	object trace.ObjectID
	leaf   uint32
}

// NewKnown prepares a problem's streams, each with gaps of the given law.
func NewKnown(p hierarchy.Problem, gaps generate.Gaps) *Known {
	k := &Known{gaps: gaps}
	for leaf, c := range p.Caches {
		k.objects = max(k.objects, len(c.Rates))
		for i, rate := range c.Rates {
			if rate == 0 {
				continue
			}
			object := generate.Object{Rate: rate, Size: 1}
			if p.Sizes != nil {
				object.Size = p.Sizes[i]
			}
			k.catalog, k.sources = append(k.catalog, object), append(k.sources, source{trace.ObjectID(i), uint32(leaf)})
			k.rate += rate
		}
	}
	return k
}

// Check returns an error if so many requests cannot be generated.
func (k *Known) Check(requests int64) error { return k.workload(requests, 0).Check() }

func (k *Known) workload(requests int64, seed uint64) generate.Workload {
	return generate.Workload{Requests: requests, Catalog: k.catalog, Gaps: k.gaps, Seed: seed}
}

// Stream starts a trace. Equal arguments give equal traces.
func (k *Known) Stream(requests int64, seed uint64) trace.Stream {
	s := &knownStream{Known: k}
	s.streams, s.err = generate.New(k.workload(requests, seed))
	return s
}

type knownStream struct {
	*Known
	streams *generate.Stream
	err     error
}

func (s *knownStream) Read(b *trace.Batch) error {
	if s.err != nil {
		return s.err
	}
	if err := s.streams.Read(b); err != nil {
		return err
	}
	b.Objects, b.Client = s.objects, b.Client[:0]
	for i, id := range b.Object {
		from := s.sources[s.streams.Rank(id)-1]
		b.Object[i], b.Client = from.object, append(b.Client, from.leaf)
	}
	return nil
}

// Simulator returns what trains a network on p: short replays under ttl-min, with
// Poisson requests and delays of so many stages (see [tree.Delay]).
func Simulator(p hierarchy.Problem, delayStages int) hierarchy.Simulator {
	known := NewKnown(p, generate.Gaps{})
	return func(ctx context.Context, timers hierarchy.Timers, requests int64, seed uint64) (hierarchy.Measured, error) {
		var m hierarchy.Measured
		start, end := units.FromSeconds(0.1*float64(requests)/known.rate), units.Forever
		nodes := make([]tree.Node, len(p.Caches))
		for k, c := range p.Caches {
			held := make([]float64, known.objects)
			m.Hit, m.Held = append(m.Hit, make([]float64, known.objects)), append(m.Held, held)
			policy := ttl.Drawn{
				Mean: func(id trace.ObjectID, _ units.Bytes) units.Seconds { return timers[k][id] },
				Stayed: func(id trace.ObjectID, from, until time.Duration) {
					held[id] += math.Max(0, float64(min(until, end)-max(from, start)))
				},
			}.New(spec.Setup{Capacity: c.Capacity, Seed: CacheSeed(seed, k)})
			nodes[k] = tree.Node{Parent: c.Parent, Policy: policy, Delay: tree.Delay{Mean: units.FromSeconds(float64(c.Delay)), Stages: delayStages}}
		}
		score, err := tree.Run(ctx, known.Stream(requests, seed), nodes, tree.Settings{Warmup: units.Span{Duration: start}, KeepStreams: true, Seed: seed})
		if err != nil {
			return m, err
		}
		end = score.End
		for k, node := range nodes {
			replay.NewCache(node.Policy).Advance(units.Forever) // ends the stays still open
			for i := range m.Held[k] {
				m.Held[k][i] /= float64(max(end-start, 1))
			}
			for i, stream := range score.Caches[k].Streams {
				m.Hit[k][i] = float64(stream.Hits) / float64(max(stream.Requests, 1))
			}
		}
		return m, nil
	}
}

// CacheSeed gives each cache a seed of its own, and the first the run's.
func CacheSeed(seed uint64, cache int) uint64 { return seed + uint64(cache)*0x9e3779b97f4a7c15 }
