package reports

import (
	"fmt"
	"io"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WriteComparison writes the result of a replay. Warnings are part of JSON
// only; in other formats the caller shows them.
func WriteComparison(w io.Writer, format Format, c *replay.Comparison) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, c)
	case CSV:
		return WriteTables(w, format, exactTable(c))
	}
	return WriteTables(w, format, comparisonTables(c)...)
}

// comparisonTables lays a comparison out for people: the trace, then the costs at each size, then a legend.
func comparisonTables(c *replay.Comparison) []Table {
	tables := []Table{{Title: traceName(c.Trace), Notes: append(traceLines(c.Trace), scoringLines(c)...)}}
	for _, results := range bySize(c.Results) {
		tables = append(tables, costTable(c, results), detailTable(c, results))
		if c.Scoring.Window != nil {
			tables = append(tables, windowTable(c, results))
		}
	}
	return append(tables, Table{Notes: legend(c)})
}

// bySize splits results into their runs of one size.
func bySize(results []replay.Result) (groups [][]replay.Result) {
	for start, i := 0, 1; i <= len(results); i++ {
		if i == len(results) || results[i].Size != results[start].Size {
			groups, start = append(groups, results[start:i]), i
		}
	}
	return groups
}

func scoringLines(c *replay.Comparison) (lines []string) {
	s := c.Scoring
	if s.WarmupRequests > 0 {
		lines = append(lines, fmt.Sprintf("The first %s requests are the warm-up; every row is scored on the other %s.",
			units.Count(s.WarmupRequests), units.Count(c.NoCache.Requests)))
	}
	if s.TrainingRequests > 0 {
		lines = append(lines, fmt.Sprintf("Policies with fitted parameters learned from the first %s requests.", units.Count(s.TrainingRequests)))
	}
	if c.Trace.Sample != nil {
		lines = append(lines, fmt.Sprintf("Each cache was scaled to the sample of %s of the keys. Ratios estimate the whole trace's; amounts are the sample's.", c.Trace.Sample))
	}
	if s.Delay != nil {
		length := units.FormatSeconds(s.Delay.Fixed.Seconds())
		if s.Delay.FromTrace {
			length = "its logged time"
		}
		lines = append(lines, "A fetch takes "+length+". A request that joins one is a delayed hit: it waits for the rest, and is no miss.")
	}
	return lines
}
