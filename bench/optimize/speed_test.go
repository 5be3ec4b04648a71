package optimize

import (
	"testing"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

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
		_, err := bench.Run(b.Context(), bench.Experiment{Traces: files, Policies: []string{"lru"}, Sizes: []units.Size{size}, Bounds: bench.NoBounds})
		return err
	})
	measure("fit", func() error {
		_, err := bench.Fit(b.Context(), bench.Experiment{Traces: files})
		return err
	})
	optimize := func(name string, o Settings) {
		o.Size = &size
		measure("optimize/"+name, func() error {
			_, err := Run(b.Context(), o)
			return err
		})
	}
	optimize("trace", Settings{Traces: files})
	for _, method := range Methods() {
		optimize(method, Settings{Method: method, Described: &Described{Objects: 1e6, Zipf: w.Zipf, Gaps: w.Gaps}})
	}
}
