package irm

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.7f, want %.7f ± %g", what, got, want, tolerance)
	}
}

// example is the paper's Example 1, for a capacity of 100.
var example = []Object{{0.26, 51, 1}, {0.27, 100, 1}, {0.235, 50, 1}, {0.235, 50, 1}}

func TestBoundsOfThePapersExample(t *testing.T) {
	lower, upper, err := Bounds(example, 100)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "lower", lower, 0.5097, 1e-12)
	near(t, "upper", upper, 0.73, 1e-12)
}

// sortedBounds follows the definition, with a full sort.
func sortedBounds(objects []Object, capacity units.Bytes) (lower, upper float64) {
	worth := func(o Object) float64 { return o.Rate * o.Cost }
	density := func(o Object) float64 { return worth(o) / max(float64(o.Size), 1e-9) }
	objects = slices.Clone(objects)
	slices.SortStableFunc(objects, func(a, b Object) int { return cmp.Compare(density(b), density(a)) })
	total, taken, single, fractional, room := 0.0, 0.0, 0.0, -1.0, capacity
	for _, o := range objects {
		if total += worth(o); o.Size > capacity {
			continue
		}
		if single = max(single, worth(o)); o.Size <= room {
			taken, room = taken+worth(o), room-o.Size
		} else if fractional < 0 {
			fractional = taken + worth(o)*float64(room)/float64(o.Size)
		}
	}
	if fractional < 0 {
		fractional = taken
	}
	if total == 0 {
		return 0, 0
	}
	return 1 - fractional/total, 1 - max(taken, single)/total
}

func bestSubset(objects []Object, room units.Bytes) float64 {
	if len(objects) == 0 {
		return 0
	}
	best := bestSubset(objects[1:], room)
	if o := objects[0]; o.Size <= room {
		best = max(best, o.Rate*o.Cost+bestSubset(objects[1:], room-o.Size))
	}
	return best
}

func TestBoundsMatchASortAndBracketTheOptimum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.IntRange(0, 9)
		objects, total := make([]Object, rapid.IntRange(0, 14).Draw(t, "objects")), 0.0
		for i := range objects {
			objects[i] = Object{Rate: float64(small.Draw(t, "rate")), Size: units.Bytes(small.Draw(t, "size")), Cost: float64(small.Draw(t, "cost"))}
			total += objects[i].Rate * objects[i].Cost
		}
		capacity := units.Bytes(rapid.IntRange(0, 30).Draw(t, "capacity"))
		lower, upper, err := Bounds(objects, capacity)
		wantLower, wantUpper := sortedBounds(objects, capacity)
		if err != nil || !(math.Abs(lower-wantLower) < 1e-12 && math.Abs(upper-wantUpper) < 1e-12) {
			t.Fatalf("bounds %g and %g (%v), want %g and %g", lower, upper, err, wantLower, wantUpper)
		}
		if best := 1 - bestSubset(objects, capacity)/total; best < lower-1e-12 || best > upper+1e-12 {
			t.Fatalf("the optimum %g is outside %g to %g", best, lower, upper)
		}
	})
}

func TestOptimalTimers(t *testing.T) {
	timers, cost, err := OptimalTimers(example, 100)
	if err != nil {
		t.Fatal(err)
	}
	if timers[0] != (Timer{1, math.Inf(1), math.Inf(1)}) || timers[1] != (Timer{}) || timers[3] != (Timer{}) {
		t.Errorf("timers %v: want the first kept for ever, and the second and fourth never", timers)
	}
	split := timers[2]
	near(t, "cost", cost, 0.5097, 1e-12)
	near(t, "share held", split.Held, 0.98, 1e-12)
	near(t, "hit ratio of the restarting timer", 1-math.Exp(-0.235*split.Restarting), 0.98, 1e-12)
	near(t, "hit ratio of the fixed timer", 0.235*split.Fixed/(1+0.235*split.Fixed), 0.98, 1e-12)

	// An object larger than the cache can still be held for part of the time.
	_, cost, _ = OptimalTimers([]Object{{1, 10, 1}}, 4)
	near(t, "cost with an oversized object", cost, 0.6, 1e-12)
}

func TestPredictQLRU(t *testing.T) {
	equal := slices.Repeat([]Object{{2, 10, 1}}, 100)
	for _, c := range []struct {
		name                 string
		objects              []Object
		capacity             units.Bytes
		q, hits, held, timer float64
	}{
		{"LRU", equal, 500, 1, 0.5, 500, math.Ln2 / 2},
		{"qLRU", equal, 500, 0.1, 0.5, 500, math.Log(11) / 2},
		{"all fits", equal, 5000, 0.1, 1, 1000, math.Inf(1)},
		{"none admitted", equal, 500, 0, 0, 0, math.Inf(1)},
		{"size 0 and too large", []Object{{1, 0, 1}, {3, 1, 1}}, 0, 1, 0.25, 0, math.Inf(1)},
		{"no objects", nil, 5, 1, 0, 0, math.Inf(1)},
	} {
		p, err := PredictQLRU(c.objects, c.capacity, func(Object) float64 { return c.q })
		if err != nil {
			t.Fatal(err)
		}
		near(t, c.name+": hit ratio", p.HitRatio, c.hits, 1e-8)
		near(t, c.name+": occupancy", p.MeanOccupancy, c.held, 1e-5)
		near(t, c.name+": 1/time", 1/p.CharacteristicTime, 1/c.timer, 1e-7)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for _, objects := range [][]Object{
		{{-1, 1, 1}}, {{1, -1, 1}}, {{1, 1, math.NaN()}}, {{math.Inf(1), 1, 0}}, {{1, units.MaxBytes, 1}, {1, 1, 1}},
	} {
		if _, _, err := Bounds(objects, 1); !usage.Is(err) {
			t.Errorf("%v gave %v, want a usage error", objects, err)
		}
	}
	if _, _, err := OptimalTimers(example, -1); !usage.Is(err) {
		t.Errorf("capacity -1 gave %v", err)
	}
	if _, err := PredictQLRU(example, 100, func(Object) float64 { return 2 }); !usage.Is(err) {
		t.Errorf("probability 2 gave %v", err)
	}
}
