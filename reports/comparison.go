package reports

import (
	"fmt"
	"io"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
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

// traceName names a trace by its files and format.
func traceName(s trace.Summary) string {
	name := strings.Join(s.Files, ", ")
	if len(s.Files) > 2 {
		name = fmt.Sprintf("%s and %d more files", s.Files[0], len(s.Files)-1)
	}
	return name + ", read as " + s.Format
}

// traceLines says what a trace holds and how it was read.
func traceLines(s trace.Summary) []string {
	line := counted(s.Requests, "request") + " for " + counted(s.Objects, "object")
	if s.Timed() {
		line += " over " + s.Duration.String()
	}
	if !s.UnitSize {
		line += fmt.Sprintf("; %s requested, footprint %s", s.Bytes, s.Footprint)
	}
	return append([]string{line + "."}, s.Notes...)
}

// counted writes a number and its noun, as in "1 request" and "2 requests".
func counted(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return units.Count(n) + " " + noun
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

// amountOf writes a capacity or an occupancy in the trace's unit.
func amountOf(s trace.Summary, amount float64) string {
	if s.UnitSize {
		return units.Count(int64(min(amount+0.5, 1<<62))) + " objects"
	}
	return units.Bytes(min(amount+0.5, float64(units.MaxBytes-1024))).String()
}

// percent writes a share to two decimals, without rounding it to none or to all.
func percent(share float64) string {
	switch {
	case share > 0 && share < 0.00005:
		return "<0.01%"
	case share < 1 && share >= 0.99995:
		return ">99.99%"
	}
	return fmt.Sprintf("%.2f%%", 100*share)
}
