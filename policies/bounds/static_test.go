package bounds_test

import (
	"math"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/policies/bounds"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func TestStatic(t *testing.T) {
	sizes := map[string]units.Bytes{"a": 2, "b": 3, "z": 0}
	reloaded := tracetest.Keys("a a a a", sizes)
	reloaded.Op = []trace.Op{trace.Read, trace.Reload, trace.Write, trace.Read}
	resized := tracetest.Keys("a a a", nil)
	resized.Size = []units.Bytes{0, 5, 1}
	for _, c := range []struct {
		name     string
		rows     *trace.Batch
		from     int64
		cost     replay.Cost
		capacity units.Bytes
		want     bounds.Knapsack
	}{
		{"two phases", tracetest.Keys(strings.Repeat("a ", 9)+strings.Repeat("b ", 9), nil), 0, replay.CostMiss, 1, bounds.Knapsack{Lower: 0.5, Upper: 0.5}},
		{"a split object", tracetest.Keys("a a a b b", sizes), 0, replay.CostMiss, 3, bounds.Knapsack{Lower: 4. / 15, Upper: 0.4}},
		{"bytes", tracetest.Keys("a a a b b", sizes), 0, replay.CostBytes, 3, bounds.Knapsack{Lower: 4. / 12, Upper: 0.5}},
		{"warm-up", tracetest.Keys("a a a b b", sizes), 3, replay.CostMiss, 3, bounds.Knapsack{}},
		{"size 0", tracetest.Keys("z a a a", sizes), 0, replay.CostMiss, 0, bounds.Knapsack{Lower: 0.75, Upper: 0.75}},
		{"no cost", tracetest.Keys("z z", sizes), 0, replay.CostBytes, 1, bounds.Knapsack{}},
		{"a reload", reloaded, 0, replay.CostMiss, 2, bounds.Knapsack{Lower: 1. / 3, Upper: 1. / 3}},
		{"a changed size", resized, 0, replay.CostMiss, 4, bounds.Knapsack{Lower: 1, Upper: 1}},
	} {
		got, err := bounds.Static(t.Context(), tracetest.Stream(c.rows, 2), c.from, replay.DefaultCostModel(),
			[]replay.Cost{replay.CostHDD, c.cost}, []units.Bytes{c.capacity, 100})
		if err != nil {
			t.Fatal(err)
		}
		if k := got[1][0]; !(math.Abs(k.Lower-c.want.Lower) < 1e-12 && math.Abs(k.Upper-c.want.Upper) < 1e-12) {
			t.Errorf("%s: %+v, want %+v", c.name, k, c.want)
		}
	}
}

func BenchmarkStatic(b *testing.B) {
	rows := tracetest.Zipf(1, 4_000_000, 2_000_000, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank*7919%100_000) })
	for b.Loop() {
		if _, err := bounds.Static(b.Context(), tracetest.Stream(rows, 1<<16), 0, replay.DefaultCostModel(), replay.Costs(), []units.Bytes{units.GB, 10 * units.GB}); err != nil {
			b.Fatal(err)
		}
	}
}
