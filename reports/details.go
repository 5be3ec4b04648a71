package reports

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// detail is a column that only some results have. Its cell is empty for the others.
type detail struct {
	name string
	cell func(*replay.Result) string
}

// when makes a detail of the results for which part is not nil.
func when[T any](name string, part func(*replay.Result) *T, cell func(*replay.Result, *T) string) detail {
	return detail{name, func(r *replay.Result) string {
		if p := part(r); p != nil {
			return cell(r, p)
		}
		return ""
	}}
}

func details(c *replay.Comparison) []detail {
	delayed := func(r *replay.Result) *replay.Delayed { return r.Delayed }
	partial := func(r *replay.Result) *replay.PartialHits { return r.Partial }
	predicted := func(r *replay.Result) *replay.Prediction { return r.Predicted }
	occupancy := func(r *replay.Result) *replay.Occupancy {
		if r.MeanCapacity || r.Predicted != nil {
			return &r.Occupancy
		}
		return nil
	}
	share := func(r *replay.Result, n int64) string { return percent(float64(n) / float64(r.Requests)) }
	return []detail{
		when("Delayed hits", delayed, func(r *replay.Result, d *replay.Delayed) string { return share(r, d.Hits) }),
		when("Mean wait", delayed, func(_ *replay.Result, d *replay.Delayed) string { return d.Latency.Mean.String() }),
		when("p90 wait", delayed, func(_ *replay.Result, d *replay.Delayed) string { return d.Latency.P90.String() }),
		when("p99 wait", delayed, func(_ *replay.Result, d *replay.Delayed) string { return d.Latency.P99.String() }),
		when("Hits (predicted)", predicted, func(r *replay.Result, p *replay.Prediction) string {
			hits := r.Requests - r.Misses
			if r.Delayed != nil {
				hits -= r.Delayed.Hits
			}
			return share(r, hits) + " (" + percent(p.HitRatio) + ")"
		}),
		when("Mean held", occupancy, func(r *replay.Result, o *replay.Occupancy) string {
			if r.Predicted != nil {
				return amountOf(c.Trace, o.Mean) + " (" + strings.TrimSuffix(amountOf(c.Trace, r.Predicted.MeanOccupancy), " objects") + ")"
			}
			return amountOf(c.Trace, o.Mean)
		}),
		when("Peak held", occupancy, func(_ *replay.Result, o *replay.Occupancy) string { return amountOf(c.Trace, float64(o.Peak)) }),
		when("Partial hits", partial, func(r *replay.Result, p *replay.PartialHits) string { return share(r, p.Hits) }),
		when("√ utility", partial, func(_ *replay.Result, p *replay.PartialHits) string { return fmt.Sprintf("%.4f", p.Utility) }),
	}
}

// detailTable shows what only some results have: waits, predictions, occupancy, partial hits and notes.
func detailTable(c *replay.Comparison, results []replay.Result) (t Table) {
	rows, columns := named(results), details(c)
	for _, r := range rows {
		if len(r.Notes) > 0 {
			t.Notes = append(t.Notes, r.name+": "+strings.Join(r.Notes, " "))
		}
	}
	rows = slices.DeleteFunc(rows, func(r namedResult) bool {
		return !slices.ContainsFunc(columns, func(d detail) bool { return d.cell(r.Result) != "" })
	})
	if len(rows) == 0 {
		return t
	}
	t.Columns = []Column{{Name: "Policy"}}
	for _, r := range rows {
		t.Rows = append(t.Rows, []string{r.name})
	}
	for _, d := range columns {
		cells := make([]string, len(rows))
		for i, r := range rows {
			cells[i] = d.cell(r.Result)
		}
		if strings.Join(cells, "") != "" {
			t.addColumn(d.name, cells)
		}
	}
	return t
}

// windowTable shows a cost of each policy in each window: the one it optimises, or else misses.
func windowTable(c *replay.Comparison, results []replay.Result) Table {
	t := Table{
		Title:   "Miss ratio in each window, or the share of the named cost",
		Columns: []Column{{Name: "From", Numeric: true}, {Name: "Requests", Numeric: true}},
	}
	for i, w := range results[0].Windows {
		t.Rows = append(t.Rows, []string{clockText(c, windowStart(c, i)), units.Count(w.Requests)})
	}
	for _, r := range named(results) {
		cost := replay.CostMiss
		if r.OptimizedFor != nil {
			cost = *r.OptimizedFor
		}
		cells := make([]string, len(t.Rows))
		for i, w := range r.Windows {
			if share, ok := w.Cost.Get(cost); ok {
				cells[i] = percent(share)
			}
		}
		t.addColumn(r.name, cells)
	}
	return t
}

func windowStart(c *replay.Comparison, window int) units.Seconds {
	return c.Scoring.Start + units.Seconds(window)**c.Scoring.Window
}

// clockText writes an instant of the trace's clock in full.
func clockText(c *replay.Comparison, at units.Seconds) string {
	if !c.Trace.Timed() {
		return "request " + units.Count(int64(at)+1)
	}
	return units.FromSeconds(float64(at)).String()
}
