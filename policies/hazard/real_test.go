package hazard_test

import (
	"strings"
	"testing"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/tracetest"
)

// TestBothBeatLRUOnRealTraces trains on the first 30% of each trace and scores the rest, at 1% and 10%.
func TestBothBeatLRUOnRealTraces(t *testing.T) {
	names := []string{"lru", "ttl-optimal", "hazard", "hazard:history=4"}
	gains, cases := map[string]float64{}, 0.0
	for _, file := range []string{
		"time-id-size/nasa-1995.tr", "time-id-size/request.trace.xz", "time-id-size/tencent-1326.tsv.zst", "time-id-size/tencent-5592.tsv.zst",
		"libcachesim/cloudPhysicsIO.vscsi.zst", "keys/lirs-multi2.trace.gz", "keys/lirs-sprite.trace.gz", "caffeine/web07.trace.xz", "caffeine/orm-night.trace.xz",
	} {
		e := bench.Experiment{Traces: []string{tracetest.Shared(t, "traces/"+file)}, Policies: names, Optimize: []replay.Cost{replay.CostMiss}, Bounds: bench.NoBounds}
		if e.Read.Limit = 300_000; strings.HasPrefix(file, "caffeine") {
			e.Read.Format = "cache2k"
		}
		c, err := bench.Run(t.Context(), e)
		if err != nil {
			t.Fatal(err)
		}
		for i, r := range c.Results {
			ratio := float64(r.Misses) / float64(c.Results[i-i%len(names)].Misses)
			if gains[r.Policy] += 1 - ratio; ratio > 1.02 {
				t.Errorf("%s at %s: %s has %.3f of LRU's misses", file, r.Size, r.Policy, ratio)
			}
		}
		cases += 2
	}
	if gains["ttl-optimal"] < 0.08*cases || gains["hazard"] < gains["ttl-optimal"] || gains["hazard:history=4"] < 0.8*gains["hazard"] {
		t.Errorf("over %g cases the gains over LRU sum to %v", cases, gains)
	}
}
