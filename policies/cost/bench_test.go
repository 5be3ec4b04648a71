package cost_test

import (
	"testing"

	"github.com/cachecost/cachecost/policies/cost"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

func BenchmarkCostAware(b *testing.B) {
	const requests = 10_000_000
	stream, err := generate.New(generate.Workload{Requests: requests, Objects: 2_000_000, Zipf: 0.8})
	if err != nil {
		b.Fatal(err)
	}
	rows := new(trace.Batch)
	err = trace.Each(b.Context(), stream, func(part *trace.Batch) error {
		rows.Time, rows.Object, rows.Objects = append(rows.Time, part.Time...), append(rows.Object, part.Object...), part.Objects
		for _, id := range part.Object {
			rows.Size = append(rows.Size, spread(int(id)))
		}
		return nil
	})
	if err != nil {
		b.Fatal(err)
	}
	for _, p := range cost.Specs() {
		b.Run(p.Name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				lane(b, p.Name, 100*units.MB, replay.CostMiss).Replay(b, rows)
			}
			b.ReportMetric(float64(requests*b.N)/b.Elapsed().Seconds(), "requests/s")
		})
	}
}
