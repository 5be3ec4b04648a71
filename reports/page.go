package reports

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/internal/web"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// mostTimeCharts is the number of sizes for which a page draws cost over time.
const mostTimeCharts = 4

// tracePage lays a report out, the finding first. Without advice it is for the size
// nearest to a tenth of the footprint, and for the first cost that was optimised.
func tracePage(r *Report) web.Page {
	c := r.Comparison
	sizes := bySize(c.Results)
	slices.SortStableFunc(sizes, func(a, b []replay.Result) int { return cmp.Compare(a[0].Capacity, b[0].Capacity) })
	size, cost := leadingSize(c, sizes), leadingCost(c)
	finding := judge(c, sizes[size], cost)
	curves := r.Curves
	if curves == nil {
		curves = joinSizes(c, sizes)
	}
	p := web.Page{
		Title: traceName(c.Trace), Headline: finding.headline(), Warnings: slices.Concat(c.Warnings, finding.cautions()),
		Lead: []string{finding.evidence(), finding.matchingSize(curves) + finding.context(sizes, size)},
	}
	for _, shown := range shownCosts(c) {
		if v := judge(c, sizes[size], shown); v.best != nil {
			p.Figures = append(p.Figures, v.figure())
		}
	}
	for i, results := range sizes {
		s := costSection(c, results, cost)
		s.First = i == size
		p.Sections = append(p.Sections, s)
	}
	from := max(0, min(size-1, len(sizes)-mostTimeCharts))
	p.Sections = slices.Concat(p.Sections,
		[]web.Section{{Title: p.Sections[0].Title, Notes: legend(c)}},
		curveSections(curves, c.Warnings),
		timeSections(c, sizes[from:min(from+mostTimeCharts, len(sizes))], cost),
		trafficSections(r.Model),
		[]web.Section{readingSection(c), {Title: "Policies", Grids: gridsOf(policyTable(c))}})
	if r.Advice != nil {
		return leadWithAdvice(p, r.Advice)
	}
	return p
}

// curveSections draws the curves, with those of their warnings that are not among the ones shown.
func curveSections(curves *replay.Curves, shown []string) []web.Section {
	if capacities, _ := curveSizes(curves); len(capacities) < 2 {
		return nil
	}
	s := web.Section{
		Title: "Cost by cache size", Charts: CurveCharts(curves), Notes: curveNotes(curves),
		Lead: "Where a curve flattens, a larger cache buys little. Dashed lines are yardsticks, explained below.",
	}
	for _, warning := range curves.Warnings {
		if !slices.Contains(shown, warning) {
			s.Notes = append(s.Notes, "Take care: "+warning+".")
		}
	}
	estimated := somePoint(curves, func(p replay.CurvePoint) bool { return p.Error != nil })
	for i, cost := range curveCosts(curves) {
		if estimated { // a chart does not show which points are estimates, nor their errors
			s.Grids = append(s.Grids, gridOf(curveTable(curves, cost)))
		}
		chart := &s.Charts[i]
		chart.Title = costHeadings[cost]
		if floor, ok := curves.Floor.Cost.Get(cost); ok && len(chart.Series) > 0 {
			xs := make([]float64, len(chart.Series[0].Points))
			for k, point := range chart.Series[0].Points {
				xs[k] = point.X
			}
			chart.Add("[first requests]", plot.Dashed, xs, slices.Repeat([]float64{floor}, len(xs)))
		}
	}
	return []web.Section{s}
}

// joinSizes makes curves of a comparison's results, which come by rising size.
func joinSizes(c *replay.Comparison, sizes [][]replay.Result) *replay.Curves {
	curves := &replay.Curves{Trace: c.Trace, Costs: shownCosts(c), Scoring: c.Scoring, NoCache: c.NoCache, Floor: c.Floor, Bounds: c.Bounds}
	index := map[string]int{}
	for _, r := range slices.Concat(sizes...) {
		if _, known := index[r.Name()]; !known {
			index[r.Name()] = len(curves.Curves)
			curves.Curves = append(curves.Curves, replay.Curve{Policy: r.Policy, OptimizedFor: r.OptimizedFor, SeesFuture: r.SeesFuture, MeanCapacity: r.MeanCapacity})
		}
		point := replay.CurvePoint{Capacity: r.Capacity, Size: r.Size, Method: replay.ByReplay, Charges: r.Charges}
		if r.Repeats != nil {
			point.Cost = r.Repeats.Mean
		}
		curve := &curves.Curves[index[r.Name()]]
		curve.Points = append(curve.Points, point)
	}
	return curves
}

func trafficSections(m *fit.Model) []web.Section {
	if m == nil {
		return nil
	}
	s := web.Section{
		Title: "Traffic", Notes: modelLines(m),
		Grids: gridsOf(slices.DeleteFunc(modelTables(m), func(t Table) bool { return len(t.Columns) == 0 })...),
	}
	if len(m.Findings) > 0 {
		s.Lead, s.Notes = m.Findings[0], slices.Concat(m.Findings[1:], s.Notes)
	}
	if m.Span > 0 {
		s.Notes = append([]string{"A gap runs from one request for an object to its next. The hazard is how fast the next request comes, given the time since the last."}, s.Notes...)
	}
	for _, chart := range ModelCharts(m) {
		if slices.ContainsFunc(chart.Series, func(s plot.Series) bool { return len(s.Points) > 0 }) {
			s.Charts = append(s.Charts, nearObserved(chart))
		}
	}
	return []web.Section{s}
}

// nearObserved ends the fitted lines of a log chart where they leave the
// observed values far behind, as a bad fit would otherwise flatten all the rest.
func nearObserved(chart plot.Chart) plot.Chart {
	const margin = 100
	var observed []float64
	for _, s := range chart.Series {
		for _, p := range s.Points {
			if s.Style == plot.Markers && p.Y > 0 && !math.IsInf(p.Y, 1) {
				observed = append(observed, p.Y)
			}
		}
	}
	if !chart.Y.Log || len(observed) == 0 {
		return chart
	}
	lo, hi := slices.Min(observed)/margin, slices.Max(observed)*margin
	for i, s := range chart.Series {
		if s.Style != plot.Markers {
			chart.Series[i].Points = slices.DeleteFunc(s.Points, func(p plot.Point) bool { return p.Y < lo || p.Y > hi })
		}
	}
	return chart
}

func readingSection(c *replay.Comparison) web.Section {
	return web.Section{
		Title: "How the trace was read", Grids: gridsOf(traceFacts(c.Trace)),
		Notes: slices.Concat(c.Trace.Notes, scoringLines(c), []string{fmt.Sprintf("Random choices used seed %d.", c.Scoring.Seed)}),
	}
}

func traceFacts(s trace.Summary) Table {
	const mostFiles = 20
	t := Table{Title: "The trace", Columns: []Column{{Name: "Figure"}, {Name: "Value"}, {Name: "Meaning"}}}
	add := func(name, value, meaning string) { t.Rows = append(t.Rows, []string{name, value, meaning}) }
	for _, file := range s.Files[:min(len(s.Files), mostFiles)] {
		add("File", file, map[string]string{"-": "standard input"}[file])
	}
	if more := len(s.Files) - mostFiles; more > 0 {
		add("More files", units.Count(more), "")
	}
	add("Format", s.Format, "")
	add("Requests", units.Count(s.Requests), "")
	add("Objects", units.Count(s.Objects), "distinct keys")
	if !s.UnitSize {
		add("Bytes requested", s.Bytes.String(), "")
		add("Footprint", s.Footprint.String(), "each object once, at its first size")
	}
	if s.Timed() {
		add("Duration", s.Duration.String(), "")
	}
	t.Rows = append(t.Rows, statsOddRows(s)...)
	return t
}
