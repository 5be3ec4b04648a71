package reports

import (
	"fmt"
	"strings"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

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

func traceCount(n int) string { return counted(int64(n), "trace") }

func signedPercent(change float64) string {
	if change == 0 {
		return "0%"
	}
	return fmt.Sprintf("%+.1f%%", 100*change)
}

// roughPercent writes a share to one decimal, without rounding it to all.
func roughPercent(share float64) string {
	if share < 1 && share >= 0.9995 {
		return percent(share)
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}
