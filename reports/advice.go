package reports

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WriteAdvice writes the sentences and then the bills; CSV has the bills alone.
// Warnings are part of JSON only; in other formats the caller shows them.
func WriteAdvice(w io.Writer, format Format, a *advice.Advice) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, struct {
			*advice.Advice
			Summary []string `json:"summary"`
		}{a, adviceSentences(a)})
	case CSV:
		return WriteTables(w, format, exactBills(a))
	}
	var tables []Table
	for _, paragraph := range adviceParagraphs(a) {
		tables = append(tables, Table{Notes: paragraph})
	}
	return WriteTables(w, format, append(tables, adviceTables(a)...)...)
}

// WriteClassTimers writes the timer of each class of request, the busiest first.
func WriteClassTimers(w io.Writer, format Format, a *advice.Advice) error {
	switch format {
	case JSON:
		return WriteAdvice(w, format, a)
	case CSV:
		return WriteTables(w, format, exactClassTimers(a))
	}
	t := Table{
		Title:   "Timers by class of request, for elastic storage",
		Columns: []Column{{Name: "requests so far"}, {Name: "usual gap"}, {Name: "size"}, {Name: "share", Numeric: true}, {Name: "timer", Numeric: true}},
		Notes:   []string{"Each request restarts its object's timer. Any other class gets the single timer, " + a.Elastic.Timer.String() + "."},
	}
	for _, c := range a.ClassTimers {
		uses, gap, timer := strconv.Itoa(c.Uses.From), "", c.Timer.String()
		if c.Uses.Below == nil {
			uses += " or more"
		} else if last := *c.Uses.Below - 1; last > c.Uses.From {
			uses += " to " + strconv.Itoa(last)
		}
		if c.Gap != nil {
			gap = rangeText(*c.Gap)
		}
		if c.Timer == 0 {
			timer = "not kept"
		}
		t.Rows = append(t.Rows, []string{uses, gap, rangeText(c.Size), percent(c.Share), timer})
	}
	return WriteTables(w, format, t)
}

func rangeText[T units.Seconds | units.Bytes](r advice.Range[T]) string {
	switch {
	case r.Below == nil:
		return fmt.Sprint(r.From, " or more")
	case r.From == 0:
		return fmt.Sprint("under ", *r.Below)
	}
	return fmt.Sprint(r.From, " to ", *r.Below)
}

// adviceRow is an option, with its member in JSON and its label for people.
type adviceRow struct {
	key, label string
	*advice.Option
}

func adviceRows(a *advice.Advice) (rows []adviceRow) {
	for _, row := range []adviceRow{
		{"no_cache", "no cache", &a.NoCache}, {"current", "today", a.Current}, {"stock", "stock", &a.Stock}, {"nginx", "nginx", &a.Nginx},
		{"custom", "custom", a.Custom}, {"elastic", "elastic", &a.Elastic}, {"elastic_classes", "elastic", &a.ElasticClasses},
	} {
		if row.Option != nil {
			rows = append(rows, row)
		}
	}
	return rows
}

// adviceTables lays out the bills, and what they rest on.
func adviceTables(a *advice.Advice) []Table {
	t := Table{Title: "Monthly bills", Columns: []Column{{Name: "kind"}, {Name: "policy"}}}
	for _, name := range []string{"paid for", "misses", "storage", "origin", "total", "saving"} {
		t.Columns = append(t.Columns, Column{Name: name, Numeric: true})
	}
	if len(a.Targets) > 0 {
		t.Columns = append(t.Columns, Column{Name: "target"})
	}
	for _, row := range adviceRows(a) {
		miss, _ := row.Cost.Get(replay.CostMiss)
		cells := []string{
			row.label, policyText(row.Option), paidText(row.Option), percent(miss), money(a.Prices, row.Bill.Storage),
			money(a.Prices, row.Bill.Requests+row.Bill.Egress+row.Bill.Wait), money(a.Prices, row.Bill.Total), money(a.Prices, row.Saving.Monthly),
		}
		if row.MeetsTargets != nil {
			cells = append(cells, map[bool]string{true: "met", false: "missed"}[*row.MeetsTargets])
		}
		t.Rows = append(t.Rows, cells)
	}
	return []Table{t, {Title: traceName(a.Trace), Notes: append(traceLines(a.Trace), basisLines(a)...)}}
}

func paidText(o *advice.Option) string { return units.Bytes(min(o.PaidBytes+0.5, 1<<62)).String() }

// policyText names the cost that a policy optimises. The cost column of advice is the price of each miss.
func policyText(o *advice.Option) string {
	switch {
	case o.OptimizedFor == nil:
		return o.Policy
	case *o.OptimizedFor == replay.CostColumn:
		return o.Policy + " (price)"
	}
	return o.Policy + " (" + string(*o.OptimizedFor) + ")"
}

func basisLines(a *advice.Advice) []string {
	b, p := a.Basis, a.Prices
	lines := []string{fmt.Sprintf("Chosen on the first %s requests (%s). Scored on the other %s (%s), and scaled to a month of 730 hours.",
		units.Count(b.TrainingRequests), b.Training, units.Count(b.ScoredRequests), b.Scored)}
	if b.RequestRate != nil {
		lines = append(lines, fmt.Sprintf("Requests are taken to come at %s a second.", exactFloat(*b.RequestRate)))
	}
	if b.ObjectSize != nil {
		lines = append(lines, fmt.Sprintf("Every object is taken to be %s.", b.ObjectSize))
	}
	if a.Trace.Sample != nil {
		lines = append(lines, fmt.Sprintf("Sizes and bills are scaled from the sample of %s to the whole traffic.", a.Trace.Sample))
	}
	prices := []string{
		unitPrice(p, p.Storage) + " a GB-month of storage", unitPrice(p, p.Request*1e6) + " a million origin requests", unitPrice(p, p.Egress) + " a GB from the origin",
	}
	if p.Wait > 0 {
		prices = append(prices, unitPrice(p, p.Wait)+" a second of waiting")
	}
	line := "Prices: " + strings.Join(prices, ", ") + "."
	if len(p.Examples) > 0 {
		line += " These are examples, not yours: " + strings.Join(p.Examples, ", ") + "."
	}
	return append(lines, line, "The bills take every response to be cacheable and to stay fresh.")
}

// adviceCharts draws the stock choice's bill against its size, and its saving over time.
func adviceCharts(a *advice.Advice) (charts []plot.Chart) {
	monthly := plot.Axis{Label: a.Prices.Currency + " a month", FromZero: true}
	if len(a.Curve) > 0 {
		c := plot.Chart{Title: "Monthly bill of the stock cache, by size", X: plot.Axis{Label: "size", Unit: plot.InBytes, Log: true}, Y: monthly}
		var sizes, total, storage, origin []float64
		for _, at := range a.Curve {
			sizes, total = append(sizes, float64(at.Size)), append(total, float64(at.Bill.Total))
			storage, origin = append(storage, float64(at.Bill.Storage)), append(origin, float64(at.Bill.Total-at.Bill.Storage))
		}
		c.Add("total", plot.Line, sizes, total)
		c.Add("storage", plot.Dashed, sizes, storage)
		c.Add("origin", plot.Dashed, sizes, origin)
		charts = append(charts, c)
	}
	c := plot.Chart{Title: "Saving against " + baselineName(a) + ", if the month were like each window", X: plot.Axis{Label: "time", Unit: plot.InSeconds}, Y: monthly}
	for _, row := range adviceRows(a) {
		if row.key == "no_cache" || row.key == "current" {
			continue
		}
		var middles, savings []float64
		for i, saving := range row.Saving.Windows {
			middles, savings = append(middles, float64(a.Basis.Training)+(float64(i)+0.5)*float64(a.Basis.Window)), append(savings, float64(saving))
		}
		c.Add(strings.ReplaceAll(row.key, "_", " "), plot.Line, middles, savings)
	}
	return append(charts, c)
}

func exactBills(a *advice.Advice) (t Table) {
	for _, name := range strings.Fields("kind policy optimized_for size timer_seconds paid_bytes cost_miss cost_bytes cost_time cost_hdd " +
		"currency storage requests egress wait total saving lowest_window_saving highest_window_saving halved_total doubled_total meets_targets trace_too_short") {
		t.Columns = append(t.Columns, Column{Name: name})
	}
	total := func(b advice.SizedBill) string { return exactFloat(b.Bill.Total) }
	for _, row := range adviceRows(a) {
		cells := []string{
			row.key, row.Policy, orEmpty(row.OptimizedFor, func(c replay.Cost) string { return string(c) }),
			orEmpty(row.Size, exactInt), orEmpty(row.Timer, exactFloat), exactFloat(row.PaidBytes),
		}
		for _, field := range shareFields("", row.Cost) {
			cells = append(cells, field.value)
		}
		cells = append(cells, a.Prices.Currency)
		low, high := spread(row.Saving)
		for _, amount := range []advice.Money{row.Bill.Storage, row.Bill.Requests, row.Bill.Egress, row.Bill.Wait, row.Bill.Total, row.Saving.Monthly, low, high} {
			cells = append(cells, exactFloat(amount))
		}
		t.Rows = append(t.Rows, append(cells, orEmpty(row.Halved, total), orEmpty(row.Doubled, total),
			orEmpty(row.MeetsTargets, strconv.FormatBool), strconv.FormatBool(row.TraceTooShort)))
	}
	return t
}

func exactClassTimers(a *advice.Advice) (t Table) {
	for _, name := range strings.Fields("uses_from uses_below gap_from_seconds gap_below_seconds size_from size_below share timer_seconds") {
		t.Columns = append(t.Columns, Column{Name: name})
	}
	for _, c := range a.ClassTimers {
		var gapFrom, gapBelow string
		if c.Gap != nil {
			gapFrom, gapBelow = exactFloat(c.Gap.From), orEmpty(c.Gap.Below, exactFloat)
		}
		t.Rows = append(t.Rows, []string{
			strconv.Itoa(c.Uses.From), orEmpty(c.Uses.Below, strconv.Itoa), gapFrom, gapBelow,
			exactInt(c.Size.From), orEmpty(c.Size.Below, exactInt), exactFloat(c.Share), exactFloat(c.Timer),
		})
	}
	return t
}

func orEmpty[T any](value *T, text func(T) string) string {
	if value == nil {
		return ""
	}
	return text(*value)
}
