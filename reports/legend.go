package reports

import (
	"fmt"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// legend explains the marks and yardsticks that a comparison's tables use.
func legend(c *replay.Comparison) (notes []string) {
	note := func(used bool, format string, args ...any) {
		if used {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	some := func(is func(replay.Result) bool) bool { return slices.ContainsFunc(c.Results, is) }
	hasLRU, hasBounds := lruAmong(c.Results) != nil, len(c.Bounds) > 0

	note(hasLRU, "%s is the best in its column. Brackets give the change against lru; lower is better.", bestMark)
	note(!hasLRU, "%s is the best in its column. Add lru to --policies to see the change against it.", bestMark)
	note(some(func(r replay.Result) bool { return r.SeesFuture }), "%s sees the future, so no real cache can do it.", futureMark)
	note(some(func(r replay.Result) bool { return r.MeanCapacity }), "%s has no hard limit on its size: compare what it held.", meanMark)
	note(some(func(r replay.Result) bool { return r.Repeats != nil }), "± is the 95%% interval of the mean over seeds.")
	note(some(func(r replay.Result) bool { return r.Partial != nil }),
		"A partial hit counts as a miss, and only its missing bytes as missed. √ utility is the mean square root of the share found.")
	note(true, "[first requests] is what an endless cache misses: the floor for every policy and cost.")
	note(hasBounds, "[PFOO-L bound]: no whole-object policy of this size misses less often. It can be loose, and bounds no other cost.")
	note(hasBounds && hasLRU, "Gap closed is the share of the way from lru's misses to that bound.")
	note(hasBounds, "[static bound]: the best fixed set, preloaded for free. It is no limit for a policy that adapts.")
	note(!hasBounds && c.Scoring.Delay == nil, "--bounds on adds lower bounds for each size.")
	note(!c.Trace.UnitSize, "Retrieval time is the logged one, or else %s + size ÷ %s. Disk time comes from a model that no real disk has confirmed.",
		units.FormatSeconds(c.Scoring.Costs.Latency.Seconds()), c.Scoring.Costs.Bandwidth)
	note(c.Trace.UnitSize, "Every object has size 1, so costs that only repeat the miss ratio are not shown.")
	if l := c.Trace.Logged; l != nil && l.Requests > 0 {
		note(true, "Baseline: the log's own cache missed %s of %s requests (hit ratio %s) and %s of their bytes. Its size and earlier contents are unknown.",
			percent(float64(l.Misses)/float64(l.Requests)), units.Count(l.Requests),
			percent(1-float64(l.Misses)/float64(l.Requests)), percent(float64(l.MissedBytes)/float64(max(l.Bytes, 1))))
	}
	for _, left := range c.LeftOut {
		note(true, "Left out: %s (%s).", left.Policy, left.Reason)
	}
	return notes
}
