package stack

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func replayed(t *testing.T, b *trace.Batch, capacities []units.Bytes, warmup units.Span) []replay.Score {
	t.Helper()
	lru, err := policies.Parse("lru")
	if err != nil {
		t.Fatal(err)
	}
	var lanes []replay.Lane
	for _, capacity := range capacities {
		p, err := lru.New(t.Context(), spec.Setup{Capacity: capacity})
		if err != nil {
			t.Fatal(err)
		}
		lanes = append(lanes, replay.Lane{Policy: p})
	}
	outcome, err := replay.Run(t.Context(), tracetest.Stream(b, 1000), lanes, replay.Settings{Warmup: warmup})
	if err != nil {
		t.Fatal(err)
	}
	return outcome.Scores
}

// churned turns some reads into reloads, writes and deletes, each of which gives the object a new size.
func churned(b *trace.Batch, oneIn int) *trace.Batch {
	random, sizes := rand.New(rand.NewPCG(1, 2)), map[trace.ObjectID]units.Bytes{}
	b.Op = make([]trace.Op, b.Len())
	for i, id := range b.Object {
		if random.IntN(oneIn) == 0 {
			b.Op[i], sizes[id] = trace.Op(1+random.IntN(3)), units.Bytes(random.IntN(100))
		}
		if size, changed := sizes[id]; changed {
			b.Size[i] = size
		}
	}
	return b
}

func TestEqualsReplay(t *testing.T) {
	unit := func(int) units.Bytes { return 1 }
	varied := func(rank int) units.Bytes { return units.Bytes(rank * 37 % 100) } // some are 0
	capacities := []units.Bytes{0, 1, 2, 50, 99, 100, 101, 333, 1000, 2999, 10_000, 60_000, 1 << 40}
	for name, b := range map[string]*trace.Batch{
		"unit sizes":   tracetest.Zipf(1, 30_000, 3000, 0.8, unit),
		"byte sizes":   tracetest.Zipf(2, 30_000, 3000, 0.8, varied),
		"some deletes": churned(tracetest.Zipf(3, 30_000, 3000, 0.8, varied), 20),
		"many deletes": churned(tracetest.Zipf(4, 30_000, 300, 0.5, varied), 2),
	} {
		warmup := units.Span{Requests: 1234}
		profile, err := Measure(t.Context(), tracetest.Stream(b, 777), capacities, warmup, new(replay.DefaultCostModel()))
		if err != nil || profile.Resized || profile.Largest > 99 {
			t.Fatalf("%s: got %+v, %v", name, profile, err)
		}
		for i, want := range replayed(t, b, capacities, warmup) {
			if got := profile.Charges[i]; capacities[i] >= profile.Largest && !reflect.DeepEqual(got, want.Charges) {
				t.Errorf("%s at %d: %d misses and %d bytes, and a replay has %d and %d", name, capacities[i], got.Misses, got.MissedBytes, want.Misses, want.MissedBytes)
			}
		}
	}
}

func TestTellsOfChangedSizes(t *testing.T) {
	for _, c := range []struct {
		sizes []units.Bytes
		want  bool
	}{{[]units.Bytes{5, 5}, false}, {[]units.Bytes{5, 6}, true}, {[]units.Bytes{5, 0}, true}, {[]units.Bytes{0, 5}, false}} {
		b := tracetest.Keys("a a", nil)
		b.Size = c.sizes
		profile, err := Measure(t.Context(), tracetest.Stream(b, 1), []units.Bytes{10}, units.Span{}, new(replay.DefaultCostModel()))
		if err != nil || profile.Resized != c.want || profile.Charges[0].Misses != 1 {
			t.Errorf("sizes %v: got %+v, %v; want one miss and Resized %v", c.sizes, profile, err, c.want)
		}
	}
}

func TestMemoryGrowsOnlyWithObjects(t *testing.T) {
	const objects = 1000
	b := churned(tracetest.Zipf(5, 200_000, objects, 0.5, func(int) units.Bytes { return 7 }), 3)
	var l log
	if err := l.grow(b.Objects); err != nil {
		t.Fatal(err)
	}
	for i, id := range b.Object {
		new(Profile).serve(&l, b.Op[i], id, b.Size[i])
	}
	if most := 4*objects + 1100; len(l.owners) > most {
		t.Errorf("the log has %d places, want at most %d", len(l.owners), most)
	}
}

func TestFirstAtLeast(t *testing.T) {
	var rising []units.Bytes
	for n := range units.Bytes(20) {
		for value := range n + 2 {
			if want, _ := slices.BinarySearch(rising, value); firstAtLeast(rising, value) != want {
				t.Errorf("%d in %v: got %d, want %d", value, rising, firstAtLeast(rising, value), want)
			}
		}
		rising = append(rising, n-n%2)
	}
}

func BenchmarkMeasure(b *testing.B) {
	reads := tracetest.Zipf(1, 10_000_000, 2_000_000, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank%1000) })
	var capacities []units.Bytes
	for capacity := units.Bytes(1000); capacity < 1e9; capacity *= 2 {
		capacities = append(capacities, capacity)
	}
	for b.Loop() {
		if _, err := Measure(b.Context(), tracetest.Stream(reads, 8192), capacities, units.Span{}, new(replay.DefaultCostModel())); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*reads.Len()), "ns/request")
}
