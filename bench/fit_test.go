package bench

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func TestTwinsOfRealTracesMissAlike(t *testing.T) {
	for _, name := range []string{"access-log/nasa-1995-20k.log.gz", "libcachesim/cloudPhysicsIO.vscsi.zst", "keys/lirs-sprite.trace.gz"} {
		original := spooled(t, []string{tracetest.Shared(t, "traces/"+name)})
		model, err := original.Fit(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(t.TempDir(), "twin.csv")
		if _, err := GenerateTwin(t.Context(), model, 0, 1, export.Target{Path: path}, nil); err != nil {
			t.Fatal(err)
		}
		twin := spooled(t, []string{path})
		if a, b := original.Summary(), twin.Summary(); a.Requests != b.Requests || a.Objects != b.Objects || a.Timed() != b.Timed() {
			t.Errorf("%s is %+v, and its twin %+v", name, a, b)
		}
		e := Experiment{Policies: []string{"lru"}, Bounds: NoBounds}
		want, err := original.Run(t.Context(), e)
		if err != nil {
			t.Fatal(err)
		}
		got, err := twin.Run(t.Context(), e)
		if err != nil {
			t.Fatal(err)
		}
		for i, r := range got.Results {
			expectNear(t, name+" at "+r.Size.String(), hitsOf(r), hitsOf(want.Results[i]), 0.025)
		}
	}
}

// BenchmarkFitAndOptimize gives each time also in LRU replays of the same file: 20 million requests for a million objects.
func BenchmarkFitAndOptimize(b *testing.B) {
	w := generate.Workload{Requests: 20e6, Objects: 1e6, Zipf: 0.8, Gaps: generate.Gaps{Law: generate.Weibull, Shape: 0.5}, Rate: 1000}
	files, size := workloadFile(b, "trace.oracleGeneral", w), units.Exactly(100_000)
	var lru time.Duration
	measure := func(name string, run func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := run(); err != nil {
					b.Fatal(err)
				}
			}
			each := b.Elapsed() / time.Duration(b.N)
			if name == "lru" {
				lru = each
			}
			if lru > 0 {
				b.ReportMetric(each.Seconds()/lru.Seconds(), "lru-replays")
			}
		})
	}
	measure("lru", func() error {
		_, err := Run(b.Context(), Experiment{Traces: files, Policies: []string{"lru"}, Sizes: []units.Size{size}, Bounds: NoBounds})
		return err
	})
	measure("fit", func() error {
		_, err := Fit(b.Context(), Experiment{Traces: files})
		return err
	})
	optimize := func(name string, o Optimization) {
		o.Size = &size
		measure("optimize/"+name, func() error {
			_, err := Optimize(b.Context(), o)
			return err
		})
	}
	optimize("trace", Optimization{Traces: files})
	for _, method := range Methods() {
		optimize(method, Optimization{Method: method, Described: &Described{Objects: 1e6, Zipf: w.Zipf, Gaps: w.Gaps}})
	}
}
