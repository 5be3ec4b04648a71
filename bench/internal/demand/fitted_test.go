package demand

import (
	"errors"
	"fmt"
	"testing"

	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

var fork = hierarchy.Problem{Alpha: 1, Caches: []hierarchy.Cache{{Parent: -1, Capacity: 1}, {Capacity: 1}, {Capacity: 1}}}

// split is requests a second apart, each at the given leaf.
func split(keys string, leaves ...uint32) func() trace.Stream {
	whole := tracetest.Keys(keys, map[string]units.Bytes{"b": 5})
	whole.Client = leaves
	return func() trace.Stream { return tracetest.Stream(whole, 2) }
}

func TestFitCountsEachLeafsRates(t *testing.T) {
	f, err := Fit(t.Context(), fork, split("a b b c b a", 1, 1, 2, 2, 2, 1))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := fmt.Sprint(f.Busy, f.Sizes, f.Span, f.Caches[1].Rates, f.Caches[2].Rates), "[1 0] [5 B 1 B 1 B] 5s [0.2 0.4 0] [0.4 0 0.2]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}

	// At a price of 0.4, an object asked for once in 5 s is worth half the time: a quarter at each of two levels.
	timers := f.Timers(f.Problem, &hierarchy.Solution{Timers: hierarchy.Timers{{7, 0, 0}, {0, 9, 0}, {0, 0, 0}}, Prices: []float64{0.4, 0.4, 0.4}})
	const a, b, unseen, rare = 0, 1, 99, 5. / 3
	for _, c := range []struct {
		cache  int
		object trace.ObjectID
		want   float64
	}{{0, b, 7}, {1, b, 0}, {1, a, 9}, {0, a, 0}, {2, a, rare}, {0, unseen, rare}, {1, unseen, rare}} {
		near(t, fmt.Sprint(c), float64(timers[c.cache](c.object, 1)), c.want, 1e-12)
	}
}

func TestFitNeedsTimeToPass(t *testing.T) {
	if _, err := Fit(t.Context(), fork, split("a", 1)); !errors.Is(err, ErrNoRates) {
		t.Errorf("got %v", err)
	}
}

func TestRowsOfOneCache(t *testing.T) {
	var recording Recording
	err := trace.Each(t.Context(), AtLeaf(split("a b b c b a", 1, 1, 2, 2, 2, 1)(), 2), func(b *trace.Batch) error {
		for i := range b.Len() {
			recording.Add(b, i)
		}
		return nil
	})
	var b trace.Batch
	if err = errors.Join(err, recording.Stream().Read(&b)); err != nil {
		t.Fatal(err)
	}
	if got, want := fmt.Sprint(b.Time, b.Object, b.Objects), "[2s 3s 4s] [1 2 1] 3"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
