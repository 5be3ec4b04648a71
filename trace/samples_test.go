package trace_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
)

// TestSharedTracesGiveTheirCounts reads each real sample with no option, and
// compares it with the table of facts that is kept beside the samples.
func TestSharedTracesGiveTheirCounts(t *testing.T) {
	path := tracetest.Shared(t, "traces/SOURCES.md")
	facts, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	table := regexp.MustCompile("(?m)^\\| `(.*)` \\|(.*)\\|$").FindAllStringSubmatch(string(facts), -1)
	if len(table) < 32 {
		t.Fatalf("found %d traces in %s, want at least 32", len(table), path)
	}
	for _, row := range table {
		t.Run(row[1], func(t *testing.T) {
			var o trace.Options
			if strings.HasPrefix(row[1], "caffeine/") {
				o.Format = "cache2k"
			}
			if testing.Short() && strings.Contains(row[1], "/orm-") {
				t.Skip("five million requests in xz")
			}
			_, s := mustRead(t, o, filepath.Join(filepath.Dir(path), row[1]))
			cells := strings.Split(strings.NewReplacer(",", "", " steps", "", " s", "", " ", "").Replace(row[2]), "|")
			for column, got := range map[int]int64{
				1: s.Requests, 2: s.Objects, 3: int64(s.Bytes), 4: int64(s.Footprint), 6: s.Writes, 7: s.Deletes,
				8: s.Skipped, 9: s.Malformed, 10: s.Resized, 11: s.OutOfOrder,
			} {
				if strconv.FormatInt(got, 10) != cells[column] {
					t.Errorf("column %d is %d, want %s (%s: %q)", column, got, cells[column], s.Format, s.Notes)
				}
			}
			span, err := strconv.ParseFloat(cells[5], 64)
			if s.Timed() != (err == nil) || s.Timed() && math.Abs(float64(*s.Duration)-span) > 0.00051 {
				t.Errorf("the span is %v, want %s", s.Duration, cells[5])
			}
			if len(s.Warnings) != int(min(s.OutOfOrder, 1)) {
				t.Errorf("warnings: %q", s.Warnings)
			}
		})
	}
}
