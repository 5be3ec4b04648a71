package standings

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/replay"
)

func TestStandingsOfAWorkedCase(t *testing.T) {
	// The miss ratios of lru, a, b when it aims at misses and at bytes, and a policy that sees the future.
	var traces []replay.StudiedTrace
	for i, shares := range [][5]float64{
		{0.5, 0.25, 0.25, 0.1, 0.125}, {0.5, 0.625, 0.375, 0.1, 0.25}, {0.25, 0.5, 0.5, 0.1, 0.25}, {0.5, 0.5, 0.5, 0.1, 0.25}, {0, 0, 0.5, 0.1, 0},
	} {
		results := []replay.Result{
			{Policy: "lru"}, {Policy: "a"}, {Policy: "b", OptimizedFor: new(replay.CostMiss)},
			{Policy: "b", OptimizedFor: new(replay.CostBytes)}, {Policy: "seer", SeesFuture: true},
		}
		for r := range results {
			results[r].Cost.Miss = &shares[r]
		}
		traces = append(traces, replay.StudiedTrace{Name: fmt.Sprint("t", i), Comparison: replay.Comparison{Results: results}})
	}
	var got []string
	for _, s := range Of(traces) {
		got = append(got, fmt.Sprintf("%s %d better %d worse %d wins %d unbounded %d %v", s.Policy, s.Traces, s.Better, s.Worse, s.Wins, s.Unbounded, *s.Change))
	}
	want := []string{ // the change is mean, median, best, worst
		"lru 5 better 0 worse 0 wins 2 unbounded 0 {0 0 0 0 t0}",
		"a 5 better 1 worse 2 wins 2 unbounded 0 {0.15 0 -0.5 1 t2}",
		"b 5 better 2 worse 2 wins 2 unbounded 1 {0.0625 -0.125 -0.5 1 t2}",
		"seer 5 better 3 worse 0 wins 0 unbounded 0 {-0.35 -0.5 -0.75 0 t2}",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
