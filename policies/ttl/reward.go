package ttl

import (
	"math"
	"time"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Reward prices a hit as the engine would price the miss that it saves.
func Reward(costs replay.CostModel, cost replay.Cost) fit.Reward {
	return func(p fit.Price) float64 {
		if cost == replay.CostBytes {
			return p.Size
		}
		row := trace.Batch{Size: []units.Bytes{units.Bytes(math.Round(min(p.Size, 1<<62)))}}
		if p.Retrieval != nil {
			row.Retrieval = []time.Duration{units.FromSeconds(float64(*p.Retrieval))}
		}
		if p.Cost != nil {
			row.Cost = []float64{*p.Cost}
		}
		return costs.Of(cost, &row, 0)
	}
}
