package reports

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	bestMark   = "*"
	futureMark = "†"
	meanMark   = "‡"
)

var costHeadings = map[replay.Cost]string{
	replay.CostMiss: "Miss ratio", replay.CostBytes: "Bytes missed", replay.CostTime: "Retrieval time",
	replay.CostHDD: "Disk time", replay.CostColumn: "Cost column",
}

// costRow is a line of the cost table: a policy, or a yardstick such as a bound.
type costRow struct {
	name         string
	cost, margin replay.Shares
	policy       bool
	competes     bool // for the mark of the best
	bounded      bool // by PFOO-L
}

// costTable shows the costs of results, which share one size.
func costTable(c *replay.Comparison, results []replay.Result) Table {
	first := results[0]
	t := Table{Title: "Cache of " + amountOf(c.Trace, float64(first.Capacity)), Columns: []Column{{Name: "Policy"}}}
	if first.Size.IsShare() {
		t.Title += fmt.Sprintf(" (%s of the footprint)", first.Size)
	}
	bounds := boundsAt(c, first.Capacity)
	rows := append(policyRows(results), yardstickRows(c, bounds)...)
	for _, row := range rows {
		t.Rows = append(t.Rows, []string{row.name})
	}
	lru := lruAmong(results)
	for _, cost := range shownCosts(c) {
		t.addColumn(costHeadings[cost], costCells(c, rows, lru, cost))
	}
	if bounds != nil && lru != nil {
		t.addColumn("Gap closed", gapCells(rows, lru.Misses, max(bounds.PFOOMisses, c.Floor.Misses), lru.Requests))
	}
	return t
}

// shownCosts leaves out the costs that, without sizes, only repeat the miss ratio.
func shownCosts(c *replay.Comparison) []replay.Cost {
	return slices.DeleteFunc(replay.AllCosts(), func(cost replay.Cost) bool {
		if cost == replay.CostColumn {
			return c.NoCache.ColumnCost == nil
		}
		return c.Trace.UnitSize && cost != replay.CostMiss && !slices.ContainsFunc(c.Results, func(r replay.Result) bool {
			share, _ := r.Cost.Get(cost)
			misses, _ := r.Cost.Get(replay.CostMiss)
			return math.Abs(share-misses) > 1e-9
		})
	})
}

func lruAmong(results []replay.Result) *replay.Result {
	if at := slices.IndexFunc(results, func(r replay.Result) bool { return strings.EqualFold(r.Policy, "lru") }); at >= 0 {
		return &results[at]
	}
	return nil
}

func boundsAt(c *replay.Comparison, capacity units.Bytes) *replay.Bounds {
	if at := slices.IndexFunc(c.Bounds, func(b replay.Bounds) bool { return b.Capacity == capacity }); at >= 0 {
		return &c.Bounds[at]
	}
	return nil
}

// namedResult is a result under the name that tables show.
type namedResult struct {
	name string
	*replay.Result
}

// named marks the results, and joins a policy's rows into one if every cost gave the same outcome.
func named(results []replay.Result) (rows []namedResult) {
	for len(results) > 0 {
		r := &results[0]
		costs, same := 1, true
		for ; costs < len(results) && results[costs].Policy == r.Policy; costs++ {
			other := &results[costs]
			same = same && other.Misses == r.Misses && other.MissedBytes == r.MissedBytes && other.RetrievalSeconds == r.RetrievalSeconds && other.Occupancy == r.Occupancy
		}
		if same && costs > 1 {
			rows = append(rows, namedResult{r.Policy + " (each cost)" + marks(r), r})
		} else {
			for i := range costs {
				rows = append(rows, namedResult{results[i].Name() + marks(r), &results[i]})
			}
		}
		results = results[costs:]
	}
	return rows
}

func marks(r *replay.Result) (text string) {
	if r.SeesFuture {
		text += " " + futureMark
	}
	if r.MeanCapacity {
		text += " " + meanMark
	}
	return text
}

func policyRows(results []replay.Result) (rows []costRow) {
	for _, r := range named(results) {
		row := costRow{name: r.name, cost: r.Cost, policy: true, competes: !r.SeesFuture && !r.MeanCapacity}
		if r.Repeats != nil {
			row.cost, row.margin = r.Repeats.Mean, r.Repeats.Margin
		}
		row.bounded = !r.MeanCapacity && r.Partial == nil
		rows = append(rows, row)
	}
	return rows
}

func yardstickRows(c *replay.Comparison, bounds *replay.Bounds) []costRow {
	rows := []costRow{{name: "[no cache]", cost: c.NoCache.Cost}}
	if bounds != nil {
		pfoo := replay.Shares{Miss: new(float64(bounds.PFOOMisses) / float64(c.NoCache.Requests))}
		rows = append(rows, costRow{name: "[static bound]", cost: bounds.Static}, costRow{name: "[PFOO-L bound]", cost: pfoo})
	}
	return append(rows, costRow{name: "[first requests]", cost: c.Floor.Cost})
}

// costCells writes one cost for each row: the mark of the best, the amount, and the change against LRU.
func costCells(c *replay.Comparison, rows []costRow, lru *replay.Result, cost replay.Cost) []string {
	best, worst := math.Inf(1), math.Inf(-1)
	for _, row := range rows {
		if share, ok := row.cost.Get(cost); ok && row.competes {
			best, worst = min(best, share), max(worst, share)
		}
	}
	amounts, changes := make([]string, len(rows)), make([]string, len(rows))
	width := 0
	for i, row := range rows {
		share, ok := row.cost.Get(cost)
		if !ok {
			if row.policy {
				amounts[i] = "n/a"
			}
			continue
		}
		amounts[i] = costAmount(c, cost, share)
		if margin, ok := row.margin.Get(cost); ok {
			amounts[i] += " ±" + costAmount(c, cost, margin)
		}
		if row.competes && share == best && best < worst {
			amounts[i] = bestMark + " " + amounts[i]
		}
		if lru != nil && row.name != lru.Policy {
			base, _ := lru.Share(cost)
			changes[i] = change(share, base)
			width = max(width, len(changes[i])+1)
		}
	}
	for i := range amounts {
		amounts[i] += fmt.Sprintf("%*s", width, changes[i])
	}
	return amounts
}

// costAmount writes a share of the cost with no cache in that cost's own unit.
func costAmount(c *replay.Comparison, cost replay.Cost, share float64) string {
	switch cost {
	case replay.CostBytes:
		return amountOf(c.Trace, share*float64(c.NoCache.Bytes))
	case replay.CostTime:
		return units.FormatSeconds(share * c.NoCache.RetrievalSeconds)
	case replay.CostHDD:
		return units.FormatSeconds(share * c.NoCache.HDDSeconds)
	case replay.CostColumn:
		return strconv.FormatFloat(share**c.NoCache.ColumnCost, 'g', 5, 64)
	default:
		return percent(share)
	}
}

// change writes how value differs from base, in brackets.
func change(value, base float64) string {
	switch {
	case value == base:
		return "(=)"
	case base == 0:
		return ""
	case value >= 10*base:
		return fmt.Sprintf("(x%.0f)", value/base)
	}
	return fmt.Sprintf("(%+.1f%%)", 100*(value/base-1))
}

// gapCells gives the share of the way from LRU's misses to the bound that each policy goes.
func gapCells(rows []costRow, lru, bound, requests int64) []string {
	cells := make([]string, len(rows))
	for i, row := range rows {
		if share, ok := row.cost.Get(replay.CostMiss); ok && row.bounded && lru > bound {
			closed := (float64(lru) - share*float64(requests)) / float64(lru-bound)
			cells[i] = strconv.Itoa(int(math.Round(100*closed))) + "%"
		}
	}
	return cells
}
