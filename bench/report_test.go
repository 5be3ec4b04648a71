package bench

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// reportOnPipe reports on a seeded trace that can be read only once, and returns the page's size too.
func reportOnPipe(tb testing.TB, e Experiment, requests, objects int) (r *reports.Report, pageBytes int) {
	tb.Helper()
	random := rand.New(rand.NewPCG(3, 4))
	var log []byte
	for i := range requests {
		rank := int(math.Pow(float64(objects), random.Float64()))
		log = fmt.Appendf(log, "%d %d %d\n", i/10, rank, 500<<(rank%8))
	}
	e.Traces, e.Read.Stdin = []string{"-"}, bytes.NewBuffer(log)
	r, err := Report(tb.Context(), e, ReportOptions{})
	if err != nil {
		tb.Fatal(err)
	}
	var page bytes.Buffer
	if err := reports.WriteReport(&page, r); err != nil {
		tb.Fatal(err)
	}
	return r, page.Len()
}

func TestAReportsCurvesPassThroughItsTable(t *testing.T) {
	r, _ := reportOnPipe(t, Experiment{
		Policies: []string{"lru", "gds", "ttl-che"}, Optimize: []replay.Cost{replay.CostBytes},
		Sizes: []units.Size{units.Exactly(123_456), units.OfFootprint(10 * units.Percent)}, Warmup: units.Span{Duration: 100 * time.Second},
	}, 10_000, 1000)
	if r.Model.Trace.Requests != 10_000 || len(r.Comparison.Bounds) != 2 || len(r.Curves.Bounds) != 11 || len(r.Comparison.Results) != 6 {
		t.Fatalf("got a model of %d requests, %d results, and bounds at %d and %d sizes",
			r.Model.Trace.Requests, len(r.Comparison.Results), len(r.Comparison.Bounds), len(r.Curves.Bounds))
	}
	for _, result := range r.Comparison.Results {
		if !slices.ContainsFunc(r.Curves.Curves, func(c replay.Curve) bool {
			return c.Name() == result.Name() && slices.ContainsFunc(c.Points, func(p replay.CurvePoint) bool {
				return p.Capacity == result.Capacity && p.Requests == result.Requests && p.MissedBytes == result.MissedBytes
			})
		}) {
			t.Errorf("%s at %s is on no curve", result.Name(), result.Size)
		}
	}
}

func TestAReportDoesNotGrowWithItsTrace(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	e := Experiment{Policies: []string{"lru", "sieve"}}
	_, short := reportOnPipe(t, e, 20_000, 2000)
	_, long := reportOnPipe(t, e, 400_000, 40_000)
	if long > short*5/4 {
		t.Errorf("20 times the requests and objects took the page from %d to %d bytes", short, long)
	}
}

// BenchmarkReport20M fails if the default report of 20 million requests reaches 2 MB.
func BenchmarkReport20M(b *testing.B) {
	for b.Loop() {
		_, size := reportOnPipe(b, Experiment{}, 20_000_000, 2_000_000)
		if b.ReportMetric(float64(size), "page-bytes"); size >= 2e6 {
			b.Errorf("the page has %d bytes", size)
		}
	}
}

func TestWindowsAreRoundAndFew(t *testing.T) {
	timed := func(requests int64, d time.Duration) trace.Summary {
		return trace.Summary{Requests: requests, Duration: new(units.Seconds(d.Seconds()))}
	}
	for _, c := range []struct {
		summary trace.Summary
		want    time.Duration
	}{
		{timed(1e6, 24*time.Hour), 30 * time.Minute}, {timed(1e6, time.Hour), 2 * time.Minute}, {timed(1e6, 30*24*time.Hour), 24 * time.Hour},
		{timed(1e6, time.Second), 20 * time.Millisecond}, {timed(1000, time.Hour), 20 * time.Minute}, {timed(1e6, 0), 0},
		{timed(1e6, 200*365*24*time.Hour), 200*365*24*time.Hour/60 + 1}, {trace.Summary{Requests: 1e6}, 20_000 * time.Second},
	} {
		if got := windowFor(c.summary); got != c.want {
			t.Errorf("%d requests over %v: windows of %s, want %s", c.summary.Requests, c.summary.Duration, got, c.want)
		}
	}
}

func TestCurvesKeepLRUAndTheBest(t *testing.T) {
	c := &replay.Comparison{}
	for i, name := range []string{"a", "b", "c", "d", "e", "f", "g", "h", "i", planPolicy, "LRU"} {
		r := replay.Result{Policy: name}
		r.Cost.Set(replay.CostMiss, float64(i))
		r.Cost.Set(replay.CostBytes, float64((i+2)%10)) // i is the best on bytes
		c.Results = append(c.Results, r)
	}
	if got, want := contenders(c), []string{"a", "b", "c", "d", "e", "f", "i", "LRU"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSavedResultsAreToldFromLogs(t *testing.T) {
	for start, want := range map[string]bool{
		"{\n  \"schema\": 1,":                          true,
		"\ufeff{\r\n  \"bounds\": [],":                 true,
		`{"schema":1,"trace":{"format":"csv"`:          true,
		`{"bounds":[],"no_cache":{"bytes":1}}`:         true,
		`{"schema":1,"trace":"7f3a","url":"/a"}`:       false,
		`{"time":1,"url":"/a","no_cache":true}` + "\n": false,
		"[\n{\n":  false,
		"1 2 3\n": false,
		"":        false,
	} {
		path := filepath.Join(t.TempDir(), "input.json")
		if err := os.WriteFile(path, []byte(start), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := IsSaved(path); got != want {
			t.Errorf("IsSaved is %t for %q", got, start)
		}
	}
}
