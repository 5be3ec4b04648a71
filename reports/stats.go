package reports

import (
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stats"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WriteStats writes the description of a trace. As CSV it is one grid of exact
// values, under the names that they have in JSON.
func WriteStats(w io.Writer, format Format, s *stats.Stats) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, s)
	case CSV:
		grid, err := flatTable(s)
		if err != nil {
			return err
		}
		return WriteTables(w, format, grid)
	}
	reading := Table{Title: traceName(s.Trace), Notes: s.Trace.Notes}
	return WriteTables(w, format, reading, statsCounts(s), statsSpread(s), statsTop(s))
}

func statsCounts(s *stats.Stats) Table {
	t := Table{Title: "Counts", Columns: []Column{{Name: "Figure"}, {Name: "Value", Numeric: true}, {Name: "Meaning"}}}
	add := func(name, value, meaning string) { t.Rows = append(t.Rows, []string{name, value, meaning}) }
	of := func(part, whole int64) string { return percent(float64(part) / float64(max(1, whole))) }
	summary := s.Trace
	add("Requests", units.Count(summary.Requests), "")
	add("Objects", units.Count(summary.Objects), of(summary.Objects, summary.Requests)+" of requests are the first for their object")
	if !summary.UnitSize {
		add("Bytes requested", summary.Bytes.String(), "")
		add("Footprint", summary.Footprint.String(), "each object once, at its first size")
	}
	add("One-hit objects", units.Count(s.OneHitObjects), percent(s.OneHitShare)+" of objects are requested only once")
	add("Top 1% of objects", percent(s.Top1Share), "of requests; the top 10% get "+percent(s.Top10Share))
	if summary.Timed() {
		add("Duration", summary.Duration.String(), "")
	}
	if rate := s.Rate; rate != nil {
		add("Requests a second", statsNumber(rate.RequestsPerSecond), fmt.Sprintf("the busiest second has %s, the busiest minute %s",
			units.Count(rate.BusiestSecond), units.Count(rate.BusiestMinute)))
		if !summary.UnitSize {
			add("Bytes a second", statsBytes(rate.BytesPerSecond), "")
		}
	}
	if logged := summary.Logged; logged != nil {
		add("Logged hit ratio", of(logged.Requests-logged.Misses, logged.Requests), "of the "+units.Count(logged.Requests)+" requests for which the log says")
	}
	t.Rows = append(t.Rows, statsOddRows(summary)...)
	return t
}

// statsOddRows lists the counts that a plain trace has none of.
func statsOddRows(summary trace.Summary) (rows [][]string) {
	for _, odd := range []struct {
		name    string
		count   int64
		meaning string
	}{
		{"Writes", summary.Writes, ""},
		{"Deletes", summary.Deletes, ""},
		{"Skipped", summary.Skipped, "rows that ask nothing of a cache"},
		{"Malformed", summary.Malformed, "rows that could not be read"},
		{"Resized", summary.Resized, "objects seen with more than one size"},
		{"Out of order", summary.OutOfOrder, "requests with an earlier time than the one before"},
	} {
		if odd.count > 0 {
			rows = append(rows, []string{odd.name, units.Count(odd.count), odd.meaning})
		}
	}
	return rows
}

func statsNumber(x float64) string {
	if x >= 100 {
		return units.Count(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

func statsBytes(x float64) string {
	if x >= float64(units.MaxBytes) {
		return "over " + units.MaxBytes.String()
	}
	return units.Bytes(math.Round(x)).String()
}

func statsSpread(s *stats.Stats) Table {
	t := Table{Title: "Spread", Columns: []Column{{Name: "Quantity"}}}
	for _, name := range []string{"min", "10%", "median", "90%", "99%", "max", "mean"} {
		t.Columns = append(t.Columns, Column{Name: name, Numeric: true})
	}
	add := func(name string, q *stats.Quantiles, write func(float64) string) {
		if q != nil {
			t.Rows = append(t.Rows, []string{name, write(q.Min), write(q.P10), write(q.P50), write(q.P90), write(q.P99), write(q.Max), write(q.Mean)})
		}
	}
	if !s.Trace.UnitSize {
		add("Size, by request", s.RequestSizes, statsBytes)
		add("Size, by object", s.ObjectSizes, statsBytes)
	}
	if s.Trace.Timed() {
		add("Gap", s.Gaps, units.FormatSeconds)
	} else {
		add("Gap, in requests", s.Gaps, statsNumber)
	}
	add("Retrieval time", s.Retrieval, units.FormatSeconds)
	if len(t.Rows) == 0 {
		return Table{}
	}
	if s.Gaps != nil {
		t.Notes = []string{"A gap runs from one request for an object to its next."}
	}
	return t
}

func statsTop(s *stats.Stats) Table {
	const longestKey = 64
	if len(s.Top) == 0 {
		return Table{}
	}
	t := Table{Title: "Most requested", Columns: []Column{{Name: "Key"}, {Name: "Requests", Numeric: true}, {Name: "Share", Numeric: true}}}
	if !s.Trace.UnitSize {
		t.Columns = append(t.Columns, Column{Name: "Bytes requested", Numeric: true})
	}
	for _, object := range s.Top {
		key := []rune(trace.Printable(object.Key))
		if len(key) > longestKey {
			key = []rune(string(key[:longestKey/2-1]) + "…" + string(key[len(key)-longestKey/2:]))
		}
		share := percent(float64(object.Requests) / float64(s.Trace.Requests))
		t.Rows = append(t.Rows, []string{string(key), units.Count(object.Requests), share, object.Bytes.String()})
	}
	return t
}
