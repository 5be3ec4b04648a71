package classic_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/cachecost/cachecost/policies/classic"
	"github.com/cachecost/cachecost/policies/offline"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

// BenchmarkReplay times one lane, the engine's counting included, on 20 million
// Zipf requests over 2 million objects that are already decoded.
func BenchmarkReplay(b *testing.B) {
	const requests = 20_000_000
	workload := func(sizes string) func() (*trace.Spool, units.Bytes) {
		return sync.OnceValues(func() (*trace.Spool, units.Bytes) {
			stream := must(generate.New(generate.Workload{Requests: requests, Objects: 2_000_000, Zipf: 0.8, Sizes: must(generate.ParseSizes(sizes)), Seed: 1}))
			return must(trace.NewSpool(b.Context(), stream, units.MaxBytes)), stream.Summary().Footprint
		})
	}
	byteSizes, unitSizes := workload("lognormal:median=10kB:sigma=1"), workload("1")
	for _, policy := range slices.Concat(classic.Specs(), offline.Specs()) {
		for _, percent := range []units.Bytes{1, 10, 30} {
			b.Run(fmt.Sprintf("policy=%s/size=%d%%", policy.Name, percent), func(b *testing.B) {
				setup, load := spec.Setup{Args: must(spec.ParseArgs(policy.Params, nil))}, byteSizes
				if policy.Name == "lirs" {
					setup.UnitSize, load = true, unitSizes
				}
				spool, footprint := load()
				if setup.Capacity = footprint * percent / 100; policy.Sight != nil {
					if err := spool.LookAhead(b.Context()); err != nil {
						b.Fatal(err)
					}
				}
				var outcome *replay.Outcome
				for b.Loop() {
					lanes := []replay.Lane{{Name: policy.Name, Policy: must(policy.New(b.Context(), setup))}}
					outcome = must(replay.Run(b.Context(), spool.Stream(), lanes, replay.Settings{}))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N)/requests, "ns/request")
				b.ReportMetric(float64(outcome.Scores[0].Misses)/requests, "miss-ratio")
			})
		}
	}
}
