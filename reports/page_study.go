package reports

import (
	"fmt"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/internal/web"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

// mostPageRows is about as long a table as a browser sorts at once.
const mostPageRows = 5000

// studyPage lays a study out.
func studyPage(s *replay.Study) web.Page {
	var requests int64
	page := web.Page{Title: "A study of " + traceCount(len(s.Traces)+len(s.Failed)), Headline: "No trace could be replayed."}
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
	page.Figures = []web.Figure{
		{Label: "Traces", Value: units.Count(len(s.Traces)), Note: units.Count(len(s.Failed)) + " failed"},
		{Label: "Requests", Value: units.Count(requests)},
	}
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
		page.Sections = append(page.Sections, web.Section{
			Title: "Change against lru, across traces", Tab: costHeadings[group[0].Cost] + ", " + strings.TrimSuffix(studySize(s, group[0].Size), " of the footprint"),
			Charts: []plot.Chart{standingChart(s, group)}, Grids: gridsOf(table), Notes: notes,
		})
	}
	each := web.Section{Title: "Each trace", Grids: gridsOf(joinedTable(s, s.Traces[:shown]))}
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
