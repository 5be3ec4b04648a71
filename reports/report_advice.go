package reports

import (
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay/advice"
)

// leadWithAdvice puts money first on a report's page. The finding on policies moves down to their table.
func leadWithAdvice(p Page, a *advice.Advice) Page {
	costs := Section{Title: p.Sections[0].Title, Lead: p.Headline + ". " + strings.Join(p.Lead, " ")}
	paragraphs := adviceParagraphs(a)
	headline, rest, _ := strings.Cut(strings.Join(paragraphs[0], " "), ". ")
	p.Headline, p.Lead, p.Figures = strings.TrimSuffix(headline, "."), []string{rest}, adviceFigures(a)
	for _, warning := range a.Warnings {
		if !slices.Contains(p.Warnings, warning) {
			p.Warnings = append(p.Warnings, warning)
		}
	}
	bills := gridOf(adviceTables(a)[0])
	bills.exact = exactBills(a)
	p.Sections = append([]Section{{
		Title: "Monthly bill", Lead: strings.Join(slices.Concat(paragraphs[1:]...), " "),
		Charts: adviceCharts(a), grids: []grid{bills}, Notes: basisLines(a),
	}, costs}, p.Sections...)
	return p
}

func adviceFigures(a *advice.Advice) (figures []Figure) {
	add := func(label string, o *advice.Option) {
		if o == nil {
			return
		}
		f := Figure{Label: label, Value: money(a.Prices, o.Bill.Total), Note: "a month, with " + setupText(o)}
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
