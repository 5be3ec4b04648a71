package bench_test

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/tracetest"
)

func TestTwinsOfRealTracesMissAlike(t *testing.T) {
	lru := func(path string) *replay.Comparison {
		c, err := bench.Run(t.Context(), bench.Experiment{Traces: []string{path}, Policies: []string{"lru"}, Bounds: bench.NoBounds})
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	for _, name := range []string{"access-log/nasa-1995-20k.log.gz", "libcachesim/cloudPhysicsIO.vscsi.zst", "keys/lirs-sprite.trace.gz"} {
		original, twin := tracetest.Shared(t, "traces/"+name), filepath.Join(t.TempDir(), "twin.csv")
		model, err := bench.Fit(t.Context(), bench.Experiment{Traces: []string{original}})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := bench.GenerateTwin(t.Context(), model, bench.TwinOptions{Seed: 1}, export.Target{Path: twin}); err != nil {
			t.Fatal(err)
		}
		want, got := lru(original), lru(twin)
		if a, b := want.Trace, got.Trace; a.Requests != b.Requests || a.Objects != b.Objects || a.Timed() != b.Timed() {
			t.Errorf("%s is %+v, and its twin %+v", name, a, b)
		}
		for i, r := range got.Results {
			if a, b := *want.Results[i].Cost.Miss, *r.Cost.Miss; math.Abs(a-b) > 0.025 {
				t.Errorf("at %s, LRU misses %.4f of %s and %.4f of its twin", r.Size, a, name, b)
			}
		}
	}
}
