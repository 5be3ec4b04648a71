package reports

import (
	"slices"
	"strconv"

	"github.com/cachecost/cachecost/replay"
)

// exactField is a CSV column, named as in JSON.
type exactField struct{ name, value string }

// exactTable has a row for each result, unrounded. With windows it is
// followed by a row for each window, which has window_start_seconds.
func exactTable(c *replay.Comparison) Table {
	var rows [][]exactField
	for _, r := range c.Results {
		rows = append(rows, slices.Concat(identityFields(&r), chargeFields(r.Charges), scoreFields(&r)))
		for i, w := range r.Windows {
			start := exactField{"window_start_seconds", exactFloat(windowStart(c, i))}
			rows = append(rows, slices.Concat(identityFields(&r), chargeFields(w), []exactField{start}))
		}
	}
	return fieldTable(rows)
}

// fieldTable has a column for each name that any row uses.
func fieldTable(rows [][]exactField) (t Table) {
	index := map[string]int{}
	for _, fields := range rows {
		row := make([]string, len(t.Columns))
		for _, f := range fields {
			if _, known := index[f.name]; !known {
				index[f.name] = len(t.Columns)
				t.Columns, row = append(t.Columns, Column{Name: f.name}), append(row, "")
			}
			row[index[f.name]] = f.value
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func identityFields(r *replay.Result) []exactField {
	var cost replay.Cost
	if r.OptimizedFor != nil {
		cost = *r.OptimizedFor
	}
	return []exactField{{"policy", r.Policy}, {"optimized_for", string(cost)}, {"capacity", exactInt(r.Capacity)}}
}

func chargeFields(c replay.Charges) []exactField {
	fields := []exactField{
		{"requests", exactInt(c.Requests)}, {"misses", exactInt(c.Misses)},
		{"bytes", exactInt(c.Bytes)}, {"missed_bytes", exactInt(c.MissedBytes)},
		{"retrieval_seconds", exactFloat(c.RetrievalSeconds)}, {"hdd_seconds", exactFloat(c.HDDSeconds)},
	}
	fields = append(fields, shareFields("cost_", c.Cost)...)
	if c.ColumnCost != nil {
		fields = append(fields, exactField{"column_cost", exactFloat(*c.ColumnCost)})
	}
	return fields
}

func shareFields(prefix string, shares replay.Shares) (fields []exactField) {
	for _, cost := range replay.AllCosts() {
		if share, ok := shares.Get(cost); ok {
			fields = append(fields, exactField{prefix + string(cost), exactFloat(share)})
		} else if cost != replay.CostColumn {
			fields = append(fields, exactField{prefix + string(cost), ""})
		}
	}
	return fields
}

func scoreFields(r *replay.Result) []exactField {
	fields := []exactField{
		{"mean_occupancy", exactFloat(r.Mean)}, {"peak_occupancy", exactInt(r.Peak)},
		{"sees_future", strconv.FormatBool(r.SeesFuture)}, {"mean_capacity", strconv.FormatBool(r.MeanCapacity)},
	}
	add := func(name, value string) { fields = append(fields, exactField{name, value}) }
	if r.SampledCapacity != nil {
		add("sampled_capacity", exactInt(*r.SampledCapacity))
	}
	if d := r.Delayed; d != nil {
		add("delayed_hits", exactInt(d.Hits))
		add("mean_wait_seconds", exactFloat(d.Latency.Mean))
		add("p99_wait_seconds", exactFloat(d.Latency.P99))
	}
	if p := r.Partial; p != nil {
		add("partial_hits", exactInt(p.Hits))
		add("sqrt_utility", exactFloat(p.Utility))
	}
	if p := r.Predicted; p != nil {
		add("predicted_hit_ratio", exactFloat(p.HitRatio))
		add("predicted_mean_occupancy", exactFloat(p.MeanOccupancy))
	}
	if r.MetadataPerObject != nil {
		add("metadata_bytes_per_object", exactFloat(*r.MetadataPerObject))
	}
	if r.Repeats != nil {
		add("seeds", strconv.Itoa(r.Repeats.Seeds))
		fields = slices.Concat(fields, shareFields("mean_cost_", r.Repeats.Mean), shareFields("margin_cost_", r.Repeats.Margin))
	}
	return fields
}

func exactInt[N ~int64](n N) string { return strconv.FormatInt(int64(n), 10) }

func exactFloat[F ~float64](x F) string { return strconv.FormatFloat(float64(x), 'f', -1, 64) }
