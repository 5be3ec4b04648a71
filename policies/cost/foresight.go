package cost

import (
	"context"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
)

// foresight is what an oracle knows of the whole trace.
type foresight struct {
	totals   []float64 // for each object, the cost of all its requests
	requests int64
}

func foresee(ctx context.Context, s spec.Setup) (foresight, error) {
	return spec.Learn(s.History, "cost: totals of "+string(s.Cost), func() (foresight, error) {
		var f foresight
		err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
			f.totals = dense.Grow(f.totals, b.Objects)
			for i, id := range b.Object {
				if b.OpAt(i).IsRequest() {
					f.totals[id] += s.Costs.Of(s.Cost, b, i)
					f.requests++
				}
			}
			return nil
		})
		return f, err
	})
}

// meanCostPerByte returns Σc/Σs over the trace's requests of a size above 0, or 0 if it has none.
func meanCostPerByte(ctx context.Context, s spec.Setup) (float64, error) {
	return spec.Learn(s.History, "cost: mean per byte of "+string(s.Cost), func() (float64, error) {
		cost, bytes := 0.0, 0.0
		err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
			for i, size := range b.Size {
				if size > 0 && b.OpAt(i).IsRequest() {
					cost, bytes = cost+s.Costs.Of(s.Cost, b, i), bytes+float64(size)
				}
			}
			return nil
		})
		return cost / max(bytes, 1), err
	})
}
