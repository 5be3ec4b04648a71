package reports

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
)

// exactTreeTable has, for each result, a row for the whole tree, whose cache is
// empty, and then one for each cache. The predictions follow, in brackets.
func exactTreeTable(c *tree.Comparison) Table {
	var rows [][]exactField
	for _, r := range c.Results {
		whole := tree.CacheScore{
			Utility: r.Utility, HitRatio: &r.HitRatio, Hits: r.Hits, DelayedHits: r.DelayedHits, Charges: r.Charges,
			Occupancy: replay.Occupancy{Mean: r.MeanOccupancy}, OriginFetches: r.Misses, OriginBytes: r.MissedBytes, Latency: r.Latency,
		}
		rows = append(rows, treeFields(&r, &whole))
		for k := range r.Caches {
			own := []exactField{{"capacity", exactInt(c.Caches[k].Capacity)}, {"peak_occupancy", exactInt(r.Caches[k].Peak)}}
			rows = append(rows, append(treeFields(&r, &r.Caches[k]), own...))
		}
	}
	predict := func(name string, o *tree.Outlook) {
		if o != nil && o.HitRatio != nil {
			rows = append(rows, []exactField{{"policy", name}, {"utility", optionalFloat(o.Utility)}, {"hit_ratio", optionalFloat(o.HitRatio)}})
		}
	}
	predict("[predicted]", &c.Predicted.Outlook)
	predict("[predicted, delay=ignore]", c.Predicted.IgnoringDelay)
	return fieldTable(rows)
}

func treeFields(r *tree.Result, s *tree.CacheScore) []exactField {
	return slices.Concat([]exactField{
		{"policy", r.Policy}, {"optimized_for", string(*cmp.Or(r.OptimizedFor, new(replay.Cost)))}, {"cache", s.Name},
		{"utility", optionalFloat(s.Utility)}, {"hit_ratio", optionalFloat(s.HitRatio)},
		{"hits", exactInt(s.Hits)}, {"delayed_hits", exactInt(s.DelayedHits)},
	}, chargeFields(s.Charges), []exactField{
		{"origin_fetches", exactInt(s.OriginFetches)}, {"origin_bytes", exactInt(s.OriginBytes)},
		{"mean_wait_seconds", exactFloat(s.Latency.Mean)}, {"p99_wait_seconds", exactFloat(s.Latency.P99)},
		{"mean_occupancy", exactFloat(s.Mean)},
		{"sees_future", strconv.FormatBool(r.SeesFuture)}, {"mean_capacity", strconv.FormatBool(r.MeanCapacity)},
	})
}

func optionalFloat(x *float64) string {
	if x == nil {
		return ""
	}
	return exactFloat(*x)
}
