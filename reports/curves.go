package reports

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WriteCurves writes cost against size. [Text] ends with a small chart of the
// first cost. Warnings are part of JSON only; in other formats the caller shows them.
func WriteCurves(w io.Writer, format Format, c *replay.Curves) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, c)
	case CSV:
		return WriteTables(w, format, exactCurveTable(c))
	}
	scoring := scoringLines(&replay.Comparison{Trace: c.Trace, Scoring: c.Scoring, NoCache: c.NoCache})
	tables := []Table{{Title: traceName(c.Trace), Notes: append(traceLines(c.Trace), scoring...)}}
	costs := curveCosts(c)
	for _, cost := range costs {
		tables = append(tables, curveTable(c, cost))
	}
	if err := WriteTables(w, format, append(tables, Table{Notes: curveNotes(c)})...); err != nil || format != Text || len(costs) == 0 {
		return err
	}
	if _, err := io.WriteString(w, "\n"); err != nil {
		return err
	}
	unbounded := *c
	unbounded.Bounds = nil // their lines would hide those of the policies
	return plot.Write(w, curveChart(&unbounded, costs[0]))
}

// CurveCharts returns a chart for each cost that was asked for, but those that only repeat another.
func CurveCharts(c *replay.Curves) (charts []plot.Chart) {
	for _, cost := range curveCosts(c) {
		charts = append(charts, curveChart(c, cost))
	}
	return charts
}

// curveChart draws one cost against size, for the policies that serve it and the bounds on it.
func curveChart(c *replay.Curves, cost replay.Cost) plot.Chart {
	chart := plot.Chart{
		Title: curveTitles[cost],
		X:     plot.Axis{Label: "cache size", Unit: plot.InBytes, Log: true},
		Y:     plot.Axis{Label: "share of the cost with no cache", Unit: plot.InPercent, FromZero: true},
	}
	if c.Trace.UnitSize {
		chart.X = plot.Axis{Label: "cache size, objects", Log: true}
	}
	capacities, _ := curveSizes(c)
	xs := make([]float64, len(capacities))
	for i, capacity := range capacities {
		xs[i] = float64(capacity)
	}
	for _, column := range curveColumns(c, cost, capacities) {
		style := plot.Line
		if column.bound {
			style = plot.Dashed
		}
		chart.Add(column.name, style, xs, column.shares)
	}
	return chart
}

var curveTitles = map[replay.Cost]string{
	replay.CostMiss: "Misses", replay.CostBytes: "Missed bytes", replay.CostTime: "Retrieval time",
	replay.CostHDD: "Disk time", replay.CostColumn: "The trace's cost column",
}

// curveCosts leaves out the costs that do not exist, and those that, without sizes, only repeat the miss ratio.
func curveCosts(c *replay.Curves) []replay.Cost {
	return slices.DeleteFunc(slices.Clone(c.Costs), func(cost replay.Cost) bool {
		if _, exists := c.NoCache.Cost.Get(cost); !exists {
			return true
		}
		if !c.Trace.UnitSize || cost == replay.CostMiss || !slices.Contains(c.Costs, replay.CostMiss) {
			return false
		}
		return !somePoint(c, func(p replay.CurvePoint) bool {
			share, _ := p.Cost.Get(cost)
			misses, _ := p.Cost.Get(replay.CostMiss)
			return math.Abs(share-misses) > 1e-9
		})
	})
}

func somePoint(c *replay.Curves, is func(replay.CurvePoint) bool) bool {
	return slices.ContainsFunc(c.Curves, func(curve replay.Curve) bool { return slices.ContainsFunc(curve.Points, is) })
}

// curveSizes returns every capacity, rising, and how each was given.
func curveSizes(c *replay.Curves) ([]units.Bytes, map[units.Bytes]units.Size) {
	given := map[units.Bytes]units.Size{}
	for _, curve := range c.Curves {
		for _, p := range curve.Points {
			given[p.Capacity] = p.Size
		}
	}
	return slices.Sorted(maps.Keys(given)), given
}

// curveColumn is a policy or a bound at each capacity. NaN stands for no value, and for no error.
type curveColumn struct {
	name           string
	bound          bool
	shares, errors []float64
}

func curveColumns(c *replay.Curves, cost replay.Cost, capacities []units.Bytes) (columns []curveColumn) {
	add := func(name string, bound bool) *curveColumn {
		none := slices.Repeat([]float64{math.NaN()}, len(capacities))
		columns = append(columns, curveColumn{name, bound, none, slices.Clone(none)})
		return &columns[len(columns)-1]
	}
	set := func(values []float64, capacity units.Bytes, shares *replay.Shares) {
		if at, found := slices.BinarySearch(capacities, capacity); found && shares != nil {
			if share, ok := shares.Get(cost); ok {
				values[at] = share
			}
		}
	}
	for _, curve := range c.Curves {
		if !curve.Serves(cost) {
			continue
		}
		column := add(curve.Policy+marks(&replay.Result{SeesFuture: curve.SeesFuture, MeanCapacity: curve.MeanCapacity}), false)
		for _, p := range curve.Points {
			set(column.shares, p.Capacity, &p.Cost)
			set(column.errors, p.Capacity, p.Error)
		}
	}
	if len(c.Bounds) == 0 {
		return columns
	}
	column := add("[static bound]", true)
	for _, b := range c.Bounds {
		set(column.shares, b.Capacity, &b.Static)
	}
	if cost == replay.CostMiss {
		column = add("[PFOO-L bound]", true)
		for _, b := range c.Bounds {
			set(column.shares, b.Capacity, &replay.Shares{Miss: new(float64(b.PFOOMisses) / float64(c.NoCache.Requests))})
		}
	}
	return columns
}

// curveTable has a row for each size and a column for each policy.
func curveTable(c *replay.Curves, cost replay.Cost) Table {
	floor, _ := c.Floor.Cost.Get(cost)
	t := Table{
		Title:   fmt.Sprintf("%s, as a share of no cache; first requests alone are %s", curveTitles[cost], percent(floor)),
		Columns: []Column{{Name: "size", Numeric: true}},
	}
	capacities, given := curveSizes(c)
	for _, capacity := range capacities {
		size := amountOf(c.Trace, float64(capacity))
		if given[capacity].IsShare() {
			size += " (" + given[capacity].String() + ")"
		}
		t.Rows = append(t.Rows, []string{size})
	}
	for _, column := range curveColumns(c, cost, capacities) {
		t.Columns = append(t.Columns, Column{Name: column.name, Numeric: true})
		for i, share := range column.shares {
			cell := "n/a"
			if !math.IsNaN(share) {
				cell = percent(share)
			}
			if margin := column.errors[i]; !math.IsNaN(margin) {
				cell = fmt.Sprintf("%s ±%.2f", cell, math.Ceil(margin*1e4)/100)
			}
			t.Rows[i] = append(t.Rows[i], cell)
		}
	}
	return t
}

// curveNotes says how the points were found, and explains the marks and bounds.
func curveNotes(c *replay.Curves) (notes []string) {
	note := func(used bool, text string) {
		if used {
			notes = append(notes, text)
		}
	}
	estimated := func(method replay.CurveMethod) bool {
		return somePoint(c, func(p replay.CurvePoint) bool { return p.Method == method && p.Error != nil })
	}
	some := func(is func(replay.Curve) bool) bool { return slices.ContainsFunc(c.Curves, is) }
	stack, miniature := estimated(replay.ByStack), estimated(replay.ByMiniature)

	note(!stack && !miniature, "Every value equals what replay gives at that size.")
	note(stack || miniature, "± marks an estimate, with its error in percentage points; other values equal what replay gives. --exact estimates nothing.")
	note(stack, "lru comes from stack distances, which cannot follow objects that change size. Its ± is twice the widest gap at the sizes that were also replayed.")
	note(miniature, "Scaled-down caches on samples of the objects gave the estimates for policies other than lru. "+
		"Their ± is the 95% interval over the samples, or the widest gap at the sizes that were also replayed if that is more.")
	note(some(func(c replay.Curve) bool { return c.OptimizedFor != nil }), "A cost-aware policy optimises the cost that it is shown under.")
	note(some(func(c replay.Curve) bool { return c.SeesFuture }), futureMark+" sees the future, so no real cache can do it.")
	note(some(func(c replay.Curve) bool { return c.MeanCapacity }), meanMark+" has no hard limit on its size.")
	note(len(c.Bounds) > 0 && slices.Contains(c.Costs, replay.CostMiss), "[PFOO-L bound]: no whole-object policy of this size misses less often. It can be loose.")
	note(len(c.Bounds) > 0, "[static bound]: the best fixed set, preloaded for free. It is no limit for a policy that adapts.")
	note(len(c.Bounds) == 0 && c.Scoring.Delay == nil, "--bounds on adds lower bounds for each size.")
	for _, left := range c.LeftOut {
		note(true, fmt.Sprintf("Left out: %s (%s).", left.Policy, left.Reason))
	}
	return notes
}

// exactCurveTable has a row for each point, unrounded. The error of an exact point is empty.
func exactCurveTable(c *replay.Curves) Table {
	var rows [][]exactField
	for _, curve := range c.Curves {
		for _, p := range curve.Points {
			r := replay.Result{Policy: curve.Policy, OptimizedFor: curve.OptimizedFor, Capacity: p.Capacity}
			fields := slices.Concat(identityFields(&r), chargeFields(p.Charges), []exactField{
				{"sees_future", strconv.FormatBool(curve.SeesFuture)}, {"method", string(p.Method)},
			})
			for _, field := range shareFields("error_", p.Cost) {
				fields = append(fields, exactField{name: field.name})
			}
			if p.Error != nil {
				margins := shareFields("error_", *p.Error)
				copy(fields[len(fields)-len(margins):], margins)
			}
			rows = append(rows, fields)
		}
	}
	return fieldTable(rows)
}
