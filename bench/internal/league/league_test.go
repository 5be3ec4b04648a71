package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func TestTablesWorkedOut(t *testing.T) {
	l := league{shares: []units.Share{units.Percent / 10, units.Percent, 10 * units.Percent}}
	if err := l.enter([]string{"arc", boundedHazard}); err != nil {
		t.Fatal(err)
	}
	for i, costs := range [][5]float64{{100, 200, 60, 80, 70}, {1000, 1000, 900, 750, 900}} {
		c := &contest{"a", l.shares[i+1], replay.CostMiss, costs[0] / 2, map[string]outcome{}}
		for p, e := range l.entrants {
			c.runs[e.Text] = outcome{costs[p], new(float64(10 * (i + p))), time.Duration(p+1) * time.Second}
		}
		l.cases = append(l.cases, c)
	}
	standings := l.standings(true)
	want := []string{hazard, "2", "0.750 / 0.750 / 0.900", "0.600 / 0.600 / 0.900", "1", "50%", "25 B", "3.0"}
	if !slices.Equal(standings.Rows[0], want) || !strings.Contains(standings.Notes[0], "keeps 80%") {
		t.Errorf("the standings are %q, with %q", standings.Rows, standings.Notes)
	}
	duels := l.duels()
	if !slices.Equal(duels.Rows[0], []string{"a", "miss", "-25.0%", "arc", "+20.0%", "arc"}) ||
		!strings.Contains(duels.Notes[0], "1 of 2 cases") || !strings.Contains(duels.Notes[0], "-2.50% on average, and by +20.00% at worst") {
		t.Errorf("the duels are %q, with %q", duels.Rows, duels.Notes)
	}
}

func TestEveryFileIsPlayedOrNamed(t *testing.T) {
	var log strings.Builder
	b := tracetest.Zipf(1, fewestRequests, 2000, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank%50) })
	for i, id := range b.Object {
		fmt.Fprintln(&log, i, id, int64(b.Size[i]))
	}
	folder := t.TempDir()
	for name, text := range map[string]string{"a.tr": log.String(), "b.tr": log.String(), "short.tr": "0 1 1\n", "synthetic.tr": "", "noise": "\x00\x01\x02"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var stdout, stderr strings.Builder
	if err := run(t.Context(), []string{"-traces", folder, "-policies", "gds", "-time=false"}, &stdout, &stderr); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"a.tr: replaying", "b.tr: left out: the same trace as a.tr", "short.tr: left out: only 1", "synthetic.tr: left out by -skip", "noise: left out"} {
		if !strings.Contains(stderr.String(), want) {
			t.Errorf("the log lacks %q:\n%s", want, &stderr)
		}
	}
	if out := stdout.String(); !strings.Contains(out, "of 4 cases") || !strings.Contains(out, "1.000 / 1.000 / 1.000") || strings.Contains(out, "Time") {
		t.Errorf("printed:\n%s", out)
	}
	if err := run(t.Context(), []string{"-traces", t.TempDir()}, &stdout, &stderr); err == nil || !strings.Contains(err.Error(), "holds no trace") {
		t.Errorf("an empty folder gave %v", err)
	}
}
