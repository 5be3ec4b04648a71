package reports

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// StudyCharts has a chart for each size and cost, of each policy's mean, median
// and worst change against LRU. With more than four sizes it has one for each
// cost, of the mean at every size.
func StudyCharts(s *replay.Study) (charts []Chart) {
	groups, costs := standingGroups(s), studyCosts(s)
	if len(groups) > 4*len(costs) {
		for _, cost := range costs {
			charts = append(charts, meanChart(s, cost))
		}
		return charts
	}
	for _, group := range groups {
		charts = append(charts, standingChart(s, group))
	}
	return charts
}

// meanChart has a line for each policy. Sizes of two kinds stand in the order given.
func meanChart(s *replay.Study, cost replay.Cost) Chart {
	chart := Chart{Title: costHeadings[cost], X: Axis{Label: "Size of the cache"}, Y: Axis{Label: "Mean change against lru", Unit: InPercent, FromZero: true}}
	standings := slices.DeleteFunc(slices.Clone(s.Standings), func(c replay.Standing) bool { return c.Cost != cost || c.Change == nil })
	place := func(size units.Size) float64 { return float64(size.Bytes(units.TB)) }
	switch {
	case !slices.ContainsFunc(standings, func(c replay.Standing) bool { return !c.Size.IsShare() }):
		chart.X = Axis{Label: "Size, as a share of the footprint", Unit: InPercent, Log: true}
		place = func(size units.Size) float64 { return float64(size.Bytes(units.TB)) / float64(units.TB) }
	case !slices.ContainsFunc(standings, func(c replay.Standing) bool { return c.Size.IsShare() }):
		chart.X.Log = true
	default:
		place = func(size units.Size) float64 {
			if !slices.Contains(chart.X.Names, size.String()) {
				chart.X.Names = append(chart.X.Names, size.String())
			}
			return float64(slices.Index(chart.X.Names, size.String()))
		}
	}
	for _, standing := range standings {
		name := standingName(standing)
		at := slices.IndexFunc(chart.Series, func(line Series) bool { return line.Name == name })
		if at < 0 {
			at, chart.Series = len(chart.Series), append(chart.Series, Series{Name: name})
		}
		chart.Series[at].Points = append(chart.Series[at].Points, Point{place(standing.Size), standing.Change.Mean})
	}
	for _, line := range chart.Series {
		slices.SortFunc(line.Points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
	}
	return chart
}

func standingChart(s *replay.Study, group []replay.Standing) Chart {
	chart := Chart{
		Title: costHeadings[group[0].Cost] + " at " + studySize(s, group[0].Size),
		X:     Axis{Label: "Policy [wins]"},
		Y:     Axis{Label: "Change against lru", Unit: InPercent, FromZero: true},
	}
	var places, means, medians, worsts []float64
	for i, standing := range group {
		name, change := standingName(standing), replay.Change{Mean: math.NaN(), Median: math.NaN(), Worst: math.NaN()}
		if standing.Traces < len(s.Traces) {
			name += " on " + traceCount(standing.Traces)
		}
		if !standing.SeesFuture && !standing.MeanCapacity {
			name += fmt.Sprintf(" [%d]", standing.Wins)
		}
		if standing.Change != nil {
			change = *standing.Change
		}
		if standing.Unbounded > 0 {
			change.Worst = math.Inf(1)
		}
		chart.X.Names, places = append(chart.X.Names, name), append(places, float64(i))
		means, medians, worsts = append(means, change.Mean), append(medians, change.Median), append(worsts, change.Worst)
	}
	chart.Add("mean", Markers, places, means)
	chart.Add("median", Markers, places, medians)
	chart.Add("worst", Markers, places, worsts)
	return chart
}

// mostPageRows is about as long a table as a browser sorts at once.
const mostPageRows = 5000

// StudyPage lays a study out for [WritePage].
func StudyPage(s *replay.Study) Page {
	var requests int64
	page := Page{Title: "A study of " + traceCount(len(s.Traces)+len(s.Failed)), Headline: "No trace could be replayed."}
	for _, f := range s.Failed {
		page.Warnings = append(page.Warnings, "Failed, and in no figure: "+f.String())
	}
	shown, rows := 0, 0
	for _, t := range s.Traces {
		requests += t.Trace.Requests
		for _, warning := range t.Warnings {
			page.Warnings = append(page.Warnings, t.Name+": "+strings.TrimPrefix(warning, t.Name+": "))
		}
		if rows < mostPageRows {
			shown, rows = shown+1, rows+len(t.Results)
		}
	}
	const mostWarnings = 20
	if more := len(page.Warnings) - mostWarnings; more > 0 {
		page.Warnings = append(page.Warnings[:mostWarnings], fmt.Sprintf("%s more are in summary.json, among the results.", units.Count(more)))
	}
	page.Figures = []Figure{{"Traces", units.Count(len(s.Traces)), units.Count(len(s.Failed)) + " failed"}, {Label: "Requests", Value: units.Count(requests)}}
	groups := standingGroups(s)
	if len(groups) == 0 {
		return page
	}
	page.Headline = studyHeadline(s, groups[0])
	notes := standingNotes(s)
	for _, group := range groups {
		table := Table{Columns: standingColumns()}
		for _, standing := range group {
			table.Rows = append(table.Rows, standingCells(standing))
		}
		page.Sections = append(page.Sections, Section{
			Title: "Change against lru, across traces", Tab: costHeadings[group[0].Cost] + ", " + strings.TrimSuffix(studySize(s, group[0].Size), " of the footprint"),
			Charts: []Chart{standingChart(s, group)}, Tables: []Table{table}, Notes: notes,
		})
	}
	each := Section{Title: "Each trace", Tables: []Table{joinedTable(s, s.Traces[:shown])}}
	if shown < len(s.Traces) {
		each.Lead = fmt.Sprintf("The first %s. Run the study with --output csv for all of them.", traceCount(shown))
	}
	page.Sections = append(page.Sections, each)
	return page
}

// studyHeadline names the real policy with the best mean among those that ran on every trace.
func studyHeadline(s *replay.Study, group []replay.Standing) string {
	var best *replay.Standing
	for i, c := range group {
		fair := c.Change != nil && !c.SeesFuture && !c.MeanCapacity && c.Unbounded == 0 && c.Traces == len(s.Traces)
		if fair && c.Change.Mean < 0 && (best == nil || c.Change.Mean < best.Change.Mean) {
			best = &group[i]
		}
	}
	cache, cost := "With a cache of "+studySize(s, group[0].Size), strings.ToLower(costHeadings[group[0].Cost])
	if best == nil {
		return fmt.Sprintf("%s, no real policy that ran on every trace beats lru's %s on average.", cache, cost)
	}
	return fmt.Sprintf("%s, %s lowers lru's %s by %.1f%% on average, and wins on %s of %s.",
		cache, best.Policy, cost, -100*best.Change.Mean, units.Count(best.Wins), traceCount(best.Traces))
}
