package bounds_test

import (
	"context"
	"errors"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/bounds"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func pfool(t *testing.T, whole *trace.Batch, from int64, capacities ...units.Bytes) []int64 {
	t.Helper()
	misses, err := bounds.PFOOL(t.Context(), func() trace.Stream { return tracetest.Stream(whole, 500) }, from, capacities)
	if err != nil {
		t.Fatal(err)
	}
	return misses
}

func TestPFOOLWorkedOut(t *testing.T) {
	// Three possible hits cost 3 each, and six requests offer 6 for each slot.
	loop := tracetest.Keys("x y z x y z", nil)
	if got, want := pfool(t, loop, 0, 2, 0, 1, 2), []int64{3, 6, 4, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	// After a warm-up of three they cost 1, 2 and 3, and one slot offers 3.
	if got := pfool(t, loop, 3, 1)[0]; got != 1 {
		t.Errorf("after the warm-up: got %d, want 1", got)
	}
}

func TestPFOOLRefusesAndStops(t *testing.T) {
	open := func() trace.Stream { return tracetest.Stream(tracetest.Keys("a a", nil), 1) }
	if _, err := bounds.PFOOL(t.Context(), open, 0, []units.Bytes{-1}); err == nil {
		t.Error("a negative capacity has a bound")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := bounds.PFOOL(ctx, open, 0, []units.Bytes{1}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gave %v", err)
	}
}

// pfoolBySorting is the definition, with every cost in one sorted list.
func pfoolBySorting(b *trace.Batch, from int, capacity units.Bytes) int64 {
	var costs []*big.Int
	var requests int64
	type copyOf struct {
		size units.Bytes
		at   int64
	}
	copies := map[trace.ObjectID]copyOf{}
	for i, id := range b.Object {
		scored := i >= from && b.OpAt(i).IsRequest()
		if scored {
			requests++
		}
		old, had := copies[id]
		switch {
		case b.OpAt(i) == trace.Delete:
			delete(copies, id)
		case b.OpAt(i) == trace.Read && had:
			if scored && old.size <= capacity {
				costs = append(costs, new(big.Int).Mul(big.NewInt(int64(old.size)), big.NewInt(requests-old.at)))
			}
			copies[id] = copyOf{min(old.size, b.Size[i]), requests}
		default:
			copies[id] = copyOf{b.Size[i], requests}
		}
	}
	slices.SortFunc(costs, (*big.Int).Cmp)
	budget, misses := new(big.Int).Mul(big.NewInt(requests), big.NewInt(int64(capacity))), requests
	for _, cost := range costs {
		if budget.Sub(budget, cost).Sign() >= 0 {
			misses--
		}
	}
	return misses
}

// unsettle gives a trace changed sizes, if they are not all 1, and reloads, writes and deletes.
func unsettle(b *trace.Batch) *trace.Batch {
	random, resize := rand.New(rand.NewPCG(5, 0)), slices.Max(b.Size) > 1
	for i := range b.Len() {
		ops := [30]trace.Op{trace.Reload, trace.Write, trace.Delete}
		if b.Op = append(b.Op, ops[random.IntN(len(ops))]); resize && random.IntN(20) == 0 {
			b.Size[i] = b.Size[i] / 2 * units.Bytes(random.IntN(4))
		}
	}
	return b
}

func TestPFOOLMatchesItsDefinition(t *testing.T) {
	// Loops give many costs that are equal or nearly so, which take more passes to tell apart.
	loop := func(size func(id int) units.Bytes) *trace.Batch {
		b := tracetest.Zipf(1, 3000, 1, 0, size)
		for i := range b.Len() {
			b.Object[i], b.Size[i] = trace.ObjectID(i%1000), size(i%1000)
		}
		return b
	}
	nearly := func(id int) units.Bytes { return 1<<40 + units.Bytes(id*id*id*17%(1<<33)) }
	rare := tracetest.Zipf(2, 5000, 4, 0, func(int) units.Bytes { return 1 })
	for _, i := range []int{10, 20, 2000, 4999} { // costs past 64 bits
		rare.Object[i], rare.Size[i] = 4+trace.ObjectID(i/10%2), 1<<60
	}
	for name, b := range map[string]*trace.Batch{
		"unit":         tracetest.Zipf(1, 5000, 900, 0.7, func(int) units.Bytes { return 1 }),
		"unsettled":    unsettle(tracetest.Zipf(1, 5000, 900, 0.7, func(rank int) units.Bytes { return units.Bytes(rank * 7919 % 5000) })),
		"equal costs":  loop(func(int) units.Bytes { return 3 }),
		"close costs":  loop(nearly),
		"huge objects": rare,
	} {
		largest := slices.Max(b.Size)
		capacities := []units.Bytes{0, 1, largest / 3, largest, units.MaxBytes}
		for capacity := largest; capacity/largest < 2000 && capacity < units.MaxBytes/2; capacity += capacity/2 + 1 {
			capacities = append(capacities, capacity)
		}
		for _, from := range []int{0, 1500} {
			for i, got := range pfool(t, b, int64(from), capacities...) {
				if want := pfoolBySorting(b, from, capacities[i]); got != want {
					t.Errorf("%s from %d at %d: got %d, want %d", name, from, capacities[i], got, want)
				}
			}
		}
	}
}

func TestNoPolicyBeatsTheBounds(t *testing.T) {
	unit := func(int) units.Bytes { return 1 }
	mixed := func(rank int) units.Bytes { return units.Bytes(1 + rank*rank*31%200) }
	belady, err := policies.Find("belady")
	if err != nil {
		t.Fatal(err)
	}
	for _, w := range []struct {
		name     string
		trace    *trace.Batch
		capacity units.Bytes
		warmup   int64
	}{
		{"one slot", tracetest.Zipf(1, 2000, 5, 1.5, unit), 1, 0},
		{"unit sizes", tracetest.Zipf(1, 4000, 300, 0.9, unit), 30, 0},
		{"unit sizes and writes", unsettle(tracetest.Zipf(2, 4000, 300, 0.9, unit)), 60, 0},
		{"byte sizes", tracetest.Zipf(3, 4000, 300, 0.9, mixed), 3000, 0},
		{"byte sizes, writes and a warm-up", unsettle(tracetest.Zipf(4, 4000, 300, 0.9, mixed)), 1000, 3000},
	} {
		c := policytest.Case{Policy: belady, Setup: spec.Setup{Capacity: w.capacity}, Settings: replay.Settings{Warmup: units.Span{Requests: w.warmup}}}
		_, stream := c.Build(t, w.trace)
		outcome, err := replay.Run(t.Context(), stream, nil, c.Settings)
		if err != nil {
			t.Fatal(err)
		}
		least, leastByBelady := pfool(t, w.trace, outcome.FirstScored, w.capacity)[0], int64(0)
		if least < outcome.Floor.Misses {
			t.Errorf("%s: PFOO-L is %d, below the %d first requests", w.name, least, outcome.Floor.Misses)
		}
		// Belady always admits. With one more slot it can do all that a policy can by refusing.
		if roomier := c; slices.Max(w.trace.Size) == 1 {
			roomier.Setup.Capacity++
			leastByBelady = roomier.Replay(t, w.trace).Misses
		}
		for _, c.Policy = range policies.All() {
			t.Run(w.name+"/"+c.Policy.Name, func(t *testing.T) {
				if score := c.Replay(t, w.trace); score.Partial == nil && score.Misses < max(least, leastByBelady) {
					t.Errorf("%d misses beat PFOO-L's %d or Belady's %d", score.Misses, least, leastByBelady)
				}
			})
		}
	}
}
