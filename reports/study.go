package reports

import (
	"fmt"
	"io"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WriteStudy writes the joined table of a study, then its standings and the
// traces that failed. CSV holds the joined table alone. Warnings are part of JSON only.
func WriteStudy(w io.Writer, format Format, s *replay.Study) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, s)
	case CSV:
		return WriteTables(w, format, exactJoinedTable(s))
	}
	return WriteTables(w, format, append([]Table{joinedTable(s, s.Traces)}, standingTables(s)...)...)
}

// WriteStandings is [WriteStudy] without the results of single traces. CSV holds the standings alone.
func WriteStandings(w io.Writer, format Format, s *replay.Study) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, struct {
			Schema    int                  `json:"schema"`
			Failed    []replay.FailedTrace `json:"failed"`
			Standings []replay.Standing    `json:"standings"`
		}{s.Schema, s.Failed, s.Standings})
	case CSV:
		return WriteTables(w, format, exactStandings(s.Standings))
	}
	return WriteTables(w, format, standingTables(s)...)
}

// studyCosts returns the costs that are worth showing for any of the traces.
func studyCosts(s *replay.Study) []replay.Cost {
	return slices.DeleteFunc(replay.AllCosts(), func(cost replay.Cost) bool {
		return !slices.ContainsFunc(s.Traces, func(t replay.StudiedTrace) bool { return slices.Contains(shownCosts(&t.Comparison), cost) })
	})
}

// joinedTable has the rows of some traces' cost tables, less the yardsticks.
func joinedTable(s *replay.Study, traces []replay.StudiedTrace) Table {
	if len(traces) == 0 {
		return Table{}
	}
	table := Table{Columns: []Column{{Name: "Trace"}, {"Scored", true}, {"Cache", true}, {Name: "Policy"}}}
	costs := studyCosts(s)
	for _, cost := range costs {
		table.Columns = append(table.Columns, Column{costHeadings[cost], true})
	}
	for i := range traces {
		c := &traces[i].Comparison
		for _, results := range bySize(c.Results) {
			rows, cache := policyRows(results), amountOf(c.Trace, float64(results[0].Capacity))
			if size := results[0].Size; size.IsShare() {
				cache += " (" + size.String() + ")"
			}
			first := len(table.Rows)
			for _, row := range rows {
				table.Rows = append(table.Rows, []string{traces[i].Name, units.Count(c.NoCache.Requests), cache, row.name})
			}
			for _, cost := range costs {
				for r, cell := range costCells(c, rows, lruAmong(results), cost) {
					table.Rows[first+r] = append(table.Rows[first+r], cell)
				}
			}
		}
	}
	table.Notes = joinedNotes(s)
	return table
}

func joinedNotes(s *replay.Study) []string {
	some := func(is func(replay.StudiedTrace) bool) bool { return slices.ContainsFunc(s.Traces, is) }
	notes := []string{bestMark + " is the best for its trace and size. Lower is better. Scored counts the requests after the warm-up."}
	if some(func(t replay.StudiedTrace) bool { return lruAmong(t.Results) != nil }) {
		notes[0] += " Brackets give the change against lru."
	}
	if some(func(t replay.StudiedTrace) bool {
		return t.Scoring.TrainingRequests > 0 && t.Scoring.TrainingRequests <= t.Scoring.WarmupRequests
	}) {
		notes = append(notes, "Policies with fitted parameters learned from the start of each trace, which is therefore the warm-up of every row.")
	}
	if some(func(t replay.StudiedTrace) bool { return t.Trace.Sample != nil }) {
		notes = append(notes, "Where keys were sampled, ratios estimate the whole trace's, and amounts are the sample's.")
	}
	if some(func(t replay.StudiedTrace) bool {
		return slices.ContainsFunc(t.Results, func(r replay.Result) bool { return r.Repeats != nil })
	}) {
		notes = append(notes, "± is the 95% interval of the mean over seeds.")
	}
	return notes
}

// leftOutNotes names each policy that could not run somewhere, with its first reason.
func leftOutNotes(s *replay.Study) (notes []string) {
	var first []replay.LeftOut
	traces, last := map[string]int{}, map[string]string{}
	for _, t := range s.Traces {
		for _, left := range t.LeftOut {
			if traces[left.Policy] == 0 {
				first = append(first, left)
			}
			if last[left.Policy] != t.Name {
				traces[left.Policy], last[left.Policy] = traces[left.Policy]+1, t.Name
			}
		}
	}
	for _, left := range first {
		notes = append(notes, fmt.Sprintf("Left out on %s: %s (%s).", traceCount(traces[left.Policy]), left.Policy, left.Reason))
	}
	return notes
}

// standingGroups splits the standings into their runs of one size and cost, less the costs that are not shown.
func standingGroups(s *replay.Study) (groups [][]replay.Standing) {
	costs, all := studyCosts(s), s.Standings
	for start, i := 0, 1; i <= len(all); i++ {
		if i == len(all) || all[i].Size != all[start].Size || all[i].Cost != all[start].Cost {
			if slices.Contains(costs, all[start].Cost) {
				groups = append(groups, all[start:i])
			}
			start = i
		}
	}
	return groups
}

// studySize writes a size that all traces share.
func studySize(s *replay.Study, size units.Size) string {
	unitSize := func(t replay.StudiedTrace) bool { return t.Trace.UnitSize }
	sized := slices.IndexFunc(s.Traces, func(t replay.StudiedTrace) bool { return !unitSize(t) })
	switch {
	case size.IsShare():
		return size.String() + " of the footprint"
	case sized >= 0 && slices.ContainsFunc(s.Traces, unitSize):
		return units.Count(size.Bytes(0)) + " bytes or objects"
	}
	return amountOf(s.Traces[max(sized, 0)].Trace, float64(size.Bytes(0)))
}

func standingName(s replay.Standing) string {
	r := replay.Result{Policy: s.Policy, OptimizedFor: s.OptimizedFor, SeesFuture: s.SeesFuture, MeanCapacity: s.MeanCapacity}
	return r.Name() + marks(&r)
}

// standingTables has a table for each size, then the legend and the failures.
func standingTables(s *replay.Study) (tables []Table) {
	groups := standingGroups(s)
	for i, group := range groups {
		if i == 0 || group[0].Size != groups[i-1][0].Size {
			tables = append(tables, Table{
				Title:   fmt.Sprintf("Change against lru on %s, with a cache of %s", traceCount(len(s.Traces)), studySize(s, group[0].Size)),
				Columns: append([]Column{{Name: "Cost"}}, standingColumns()...),
			})
		}
		table := &tables[len(tables)-1]
		for _, standing := range group {
			table.Rows = append(table.Rows, append([]string{costHeadings[standing.Cost]}, standingCells(standing)...))
		}
	}
	return append(tables, Table{Notes: standingNotes(s)}, failureTable(s))
}

func standingColumns() []Column {
	return []Column{
		{Name: "Policy"}, {"Traces", true}, {"Mean", true}, {"Median", true}, {"Worst", true},
		{"Better", true}, {"Worse", true}, {"Wins", true}, {Name: "Worst on"},
	}
}

func standingCells(s replay.Standing) []string {
	mean, median, worst, worstOn, wins := "n/a", "n/a", "n/a", "", units.Count(s.Wins)
	if c := s.Change; c != nil {
		mean, median, worst = signedPercent(c.Mean), signedPercent(c.Median), signedPercent(c.Worst)
		if c.Worst > c.Best {
			worstOn = c.WorstTrace
		}
	}
	if s.Unbounded > 0 {
		worst, worstOn = "unbounded", ""
	}
	if s.SeesFuture || s.MeanCapacity {
		wins = ""
	}
	return []string{standingName(s), units.Count(s.Traces), mean, median, worst, units.Count(s.Better), units.Count(s.Worse), wins, worstOn}
}

func standingNotes(s *replay.Study) (notes []string) {
	note := func(used func(replay.Standing) bool, text string) {
		if slices.ContainsFunc(s.Standings, used) {
			notes = append(notes, text)
		}
	}
	note(func(replay.Standing) bool { return true }, "Each trace counts once, whatever its length. Better and Worse count the traces on which a policy cost less and more than lru.")
	note(func(replay.Standing) bool { return true }, "Wins counts those on which it cost least. Equals share a win, unless all are equal.")
	note(func(s replay.Standing) bool { return s.SeesFuture }, futureMark+" sees the future, so no real cache can do it. It cannot win.")
	note(func(s replay.Standing) bool { return s.MeanCapacity }, meanMark+" has no hard limit on its size. It cannot win.")
	note(func(s replay.Standing) bool { return s.Unbounded > 0 }, "Unbounded: on some trace lru cost nothing and the policy did not. The mean and median leave that trace out.")
	return append(notes, leftOutNotes(s)...)
}

func failureTable(s *replay.Study) (t Table) {
	if len(s.Failed) > 0 {
		t.Title = fmt.Sprintf("Failed, and in no figure above: %s of %s", units.Count(len(s.Failed)), traceCount(len(s.Failed)+len(s.Traces)))
	}
	for _, f := range s.Failed {
		t.Notes = append(t.Notes, f.String())
	}
	return t
}
