package reports

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

// StudyCharts has a chart for each size and cost, of each policy's mean, median
// and worst change against LRU. With more than four sizes it has one for each
// cost, of the mean at every size.
func StudyCharts(s *replay.Study) (charts []plot.Chart) {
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
func meanChart(s *replay.Study, cost replay.Cost) plot.Chart {
	chart := plot.Chart{Title: costHeadings[cost], X: plot.Axis{Label: "Size of the cache"}, Y: plot.Axis{Label: "Mean change against lru", Unit: plot.InPercent, FromZero: true}}
	standings := slices.DeleteFunc(slices.Clone(s.Standings), func(c replay.Standing) bool { return c.Cost != cost || c.Change == nil })
	place := func(size units.Size) float64 { return float64(size.Bytes(units.TB)) }
	switch {
	case !slices.ContainsFunc(standings, func(c replay.Standing) bool { return !c.Size.IsShare() }):
		chart.X = plot.Axis{Label: "Size, as a share of the footprint", Unit: plot.InPercent, Log: true}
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
		at := slices.IndexFunc(chart.Series, func(line plot.Series) bool { return line.Name == name })
		if at < 0 {
			at, chart.Series = len(chart.Series), append(chart.Series, plot.Series{Name: name})
		}
		chart.Series[at].Points = append(chart.Series[at].Points, plot.Point{X: place(standing.Size), Y: standing.Change.Mean})
	}
	for _, line := range chart.Series {
		slices.SortFunc(line.Points, func(a, b plot.Point) int { return cmp.Compare(a.X, b.X) })
	}
	return chart
}

func standingChart(s *replay.Study, group []replay.Standing) plot.Chart {
	chart := plot.Chart{
		Title: costHeadings[group[0].Cost] + " at " + studySize(s, group[0].Size),
		X:     plot.Axis{Label: "Policy [wins]"},
		Y:     plot.Axis{Label: "Change against lru", Unit: plot.InPercent, FromZero: true},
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
	chart.Add("mean", plot.Markers, places, means)
	chart.Add("median", plot.Markers, places, medians)
	chart.Add("worst", plot.Markers, places, worsts)
	return chart
}
