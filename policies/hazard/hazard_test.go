package hazard

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func unitSize(int) units.Bytes { return 1 }

func mixedSize(rank int) units.Bytes { return units.Bytes(1 + rank*7919%5000) }

func hazardAt(capacity units.Bytes, params string) policytest.Case {
	return policytest.Case{Policy: hazardSpec, Params: params, Setup: spec.Setup{Capacity: capacity}}
}

// joined returns the parts one after another, a second apart. Equal ids stay one object.
func joined(parts ...*trace.Batch) *trace.Batch {
	whole, ids := new(trace.Batch), map[trace.ObjectID]trace.ObjectID{}
	for _, part := range parts {
		for i, id := range part.Object {
			if _, seen := ids[id]; !seen {
				ids[id] = trace.ObjectID(len(ids))
			}
			whole.Time = append(whole.Time, time.Duration(whole.Len())*time.Second)
			whole.Object, whole.Size = append(whole.Object, ids[id]), append(whole.Size, part.Size[i])
		}
	}
	whole.Objects = len(ids)
	return whole
}

func part(b *trace.Batch, from, to int) *trace.Batch { return new(b.Slice(from, to)) }

// cycle returns requests for the objects from first on, in turn.
func cycle(first, objects, requests int) *trace.Batch {
	b := new(trace.Batch)
	for i := range requests {
		b.Object, b.Size = append(b.Object, trace.ObjectID(first+i%objects)), append(b.Size, 1)
	}
	return b
}

func hitRatio(pattern string) float64 {
	return float64(strings.Count(pattern, "H")) / float64(len(pattern))
}

// renewal returns the traffic of Ferragut et al., whose best hit ratio in a cache of 1,000 is renewalOptimum.
func renewal(t *testing.T, requests int64) *trace.Batch {
	t.Helper()
	stream, err := generate.New(generate.Workload{
		Requests: requests, Objects: 10_000, Zipf: 0.8, Gaps: generate.Gaps{Law: generate.Lomax, Shape: 2}, Seed: 1,
	})
	if err != nil {
		t.Fatal(err)
	}
	return tracetest.Gather(t, stream)
}

const renewalOptimum = 0.603957

func TestVariantsConform(t *testing.T) {
	for _, params := range []string{"history=0", "history=4"} {
		t.Run(params, func(t *testing.T) { policytest.Run(t, hazardAt(0, params)) })
	}
	t.Run("deadline", func(t *testing.T) { policytest.Run(t, policytest.Case{Policy: fittedSpec, Params: "evict=deadline"}) })
}

func TestDecisionsDoNotDependOnWhatFollows(t *testing.T) {
	const prefix = 12_345
	one := tracetest.Zipf(1, 30_000, 5000, 0.8, mixedSize)
	for _, params := range []string{"", "history=2"} {
		c := hazardAt(500_000, params)
		c.BatchRows = 1 << 20 // so that the policy is told of every later object at the start
		alone := c.Pattern(t, joined(part(one, 0, prefix)))
		if ratio := hitRatio(alone); ratio < 0.1 || ratio > 0.9 {
			t.Fatalf("a hit ratio of %.3f shows no decisions", ratio)
		}
		for name, whole := range map[string]*trace.Batch{"more of the same": one, "a scan": joined(part(one, 0, prefix), cycle(10_000, 90_000, 90_000))} {
			if c.Pattern(t, whole)[:prefix] != alone {
				t.Errorf("%q: %s changed earlier decisions", params, name)
			}
		}
	}
}

func TestNearsTheOptimumOfRenewalTraffic(t *testing.T) {
	got := hitRatio(hazardAt(1000, "").Pattern(t, renewal(t, 1_000_000))[100_000:])
	if t.Logf("hit ratio %.4f", got); got < 0.98*renewalOptimum {
		t.Errorf("the hit ratio is %.4f, and the optimum %.4f", got, renewalOptimum)
	}
}

func TestRecovers(t *testing.T) {
	const objects, capacity, before = 10_000, 500, 200_000
	steady := tracetest.Zipf(2, before+80*capacity, objects, 0.9, unitSize)
	shuffled := slices.Clone(steady.Object[before:])
	order := rand.New(rand.NewPCG(3, 0)).Perm(objects)
	for i, id := range shuffled {
		shuffled[i] = trace.ObjectID(order[id])
	}
	for _, c := range []struct {
		name string
		rest *trace.Batch
		// The hit ratio is taken between these requests of the same traffic after the upset.
		from, to int
		share    float64
	}{
		{"a shift of popularity", &trace.Batch{Object: shuffled, Size: steady.Size[before:]}, 60 * capacity, 80 * capacity, 0.96},
		{"a scan", nil, 0, 2 * capacity, 0.96},
	} {
		parts := []*trace.Batch{part(steady, 0, before), c.rest}
		if c.rest == nil {
			parts = append(parts[:1], cycle(objects, 10*capacity, 10*capacity), part(steady, before, steady.Len()))
		}
		undisturbed, upset := hazardAt(capacity, "").Pattern(t, steady)[before:], hazardAt(capacity, "").Pattern(t, joined(parts...))
		got, want := hitRatio(upset[len(upset)-len(undisturbed):][c.from:c.to]), hitRatio(undisturbed[c.from:c.to])
		if t.Logf("%s: %.4f of %.4f", c.name, got, want); got < c.share*want {
			t.Errorf("after %s the hit ratio is %.4f, and without it %.4f", c.name, got, want)
		}
	}
}

func TestKeepsAFixedPartOfALoop(t *testing.T) {
	// LRU never hits here. The best is to keep 300 of the 1,000 objects.
	if got := hitRatio(hazardAt(300, "").Pattern(t, joined(cycle(0, 1000, 30_000)))[1000:]); got < 0.29 {
		t.Errorf("the hit ratio is %.4f", got)
	}
}

func TestWeighsTheCost(t *testing.T) {
	b := tracetest.Zipf(4, 30_000, 1000, 0, unitSize)
	for _, id := range b.Object {
		b.Cost = append(b.Cost, []float64{100, 1, 1, 1, 1, 1, 1, 1, 1, 1}[id%10])
	}
	c := hazardAt(110, "")
	c.Setup.Cost = replay.CostColumn
	// Holding the 100 costly objects leaves 900 of every 10,900 in cost, and their first requests.
	if got := *c.Replay(t, b).Cost.Column; got > 0.13 {
		t.Errorf("the cost is %.3f of that with no cache", got)
	}
}

// TestBooksBalance recounts the store and the history between requests of every kind.
func TestBooksBalance(t *testing.T) {
	for _, perResident := range []float64{0, 0.5, 4} {
		p, random := newCache(200_000), rand.New(rand.NewPCG(5, 0))
		p.history = newHistory(perResident)
		b := tracetest.Zipf(5, 20_000, 3000, 0.7, mixedSize)
		p.Grow(b.Objects)
		for i, id := range b.Object {
			r := &replay.Request{Object: id, Size: b.Size[i] * units.Bytes(1+i/10_000*20), Cost: 1}
			if random.IntN(10) == 0 {
				p.Remove(id)
				p.Admit(r)
			} else if !p.Lookup(r) {
				p.Admit(r)
			}
			if i%50 == 0 {
				if err := p.recount(perResident); err != nil {
					t.Fatalf("history=%g, request %d: %v", perResident, i, err)
				}
			}
		}
	}
}

func (p *cache) recount(perResident float64) error {
	var known, filed int
	var used units.Bytes
	for _, o := range p.objects {
		if o != (object{}) {
			known++
		}
	}
	for under := p.low; under <= p.high; under++ {
		for at, prev := p.buckets[under], slot(0); at != 0; at, prev = p.residents[at].next, at {
			r := p.residents[at]
			if r.filed != under || r.prev != prev || p.objects[r.id].slot != at || p.objects[r.id].last != r.last {
				return fmt.Errorf("bucket %d holds %+v", under, r)
			}
			filed, used = filed+1, used+r.size
		}
	}
	if filed != p.held || used != p.used || known != p.known || float64(known-filed) > perResident*float64(filed) {
		return fmt.Errorf("%d objects are known and %d filed, of %d bytes; the books say %d, %d and %d", known, filed, used, p.known, p.held, p.used)
	}
	return nil
}

func TestHistoryBoundsTheMetadata(t *testing.T) {
	scan := joined(cycle(0, 20_000, 60_000), cycle(20_000, 400_000, 400_000))
	all, bounded := *hazardAt(10_000, "").Replay(t, scan).MetadataPerObject, *hazardAt(10_000, "history=1").Replay(t, scan).MetadataPerObject
	if all < 42*objectBytes || bounded < 2*objectBytes+residentBytes || bounded > 160 {
		t.Errorf("%.0f bytes for each cached object, and %.0f with history=1", all, bounded)
	}
}

func TestTheClockMayWrap(t *testing.T) {
	b := tracetest.Zipf(6, 20_000, 2000, 0.8, unitSize)
	hits := func(start tick) (n int) {
		p := newCache(200)
		p.now, p.swept = start, p.swept+start
		p.Grow(b.Objects)
		for _, id := range b.Object {
			if p.lookup(id, 1, 1) {
				n++
			} else {
				p.offer(id, 1, 1)
			}
		}
		return n
	}
	if plain, wrapped := hits(0), hits(1<<32-1<<13); plain != wrapped {
		t.Errorf("%d hits, and %d across the wrap", plain, wrapped)
	}
}

func BenchmarkHazard(b *testing.B) {
	whole := tracetest.Zipf(1, 4_000_000, 400_000, 0.8, mixedSize)
	for b.Loop() {
		hazardAt(100*units.MB, "").Replay(b, whole)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*whole.Len()), "ns/request")
}
