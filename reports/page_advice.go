package reports

import (
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports/internal/web"
)

// leadWithAdvice puts money first on a report's page. The finding on policies moves down to their table.
func leadWithAdvice(p web.Page, a *advice.Advice) web.Page {
	costs := web.Section{Title: p.Sections[0].Title, Lead: p.Headline + ". " + strings.Join(p.Lead, " ")}
	paragraphs := adviceParagraphs(a)
	headline, rest, _ := strings.Cut(strings.Join(paragraphs[0], " "), ". ")
	p.Headline, p.Lead, p.Figures = strings.TrimSuffix(headline, "."), []string{rest}, adviceFigures(a)
	for _, warning := range a.Warnings {
		if !slices.Contains(p.Warnings, warning) {
			p.Warnings = append(p.Warnings, warning)
		}
	}
	bills := gridOf(adviceTables(a)[0])
	bills.Exact = exactBills(a).plainCells()
	p.Sections = append([]web.Section{{
		Title: "Monthly bill", Lead: strings.Join(slices.Concat(paragraphs[1:]...), " "),
		Charts: adviceCharts(a), Grids: []web.Grid{bills}, Notes: basisLines(a),
	}, costs}, p.Sections...)
	return p
}

func adviceFigures(a *advice.Advice) (figures []web.Figure) {
	add := func(label string, o *advice.Option) {
		if o == nil {
			return
		}
		f := web.Figure{Label: label, Value: money(a.Prices, o.Bill.Total), Note: "a month, with " + setupText(o)}
		if missesTargets(o) {
			f.Note += ", which misses the target"
		}
		figures = append(figures, f)
	}
	add("No cache", &a.NoCache)
	add("Today", a.Current)
	add("Best stock cache", &a.Stock)
	add("Best custom policy", a.Custom)
	return figures
}
