package tree_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
)

// A tree of one cache must give each request the same fate as replay does.
// Replay has no record of single requests, so every row gets a window of its own.
func TestOneCacheEqualsReplay(t *testing.T) {
	for _, p := range policies.All() {
		for _, delay := range []time.Duration{0, 7 * time.Second} {
			t.Run(fmt.Sprint(p.Name, "/", delay), func(t *testing.T) { compareWithReplay(t, p, delay) })
		}
	}
}

func compareWithReplay(t *testing.T, p spec.Policy, delay time.Duration) {
	t.Helper()
	whole := busy(3000)
	c := policytest.Case{Policy: p, Setup: spec.Setup{Capacity: 2000, Seed: 3, Cost: replay.CostMiss}}
	c.Settings = replay.Settings{Every: time.Second, Delay: replay.Delay{Fixed: delay}}
	want := c.Replay(t, whole)
	var wantMissed, gotMissed []int64
	for row, window := range want.Windows {
		if window.Misses > 0 {
			wantMissed = append(wantMissed, int64(row))
		}
	}

	built, _ := c.Build(t, whole)
	split := func() trace.Stream { return tree.Split(tracetest.Stream(whole, 512), tree.ByHash, []int{0}) }
	next, err := tree.LookAhead(t.Context(), split(), 0)
	if err != nil {
		t.Fatal(err)
	}
	// The cache's misses are the requests that reach a parent which stores nothing.
	note := func(b *trace.Batch, i int) {
		if b.OpAt(i).IsRequest() {
			gotMissed = append(gotMissed, b.First+int64(i))
		}
	}
	lone := tree.Node{Parent: -1, Policy: built, Delay: tree.Delay{Mean: delay}, Next: next}
	got := run(t, split(), []tree.Node{lone}, tree.Settings{})
	lone.Parent = 0
	lone.Policy, _ = c.Build(t, whole)
	run(t, tree.Split(split(), tree.ByHash, []int{1}), []tree.Node{{Parent: -1, Policy: lru(t, 0), Observe: note}, lone}, tree.Settings{})

	if len(wantMissed) == 0 || !slices.Equal(gotMissed, wantMissed) {
		t.Errorf("%d rows missed, and in replay %d: not the same ones", len(gotMissed), len(wantMissed))
	}
	if o := got.Caches[0].Occupancy; !reflect.DeepEqual(got.Charges, want.Charges) || o.Peak != want.Peak || math.Abs(o.Mean-want.Mean) > 1e-6 {
		t.Errorf("got %+v and %+v, want %+v and %+v", got.Charges, o, want.Charges, want.Occupancy)
	}
	if d := want.Delayed; d != nil && (got.DelayedHits != d.Hits || got.Latency != d.Latency) {
		t.Errorf("%d delayed hits and latency %+v, want %+v", got.DelayedHits, got.Latency, *d)
	}
}
