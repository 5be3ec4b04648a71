package reports

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/internal/web"
	"github.com/cachecost/cachecost/reports/plot"
)

// costSection is the tab of the cost table for results, which share one size.
func costSection(c *replay.Comparison, results []replay.Result, leading replay.Cost) web.Section {
	tab := amountOf(c.Trace, float64(results[0].Capacity))
	if size := results[0].Size; size.IsShare() {
		tab += " (" + size.String() + ")"
	}
	details := detailTable(c, results)
	if len(details.Columns) > 0 {
		details.Title = "Details"
	}
	return web.Section{
		Title: "Cost of each policy", Tab: tab,
		Lead:  "Every policy served the same requests. Lower is better, and the best in each column is marked.",
		Grids: append([]web.Grid{costGrid(c, results, leading)}, gridsOf(details)...),
	}
}

// costGrid is the cost table, with the cheapest on the leading cost first. It sorts and downloads unrounded.
func costGrid(c *replay.Comparison, results []replay.Result, leading replay.Cost) web.Grid {
	g := gridOf(costTable(c, results))
	rows := append(policyRows(results), yardstickRows(c, boundsAt(c, results[0].Capacity))...)
	costs := shownCosts(c)
	for k, cost := range costs {
		longest := 0.0
		for _, row := range rows {
			if share, _ := row.cost.Get(cost); row.policy {
				longest = max(longest, share)
			}
		}
		for i, row := range rows {
			cell := &g.Body[i][1+k]
			amount, change, changed := strings.Cut(strings.TrimSpace(cell.Text), "(")
			cell.Text, cell.Best = strings.TrimSpace(amount), strings.HasPrefix(amount, bestMark)
			cell.Aside = " " // keeps the amounts in line
			if changed {
				cell.Aside = "(" + strings.Replace(change, "-", "−", 1)
			}
			if share, ok := row.cost.Get(cost); ok && row.policy && longest > 0 {
				cell.Order, cell.Bar = strconv.FormatFloat(share, 'g', -1, 64), strconv.FormatFloat(100*share/longest, 'f', 1, 64)
			}
		}
	}
	yardsticks := slices.IndexFunc(rows, func(row costRow) bool { return !row.policy })
	g.Body, g.Foot = g.Body[:yardsticks], g.Body[yardsticks:]
	order := func(row []web.Cell) float64 {
		share, _ := strconv.ParseFloat(row[1+slices.Index(costs, leading)].Order, 64) // with none, all are 0
		return share
	}
	slices.SortStableFunc(g.Body, func(a, b []web.Cell) int { return cmp.Compare(order(a), order(b)) })

	totals := *c
	totals.Results = slices.Clone(results)
	for i := range totals.Results {
		totals.Results[i].Windows = nil
	}
	g.Exact = exactTable(&totals).plainCells()
	return g
}

// timeSections has a tab for each cost, with a chart for each size.
func timeSections(c *replay.Comparison, sizes [][]replay.Result, leading replay.Cost) (sections []web.Section) {
	if len(c.Results[0].Windows) < 2 {
		return nil
	}
	for _, cost := range shownCosts(c) {
		s := web.Section{
			Title: "Cost over time", Tab: costHeadings[cost], First: cost == leading,
			Lead: "Each point is a window of " + windowLength(c) + ". A policy that stays ahead in most windows owes its gain to no single event.",
		}
		for _, results := range sizes {
			s.Charts = append(s.Charts, timeChart(c, results, cost))
		}
		sections = append(sections, s)
	}
	return sections
}

func timeChart(c *replay.Comparison, results []replay.Result, cost replay.Cost) plot.Chart {
	chart := plot.Chart{
		Title: costHeadings[cost] + ", cache of " + amountOf(c.Trace, float64(results[0].Capacity)),
		X:     plot.Axis{Label: "time since the trace began", Unit: plot.InSeconds},
		Y:     plot.Axis{Label: "share of the cost with no cache", Unit: plot.InPercent, FromZero: true},
	}
	if !c.Trace.Timed() {
		chart.X = plot.Axis{Label: "requests since the trace began"}
	}
	v := judge(c, results, cost)
	var drawn []*replay.Result
	for i := range results {
		r := &results[i]
		aimed := slices.ContainsFunc(results, func(other replay.Result) bool { return other.Policy == r.Policy && aimsAt(&other, cost) })
		if aimsAt(r, cost) || !aimed || r == v.best {
			drawn = append(drawn, r)
		}
	}
	// Only the first few series start switched on: LRU, then the cheapest.
	rank := func(r *replay.Result) float64 { return map[bool]float64{true: -1, false: v.share(r)}[r == v.lru] }
	slices.SortStableFunc(drawn, func(a, b *replay.Result) int { return cmp.Compare(rank(a), rank(b)) })
	for _, r := range drawn {
		series := plot.Series{Name: r.Name() + marks(r)}
		if aimsAt(r, cost) { // as on the curves, so that it keeps its colour
			series.Name = r.Policy + marks(r)
		}
		for i, w := range r.Windows {
			if share, ok := w.Cost.Get(cost); ok {
				series.Points = append(series.Points, plot.Point{X: float64(windowStart(c, i)), Y: share})
			}
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}

// policyTable says what each policy does, as far as this release knows it.
func policyTable(c *replay.Comparison) Table {
	t := Table{Title: "The policies", Columns: []Column{{Name: "Policy"}, {Name: "What it does"}, {Name: "Source"}}}
	for _, r := range c.Results {
		name, _, _ := strings.Cut(r.Policy, ":")
		p, err := policies.Find(name)
		if err == nil && !slices.ContainsFunc(t.Rows, func(row []string) bool { return row[0] == p.Name }) {
			t.Rows = append(t.Rows, []string{p.Name, p.Summary, p.Source})
		}
	}
	if len(t.Rows) == 0 {
		return Table{}
	}
	if slices.ContainsFunc(c.Results, func(r replay.Result) bool { return r.OptimizedFor != nil }) {
		t.Notes = []string{"A cost in brackets after a policy's name is the one that it was told to keep low."}
	}
	return t
}
