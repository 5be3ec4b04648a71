package reports

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WriteModel writes a fitted model. JSON holds all of it, and CSV the fits to
// the pooled gaps and to their shape.
func WriteModel(w io.Writer, format Format, m *fit.Model) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, struct {
			*fit.Model
			Warnings []string `json:"warnings"`
		}{m, append([]string{}, m.Trace.Warnings...)})
	case CSV:
		return WriteTables(w, format, exactFits(m))
	}
	return WriteTables(w, format, modelTables(m)...)
}

func modelTables(m *fit.Model) []Table {
	unit := "seconds"
	if !m.Trace.Timed() {
		unit = "requests"
	}
	return []Table{
		{Title: traceName(m.Trace), Notes: traceLines(m.Trace)},
		{Notes: m.Findings},
		fitTable("Gaps of all objects together, in "+unit, m.Gaps),
		fitTable(fmt.Sprintf("Gaps of objects with %d requests or more, each over its object's mean gap", m.Shape.LeastRequests), m.Shape.Gaps),
		{Notes: modelLines(m)},
	}
}

func fitTable(title string, fits []fit.Fit) (t Table) {
	if len(fits) == 0 {
		return t
	}
	t = Table{Title: title, Columns: []Column{
		{Name: "law"}, {Name: "parameters"}, {"AIC", true}, {"BIC over best", true}, {"KS", true}, {Name: "fits"},
	}}
	best := slices.MinFunc(fits, func(a, b fit.Fit) int { return cmp.Compare(a.BIC, b.BIC) })
	for _, f := range fits {
		t.Rows = append(t.Rows, []string{
			f.Name, parameterText(f.Parameters, 4), fmt.Sprintf("%.0f", f.AIC), fmt.Sprintf("%.0f", f.BIC-best.BIC),
			fmt.Sprintf("%.4f", f.KS), map[bool]string{true: "yes", false: "no"}[f.Close],
		})
	}
	return t
}

// parameterText leaves out the weight that the other one implies.
func parameterText(p fit.Parameters, digits int) string {
	var parts []string
	for _, name := range p.Names() {
		if name != "weight2" {
			parts = append(parts, name+"="+strconv.FormatFloat(p[name], 'g', digits, 64))
		}
	}
	return strings.Join(parts, " ")
}

func modelLines(m *fit.Model) (lines []string) {
	if p := m.Popularity; p.Zipf != nil {
		lines = append(lines, fmt.Sprintf("Popularity: Zipf exponent %.3f over the first %s ranks (KS %.3f).", *p.Zipf, units.Count(p.Ranks), p.KS))
	}
	if s := m.Sizes; !m.Trace.UnitSize {
		lines = append(lines, fmt.Sprintf("Sizes: mean %s, largest %s; nearest law %s, %s (KS %.3f).",
			amountOf(m.Trace, s.Mean), s.Largest, s.Name, parameterText(s.Parameters, 4), s.KS))
	}
	classLaws, objectLaws := map[string]int{}, map[string]int{}
	for _, c := range m.Classes {
		classLaws[c.Name]++
	}
	for _, o := range m.Objects {
		objectLaws[map[bool]string{true: o.Name, false: "that no law fits"}[o.Close]]++
	}
	if m.Span > 0 {
		lines = append(lines, fmt.Sprintf("Laws of the classes of requests: %s.", lawCounts(classLaws)))
	}
	if len(m.Objects) > 0 {
		lines = append(lines, fmt.Sprintf("Laws of the busiest objects, one by one: %s.", lawCounts(objectLaws)))
	}
	return lines
}

func lawCounts(counts map[string]int) string {
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	for i, name := range names {
		names[i] = fmt.Sprintf("%d %s", counts[name], name)
	}
	return strings.Join(names, ", ")
}

func exactFits(m *fit.Model) (t Table) {
	for name := range strings.FieldsSeq("gaps law parameters log_likelihood aic bic ks close") {
		t.Columns = append(t.Columns, Column{Name: name})
	}
	add := func(gaps string, fits []fit.Fit) {
		for _, f := range fits {
			t.Rows = append(t.Rows, []string{
				gaps, f.Name, parameterText(f.Parameters, -1), exactFloat(f.LogLikelihood),
				exactFloat(f.AIC), exactFloat(f.BIC), exactFloat(f.KS), strconv.FormatBool(f.Close),
			})
		}
	}
	add("pooled", m.Gaps)
	add("shape", m.Shape.Gaps)
	return t
}
