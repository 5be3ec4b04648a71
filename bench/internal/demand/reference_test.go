package demand

import (
	"fmt"
	"math"
	"os"
	"testing"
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

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %g", what, got, want, tolerance)
	}
}

// everyOther keeps every second row, which makes Poisson gaps Erlang-2. Batches have even lengths.
type everyOther struct{ trace.Stream }

func (e everyOther) Read(b *trace.Batch) error {
	if err := e.Stream.Read(b); err != nil {
		return err
	}
	for i := range b.Len() / 2 {
		b.Time[i] = b.Time[2*i+1]
	}
	*b = b.Slice(0, b.Len()/2)
	b.First /= 2
	return nil
}

// reference is a tree with given timers and no hard limits, and its exact figures by cache and object.
type reference struct {
	caches                             []hierarchy.Cache
	timers                             hierarchy.Timers
	fixedTimer, fixedDelay, erlangGaps bool
	hit, held                          map[int][]float64
	utility, tolerance                 float64
}

func (r reference) replay(t *testing.T, requests int64) (score *tree.Score, held [][]float64) {
	t.Helper()
	nodes := make([]tree.Node, len(r.caches))
	for k, c := range r.caches {
		held = append(held, make([]float64, len(r.timers[k])))
		policy := ttl.Drawn{
			Mean: func(id trace.ObjectID, _ units.Bytes) units.Seconds { return r.timers[k][id] }, Fixed: r.fixedTimer,
			Stayed: func(id trace.ObjectID, from, until time.Duration) { held[k][id] += (until - from).Seconds() },
		}.New(spec.Setup{MeanCapacity: true, Seed: CacheSeed(1, k)})
		nodes[k] = tree.Node{Parent: c.Parent, Policy: policy, Delay: tree.Delay{Mean: units.FromSeconds(float64(c.Delay)), Stages: 1}}
		if r.fixedDelay {
			nodes[k].Delay.Stages = 0
		}
	}
	known := NewKnown(hierarchy.Problem{Caches: r.caches}, generate.Gaps{})
	stream := known.Stream(requests, 1)
	if r.erlangGaps {
		stream = everyOther{known.Stream(2*requests, 1)}
	}
	score, err := tree.Run(t.Context(), stream, nodes, tree.Settings{KeepStreams: true, Utility: math.Log, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for k := range held {
		replay.NewCache(nodes[k].Policy).Advance(units.Forever)
		for i := range held[k] {
			held[k][i] /= score.End.Seconds()
		}
	}
	return score, held
}

// The figures are a separate implementation's. The chain is tested on the same ones, and takes no part here.
func TestSimulatorGivesTheReferenceValues(t *testing.T) {
	if testing.Short() {
		t.Skip("it replays millions of requests")
	}
	type figures = map[int][]float64
	lone := func(rate float64) []hierarchy.Cache {
		return []hierarchy.Cache{{Parent: -1, Delay: 0.5, Rates: []float64{rate}}}
	}
	fork := []hierarchy.Cache{{Parent: -1, Delay: 1}, {Delay: 0.5, Rates: []float64{1}}, {Delay: 0.25, Rates: []float64{0.5}}}
	line := []hierarchy.Cache{{Parent: -1, Delay: 1}, {Delay: 0.5}, {Parent: 1, Delay: 0.25, Rates: []float64{1}}}
	two, mixed := hierarchy.Timers{{2}}, hierarchy.Timers{{3}, {1}, {2}}
	for name, r := range map[string]reference{
		"R1":             {caches: lone(1), timers: two, hit: figures{0: {4. / 7}}, held: figures{0: {4. / 7}}},
		"R1 fixed delay": {caches: lone(1), timers: two, fixedDelay: true, hit: figures{0: {4. / 7}}},
		"R2":             {caches: lone(1), timers: two, fixedTimer: true, hit: figures{0: {0.809863}}, held: figures{0: {0.809863}}},
		"R3":             {caches: lone(2), timers: two, erlangGaps: true, hit: figures{0: {13. / 22}}, held: figures{0: {27. / 44}}},
		"R4": {
			caches: fork, timers: mixed, utility: -0.556694,
			hit: figures{1: {0.678186}, 2: {0.714108}}, held: figures{0: {0.568407}, 1: {0.340353}, 2: {0.426376}},
		},
		"R5": {caches: hierarchy.Problem{Caches: fork}.WithoutDelays().Caches, timers: mixed, hit: figures{1: {0.833584}, 2: {0.845980}}, held: figures{0: {0.730278}}},
		"R6": {caches: fork, timers: hierarchy.Timers{{0}, {1}, {2}}, hit: figures{1: {2. / 7}, 2: {8. / 21}}},
		"R7": {caches: fork, timers: hierarchy.Timers{{3}, {0}, {0}}, hit: figures{1: {0.627581}, 2: {0.627581}}, held: figures{0: {0.627581}}},
		"R8": {caches: line, timers: mixed, hit: figures{2: {0.702014}}, held: figures{1: {0.202343}}},
		"R9": {
			caches: []hierarchy.Cache{{Parent: -1, Delay: 1}, {Delay: 1, Rates: []float64{1, 0.5, 0.25, 0.1}}, {Delay: 1, Rates: []float64{0.2, 1, 0.1, 0.5}}},
			timers: hierarchy.Timers{{0, 8.540, 0.9827, 0}, {30, 0, 0, 1.2}, {2.8, 0, 0, 10}}, utility: -1.65122, tolerance: 0.006,
			hit: figures{1: {10. / 11, 30. / 37, 7. / 37, 1. / 11}, 2: {2. / 7, 30. / 37, 7. / 37, 5. / 7}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			requests, tolerance := int64(500_000*(len(r.caches)/2+len(r.timers[0]))), max(r.tolerance, 0.003)
			if os.Getenv("CACHECOST_SLOW") == "1" {
				requests = 4_000_000
			}
			score, held := r.replay(t, requests)
			for k, wanted := range r.hit {
				for i, want := range wanted {
					stream := score.Caches[k].Streams[i]
					near(t, fmt.Sprintf("hit of %d at %d", i, k), float64(stream.Hits)/float64(stream.Requests), want, tolerance)
				}
			}
			for k, wanted := range r.held {
				near(t, fmt.Sprint("stays at ", k), held[k][0], wanted[0], tolerance)
				near(t, fmt.Sprint("occupancy at ", k), score.Caches[k].Mean, wanted[0], tolerance)
			}
			if r.utility != 0 {
				near(t, "utility", *score.Utility, r.utility, -0.005*r.utility)
			}
			if name == "R1" {
				near(t, "origin fetches", *score.Cost.Miss, 2./7, tolerance)
			}
		})
	}
}
