package reports

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// mostCachesShown is how many caches of a tree get rows or columns in a table for people.
const mostCachesShown = 12

// WriteTree writes the result of a tree of caches. Warnings are part of JSON
// only; in other formats the caller shows them.
func WriteTree(w io.Writer, format Format, c *tree.Comparison) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, c)
	case CSV:
		return WriteTables(w, format, exactTreeTable(c))
	}
	v := treeView{c, c.Caches[:min(len(c.Caches), mostCachesShown)]}
	tables := []Table{v.traffic(), v.shape(), v.prediction(), v.timers()}
	if len(c.Caches) > 1 {
		tables = append(tables, v.scores("Replayed: each cache, on the requests that reach it", "What each cache's misses cost", v.cacheLines())...)
	}
	tables = append(tables, v.scores("Replayed: the whole tree", "What the misses cost at the origin", v.wholeLines())...)
	return WriteTables(w, format, append(tables, Table{Notes: v.legend()})...)
}

// treeView lays a tree's comparison out for people.
type treeView struct {
	*tree.Comparison
	shown []tree.Cache
}

func (v treeView) amount(held float64) string {
	if v.UnitSize {
		return strconv.FormatFloat(held, 'f', 2, 64)
	}
	return amountOf(trace.Summary{}, held)
}

var splitPhrases = map[tree.Rule]string{
	tree.ByClient: "Each client keeps to one leaf.", tree.ByHash: "Each object has one leaf.",
	tree.AtRandom: "Each request goes to any leaf.", tree.ByFile: "Each leaf has its own trace.",
}

func (v treeView) traffic() Table {
	scored := replay.Comparison{Scoring: v.Scoring, NoCache: v.Results[0].Charges}
	if v.Trace == nil {
		title := units.Count(v.Scoring.WarmupRequests+scored.NoCache.Requests) + " requests, generated from the leaves' rates"
		return Table{Title: title, Notes: scoringLines(&scored)}
	}
	scored.Trace = *v.Trace
	t := Table{Title: traceName(*v.Trace), Notes: append(traceLines(*v.Trace), scoringLines(&scored)...)}
	if len(v.Caches) > 1 {
		t.Notes = append(t.Notes, splitPhrases[*v.Split])
	}
	return t
}

func (v treeView) shape() Table {
	t := Table{Title: "Caches", Columns: []Column{{Name: "Cache"}, {Name: "Parent"}, {"Size", true}, {"Delay", true}}}
	if slices.ContainsFunc(v.shown, func(c tree.Cache) bool { return c.Policy != nil }) {
		t.Columns = append(t.Columns, Column{Name: "Always runs"})
	}
	for _, c := range v.shown {
		size := c.Capacity.String()
		if v.UnitSize {
			size = units.Count(int64(c.Capacity))
		}
		t.Rows = append(t.Rows, []string{c.Name, *cmp.Or(c.Parent, new("[origin]")), size, c.Delay.String(), *cmp.Or(c.Policy, new(""))})
	}
	if v.hasDelays() {
		t.Notes = append(t.Notes, "The law of the delays is "+v.Delays+".")
	}
	if len(v.shown) < len(v.Caches) {
		t.Notes = append(t.Notes, fmt.Sprintf("Tables show the first %d of %s caches; --output csv and json hold them all.", len(v.shown), units.Count(len(v.Caches))))
	}
	return t
}

func (v treeView) hasDelays() bool {
	return slices.ContainsFunc(v.Caches, func(c tree.Cache) bool { return c.Delay > 0 })
}

func (v treeView) prediction() Table {
	p := v.Predicted
	if p.Solver == nil {
		return Table{}
	}
	if p.HitRatio == nil {
		return Table{Notes: []string{"The timers are the " + *p.Solver + " solver's. The exact chain cannot predict what they achieve in this tree: see the replay."}}
	}
	t := Table{
		Title:   "Predicted for the " + *p.Solver + " solver's timers, with sizes as limits on the mean",
		Columns: []Column{{Name: "Timers"}, {"Utility", true}, {"Hits", true}, {"Fullest cache", true}},
		Notes:   []string{"The tree is too large for the exact chain, so these are the solver's targets, and the utility a lower bound."},
	}
	if p.States != nil {
		t.Notes[0] = fmt.Sprintf("From an exact chain of %s states for each object.", units.Count(*p.States))
	}
	if v.Delays == "fixed" && v.hasDelays() && len(v.Caches) > 1 {
		t.Notes = append(t.Notes, "The model takes the fixed delays as exponential, with the same means.")
	}
	if v.Trace != nil {
		t.Notes = append(t.Notes, "The model takes the training share's rates to last, and knows of no new object: judge by the replay.")
	}
	if p.Unserved > 0 {
		t.Notes = append(t.Notes, "The utility leaves out the objects that fit no cache on their path.")
	}
	add := func(name string, o *tree.Outlook) {
		fullest := 0.0
		for k, c := range v.Caches {
			fullest = max(fullest, o.Occupancy[k]/float64(max(c.Capacity, 1)))
		}
		t.Rows = append(t.Rows, []string{name, utilityText(o.Utility), percent(*o.HitRatio), fmt.Sprintf("%.1f%%", 100*fullest)})
	}
	add(map[bool]string{false: "optimised", true: "know the delays"}[v.hasDelays()], &p.Outlook)
	if p.IgnoringDelay != nil {
		add("ignore the delays", p.IgnoringDelay)
	}
	return t
}

func utilityText(utility *float64) string {
	if utility == nil {
		return "n/a"
	}
	return strconv.FormatFloat(*utility, 'g', 6, 64)
}

func (v treeView) timers() (t Table) {
	if len(v.Predicted.Timers) == 0 {
		return t
	}
	t = Table{Title: "Mean timers of the most requested objects; - is not stored", Columns: []Column{{Name: "Object"}}}
	for _, c := range v.shown {
		t.Columns = append(t.Columns, Column{c.Name, true})
	}
	for _, timers := range v.Predicted.Timers {
		row := []string{timers.Object}
		for _, timer := range timers.Seconds[:len(v.shown)] {
			row = append(row, map[bool]string{false: timer.String(), true: "-"}[timer == 0])
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// treeLine is how the whole tree, or one cache, did under one policy.
type treeLine struct {
	cache, policy     string
	competes          bool // for the mark of the best
	utility           *float64
	hits, delayedHits int64
	held              float64
	latency           replay.Latency
	replay.Charges
}

func treePolicyName(r *tree.Result) string {
	plain := replay.Result{Policy: r.Policy, OptimizedFor: r.OptimizedFor, SeesFuture: r.SeesFuture, MeanCapacity: r.MeanCapacity}
	return plain.Name() + marks(&plain)
}

func (v treeView) wholeLines() (lines []treeLine) {
	for _, r := range v.Results {
		lines = append(lines, treeLine{
			policy: treePolicyName(&r), competes: !r.SeesFuture && !r.MeanCapacity, utility: r.Utility,
			hits: r.Hits, delayedHits: r.DelayedHits, held: r.MeanOccupancy, latency: r.Latency, Charges: r.Charges,
		})
	}
	return lines
}

func (v treeView) cacheLines() (lines []treeLine) {
	for k := range v.shown {
		for _, r := range v.Results {
			c := r.Caches[k]
			lines = append(lines, treeLine{
				cache: c.Name, policy: treePolicyName(&r), utility: c.Utility,
				hits: c.Hits, delayedHits: c.DelayedHits, held: c.Mean, latency: c.Latency, Charges: c.Charges,
			})
		}
	}
	return lines
}

// treeColumn is a figure of a [treeLine]. better is 1 if more is better, −1 if less is, and otherwise 0.
type treeColumn struct {
	name   string
	better float64
	value  func(l *treeLine) (x float64, text string)
}

func shareColumn(name string, better float64, count func(*treeLine) int64) treeColumn {
	return treeColumn{name, better, func(l *treeLine) (float64, string) {
		if l.Requests == 0 {
			return 0, "n/a"
		}
		return float64(count(l)), percent(float64(count(l)) / float64(l.Requests))
	}}
}

func secondsColumn(name string, seconds func(*treeLine) float64) treeColumn {
	return treeColumn{name, -1, func(l *treeLine) (float64, string) { return seconds(l), units.FormatSeconds(seconds(l)) }}
}

// scores returns a table of the service that the lines gave and, unless it would only repeat the misses, one of their costs.
func (v treeView) scores(serviceTitle, costTitle string, lines []treeLine) []Table {
	service := []treeColumn{
		{"Utility", 1, func(l *treeLine) (float64, string) { return *cmp.Or(l.utility, new(0.0)), utilityText(l.utility) }},
		shareColumn("Hits", 1, func(l *treeLine) int64 { return l.hits }),
		shareColumn("Delayed", 0, func(l *treeLine) int64 { return l.delayedHits }),
		shareColumn("Misses", -1, func(l *treeLine) int64 { return l.Misses }),
		secondsColumn("Mean wait", func(l *treeLine) float64 { return float64(l.latency.Mean) }),
		secondsColumn("p99 wait", func(l *treeLine) float64 { return float64(l.latency.P99) }),
		{"Mean held", 0, func(l *treeLine) (float64, string) { return l.held, v.amount(l.held) }},
	}
	if !v.hasDelays() {
		service = []treeColumn{service[0], service[1], service[3], service[6]}
	}
	tables := []Table{treeTable(serviceTitle, lines, service)}
	costs := []treeColumn{
		{"Requests", 0, func(l *treeLine) (float64, string) { return 0, units.Count(l.Requests) }},
		{"Fetches", -1, func(l *treeLine) (float64, string) { return float64(l.Misses), units.Count(l.Misses) }},
		{"Bytes", -1, func(l *treeLine) (float64, string) { return float64(l.MissedBytes), l.MissedBytes.String() }},
		secondsColumn(costHeadings[replay.CostTime], func(l *treeLine) float64 { return l.RetrievalSeconds }),
		secondsColumn(costHeadings[replay.CostHDD], func(l *treeLine) float64 { return l.HDDSeconds }),
	}
	if v.Results[0].ColumnCost != nil {
		costs = append(costs, treeColumn{costHeadings[replay.CostColumn], -1, func(l *treeLine) (float64, string) {
			cost := *cmp.Or(l.ColumnCost, new(0.0))
			return cost, strconv.FormatFloat(cost, 'g', 5, 64)
		}})
	}
	if !v.onlyMissesCount() {
		tables = append(tables, treeTable(costTitle, lines, costs))
	}
	return tables
}

// onlyMissesCount reports whether all misses cost the same.
func (v treeView) onlyMissesCount() bool {
	all := replay.Comparison{Trace: trace.Summary{UnitSize: v.UnitSize}, NoCache: v.Results[0].Charges}
	for _, r := range v.Results {
		all.Results = append(all.Results, replay.Result{Score: replay.Score{Charges: r.Charges}})
	}
	return len(shownCosts(&all)) == 1
}

func treeTable(title string, lines []treeLine, columns []treeColumn) Table {
	t := Table{Title: title, Columns: []Column{{Name: "Cache"}, {Name: "Policy"}}}
	from := 0
	if lines[0].cache == "" {
		from, t.Columns = 1, t.Columns[1:]
	}
	for _, l := range lines {
		t.Rows = append(t.Rows, []string{l.cache, l.policy}[from:])
	}
	for _, column := range columns {
		cells, merits := make([]string, len(lines)), make([]float64, len(lines))
		var contest []float64
		for i := range lines {
			merits[i], cells[i] = column.value(&lines[i])
			if merits[i] *= column.better; lines[i].competes {
				contest = append(contest, merits[i])
			}
		}
		for i, l := range lines {
			if l.competes && merits[i] == slices.Max(contest) && merits[i] > slices.Min(contest) {
				cells[i] = bestMark + " " + cells[i]
			}
		}
		t.addColumn(column.name, cells)
	}
	return t
}

func (v treeView) legend() (notes []string) {
	note := func(used bool, format string, args ...any) {
		if used {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	some := func(is func(tree.Result) bool) bool { return slices.ContainsFunc(v.Results, is) }
	note(len(v.Results) > 1, "%s is the best in its column.", bestMark)
	note(some(func(r tree.Result) bool { return r.SeesFuture }), "%s sees the future, so no real cache can do it.", futureMark)
	note(some(func(r tree.Result) bool { return r.MeanCapacity }), "%s has no hard limit on its size: compare what it held.", meanMark)
	note(v.hasDelays(), "In the whole tree a hit finds the object in any cache on its path, a delayed request joins a fetch under way, and a miss reaches the origin.")
	note(true, "Utility sums rate × the α-fair worth of the hit ratio over each object at each leaf, with α = %g; higher is better. A cache's is that of the leaves under it.", v.Alpha)
	starved := slices.MaxFunc(v.Results, func(a, b tree.Result) int { return cmp.Compare(a.StreamsWithoutHit, b.StreamsWithoutHit) })
	note(starved.StreamsWithoutHit > 0, "Up to %s of those %s streams had no hit. Each counts as half a hit, which flatters the utility.",
		units.Count(starved.StreamsWithoutHit), units.Count(starved.Streams))
	note(v.onlyMissesCount(), "Every object has size 1, so costs that only repeat the misses are not shown.")
	note(!v.onlyMissesCount(), "Retrieval time is the logged one, or else %s + size ÷ %s; waits come from the tree's delays. Disk time comes from a model that no real disk has confirmed.",
		units.FormatSeconds(v.Scoring.Costs.Latency.Seconds()), v.Scoring.Costs.Bandwidth)
	for _, left := range v.LeftOut {
		note(true, "Left out: %s (%s).", left.Policy, left.Reason)
	}
	return notes
}
