package reports

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/internal/web"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// outcome is a result over 100,000 requests with the given shares of misses and bytes.
func outcome(policy string, capacity units.Bytes, miss, bytes float64) replay.Result {
	r := replay.Result{Policy: policy, Capacity: capacity, Size: units.Exactly(capacity)}
	r.Charges = replay.Charges{Requests: 1e5, Misses: int64(miss * 1e5), Bytes: units.GB, Cost: replay.Shares{Miss: &miss, Bytes: &bytes}}
	return r
}

func pageOf(results ...replay.Result) web.Page {
	return tracePage(&Report{Comparison: &replay.Comparison{
		Trace: trace.Summary{Footprint: 100 * units.MB}, Results: results, Scoring: replay.Scoring{Costs: replay.DefaultCostModel()},
		NoCache: outcome("", 0, 1, 1).Charges, Floor: outcome("", 0, 0.05, 0.1).Charges,
	}})
}

func TestTheFinding(t *testing.T) {
	const mb = units.MB
	lru := outcome("lru", 10*mb, 0.4, 0.5)
	future, elastic, forBytes := outcome("belady", 10*mb, 0.1, 0.2), outcome("ttl", 10*mb, 0.1, 0.2), outcome("gds", 10*mb, 0.1, 0.45)
	future.SeesFuture, elastic.MeanCapacity, forBytes.OptimizedFor = true, true, new(replay.CostBytes)
	lucky := outcome("random", 10*mb, 0.3, 0.5)
	lucky.Repeats = &replay.Repeats{Seeds: 2, Mean: replay.Shares{Miss: new(0.38)}, Margin: replay.Shares{Miss: new(0.03)}}
	for name, c := range map[string]struct {
		results []replay.Result
		says    []string
	}{
		"a gain and its price": {[]replay.Result{lru, outcome("gds", 10*mb, 0.3, 0.6)}, []string{
			"With a cache of 10 MB, the gds policy cuts misses by 25.0% against LRU", "misses 30.00% of them, against 40.00% for LRU",
			"worse than LRU on bytes missed (+20.0%)", "misses below 5.00%",
		}},
		"no real cache sees the future or grows": {[]replay.Result{lru, future, elastic}, []string{"none of these policies clearly beats LRU", "do not compete"}},
		"a gain within the spread of seeds":      {[]replay.Result{lru, lucky}, []string{"none of these policies clearly beats LRU"}},
		"yardsticks alone":                       {[]replay.Result{future}, []string{"These policies are yardsticks"}},
		"a gain too small":                       {[]replay.Result{lru, outcome("sieve", 10*mb, 0.399, 0.5)}, []string{"none of these policies clearly beats LRU"}},
		"no LRU":                                 {[]replay.Result{outcome("fifo", 10*mb, 0.45, 0.5)}, []string{"fifo policy cuts misses by 55.0% against no cache"}},
		"the cost that was asked for":            {[]replay.Result{lru, forBytes}, []string{"cuts bytes missed by 10.0%", "misses 450 MB, against 500 MB"}},
		"a cache that never fills":               {[]replay.Result{outcome("lru", 10*mb, 0.05, 0.1)}, []string{"LRU misses only first requests"}},
		"a tenth of the footprint, not the most flattering size": {[]replay.Result{
			outcome("lru", 90*mb, 0.2, 1), outcome("arc", 90*mb, 0.1, 1), outcome("lru", 30*mb, 0.37, 1), outcome("arc", 30*mb, 0.1, 1),
			lru, outcome("arc", 10*mb, 0.36, 0.5), outcome("lru", 0, 1, 1), outcome("arc", 0, 1, 1),
		}, []string{"With a cache of 10 MB, the arc policy cuts misses by 10.0%", "LRU does not get misses that low even with a cache of 30 MB"}},
	} {
		p := pageOf(c.results...)
		text := strings.Join(slices.Concat([]string{p.Headline}, p.Lead, p.Warnings), "\n")
		for i, want := range c.says {
			if !strings.Contains(text, want) || i == 0 && len(p.Warnings) == 0 && !strings.Contains(p.Headline, want) {
				t.Errorf("%s: want %q in\n%s", name, want, text)
			}
		}
	}
}

func TestFiguresNameTheBestForEachCost(t *testing.T) {
	got := pageOf(outcome("lru", 10, 0.4, 0.5), outcome("gds", 10, 0.3, 0.6), outcome("arc", 10, 0.35, 0.4)).Figures
	want := []web.Figure{{Label: "Miss ratio", Value: "−25.0%", Note: "40.00% with LRU, 30.00% with gds"}, {Label: "Bytes missed", Value: "−20.0%", Note: "500 MB with LRU, 400 MB with arc"}}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEstimatesShowTheirError(t *testing.T) {
	c, err := replay.DecodeComparison("result-1.json", storedResult(t))
	if err != nil {
		t.Fatal(err)
	}
	curves := joinSizes(c, bySize(c.Results))
	curves.Curves[0].Points[0].Error = &replay.Shares{Miss: new(0.015)}
	var page strings.Builder
	if err := WriteReport(&page, &Report{Comparison: c, Curves: curves}); err != nil || !strings.Contains(page.String(), "87.17% ±1.50") {
		t.Errorf("the page lacks LRU's 1,569 misses of 1,800 with their error (%v)", err)
	}
}

// storedResult is the JSON of a replay of a generated trace, as the first release wrote it.
func storedResult(tb testing.TB) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(tracetest.ModuleRoot(tb), "testdata", "stored", "result-1.json"))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestAResultOfSchema1StillOpens(t *testing.T) {
	c, err := replay.DecodeComparison("result-1.json", storedResult(t))
	if err != nil {
		t.Fatal(err)
	}
	p := tracePage(&Report{Comparison: c}) // the file has 961 misses against 1,303
	if want := "With a cache of 998 kB, the gds policy cuts misses by 26.2% against LRU"; p.Headline != want {
		t.Errorf("got %q, want %q", p.Headline, want)
	}
	if want := "ahead in 2 of 2 windows of 20 min"; !strings.Contains(p.Lead[0], want) {
		t.Errorf("got %q, want %q in it", p.Lead[0], want)
	}
	for _, title := range []string{"Cost by cache size", "Cost over time"} {
		if !slices.ContainsFunc(p.Sections, func(s web.Section) bool { return s.Title == title && len(s.Charts) > 0 }) {
			t.Errorf("no chart of %q", title)
		}
	}
}

// FuzzSavedResult checks that whatever is accepted as a result can be laid out.
func FuzzSavedResult(f *testing.F) {
	whole := string(storedResult(f))
	f.Add(whole, []byte{9, 0, 0, 0, 99, 0, 4, 0})
	for _, damage := range [][2]string{
		{`"windows"`, `"lost"`}, {`"window_seconds"`, `"lost"`}, {`"no_cache"`, `"lost"`}, {`"results"`, `"lost"`}, {`"hdd": `, `"column": `},
		{`"optimized_for": "miss"`, `"optimized_for": "column"`}, {`"duration_seconds"`, `"lost"`}, {`"files"`, `"lost"`}, {`"sample": null`, `"sample": "0%"`},
	} {
		f.Add(strings.Replace(whole, damage[0], damage[1], 1), []byte{})
		f.Add(strings.ReplaceAll(whole, damage[0], damage[1]), []byte{})
	}
	f.Fuzz(func(t *testing.T, data string, edits []byte) {
		c, err := replay.DecodeComparison("result.json", tracetest.EditJSON([]byte(data), edits))
		if err == nil {
			err = WriteReport(io.Discard, &Report{Comparison: c})
		}
		if err != nil && (c != nil || !strings.HasPrefix(err.Error(), "result.json")) {
			t.Error(err)
		}
	})
}
