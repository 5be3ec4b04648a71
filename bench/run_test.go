package bench_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// zipfFile writes a generated trace as "time id size" lines.
func zipfFile(t *testing.T, requests, objects int) string {
	t.Helper()
	b := tracetest.Zipf(1, requests, objects, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank*7919%1000) })
	var text bytes.Buffer
	for i, id := range b.Object {
		fmt.Fprintln(&text, i/3, id, int64(b.Size[i]))
	}
	path := filepath.Join(t.TempDir(), "zipf.tr")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRun(t *testing.T, e bench.Experiment) *replay.Comparison {
	t.Helper()
	c, err := bench.Run(t.Context(), e)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestResultsDoNotDependOnThreadsMemoryOrBatches(t *testing.T) {
	path := zipfFile(t, 20_000, 2000)
	for name, e := range map[string]bench.Experiment{
		"spooled": {Policies: []string{"all"}, Optimize: []replay.Cost{replay.CostHDD}, Sizes: []units.Size{units.OfFootprint(5 * units.Percent)}},
		"streamed": {
			Policies: []string{"lru", "gds", "hazard", "random", "ttl"}, Sizes: []units.Size{units.Exactly(5000), units.Exactly(90_000)},
			Bounds: bench.NoBounds, Warmup: units.Span{Requests: 999}, Every: time.Hour, Repeat: 2,
		},
	} {
		e.Traces = []string{path}
		want := mustRun(t, e)
		waves := 0
		e.Read.Threads, e.Read.BatchRows, e.Memory = 1, 777, 500*units.KB
		e.Progress = func(stage string, _, _ int64) { _, _ = fmt.Sscanf(stage, "wave %d", &waves) }
		if got := mustRun(t, e); !reflect.DeepEqual(got, want) || waves < 2 {
			t.Errorf("%s: in %d waves, equal: %t", name, waves, reflect.DeepEqual(got, want))
		}
	}
}

func TestWavesAreBoundedByCoresAndByMemory(t *testing.T) {
	e := bench.Experiment{Traces: []string{zipfFile(t, 20_000, 2000)}, Policies: []string{"random"}, Sizes: []units.Size{units.OfFootprint(50 * units.Percent)}}
	e.Read.Threads, e.Repeat = 1, 17
	wavesIn := func(memory units.Bytes) (waves int) {
		e.Memory, e.Progress = memory, func(stage string, _, _ int64) { _, _ = fmt.Sscanf(stage, "wave %d", &waves) }
		mustRun(t, e)
		return waves
	}
	if roomy, tight := wavesIn(units.GB), wavesIn(150*units.KB); roomy != 3 || tight <= roomy {
		t.Errorf("17 lanes on one core took %d waves, want 3; and %d with little memory, want more", roomy, tight)
	}
}

func TestComparisonSurvivesJSON(t *testing.T) {
	want := mustRun(t, bench.Experiment{
		Traces: []string{zipfFile(t, 3000, 300)}, Policies: []string{"lru", "gds", "random", "soft-ttl"},
		Every: 5 * time.Minute, Repeat: 3, Delay: replay.Delay{Fixed: time.Second},
	})
	text, err := json.Marshal(want)
	var got replay.Comparison
	if err != nil || json.Unmarshal(text, &got) != nil {
		t.Fatalf("%v in %s", err, text)
	}
	if again, _ := json.Marshal(got); !bytes.Equal(again, text) {
		t.Errorf("wrote %s\nand after reading it, %s", text, again)
	}
}

func TestAllNamesEveryPolicy(t *testing.T) {
	c := mustRun(t, bench.Experiment{Traces: []string{"-"}, Read: trace.Options{Stdin: strings.NewReader(loop)}, Policies: []string{"all"}})
	for _, name := range policies.Names() {
		ran := slices.ContainsFunc(c.Results, func(r replay.Result) bool { return r.Policy == name })
		if !ran && !slices.ContainsFunc(c.LeftOut, func(l replay.LeftOut) bool { return l.Policy == name && l.Reason != "" }) {
			t.Errorf("%s is left out in silence", name)
		}
	}
}

func TestTrainingIsTheWarmupOfEveryRow(t *testing.T) {
	path := zipfFile(t, 3000, 300)
	for _, test := range []struct {
		train, warmup units.Span
		scored        int64
		future        bool
	}{
		{scored: 2100},
		{train: units.Span{Duration: 100 * time.Second}, scored: 2700},
		{warmup: units.Span{Share: 50 * units.Percent}, scored: 1500},
		{train: units.Span{Share: units.Whole}, scored: 3000, future: true},
	} {
		c := mustRun(t, bench.Experiment{Traces: []string{path}, Policies: []string{"lru", "staged"}, Train: test.train, Warmup: test.warmup})
		for _, r := range c.Results {
			if r.Requests != test.scored || r.SeesFuture != (test.future && r.Policy == "staged") {
				t.Errorf("%+v: %s scored %d requests, sees the future: %t", test, r.Policy, r.Requests, r.SeesFuture)
			}
		}
	}
}

func TestRepeatGivesTheMeanOverSeeds(t *testing.T) {
	e := bench.Experiment{Traces: []string{zipfFile(t, 3000, 300)}, Policies: []string{"random", "lru"}, Sizes: []units.Size{units.Exactly(20_000)}}
	first := *mustRun(t, e).Results[0].Cost.Miss
	e.Seed = 1
	second := *mustRun(t, e).Results[0].Cost.Miss
	e.Seed, e.Repeat = 0, 2
	results := mustRun(t, e).Results
	// With one degree of freedom, Student's 97.5% point is 12.7062.
	got, margin := results[0].Repeats, 12.7062*math.Abs(first-second)/2
	if first == second || math.Abs(*got.Mean.Miss-(first+second)/2) > 1e-12 || math.Abs(*got.Margin.Miss-margin) > 1e-6 || results[1].Repeats != nil {
		t.Errorf("%v and %v gave %v ± %v", first, second, *got.Mean.Miss, *got.Margin.Miss)
	}
}

func TestSampleScalesTheCapacity(t *testing.T) {
	e := bench.Experiment{
		Traces: []string{zipfFile(t, 100_000, 50_000)}, Policies: []string{"lru"}, Read: trace.Options{UnitSize: true},
		Sizes: []units.Size{units.Exactly(8000)},
	}
	whole := mustRun(t, e).Results[0]
	e.Read.Sample = 25 * units.Percent
	sampled := mustRun(t, e).Results[0]
	if sampled.Capacity != 8000 || *sampled.SampledCapacity != 2000 || sampled.Peak != 2000 || math.Abs(*sampled.Cost.Miss-*whole.Cost.Miss) > 0.05 {
		t.Errorf("the sample gave %v at %d, and the whole %v", *sampled.Cost.Miss, sampled.Peak, *whole.Cost.Miss)
	}
}

func TestTheExamplePolicyConforms(t *testing.T) {
	policytest.Run(t, policytest.Case{Policy: firstComeSpec})
}

func TestAPolicyThatPassesItsCapacityGivesNoResult(t *testing.T) {
	greedy := spec.Policy{
		Name: "one-too-many", Version: 1, Params: []spec.Param{{Name: "extra", Default: "0", Check: spec.Size}},
		New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
			return &firstCome{capacity: s.Capacity + s.Args.Bytes("extra"), largest: units.MB}, nil
		},
	}
	if _, err := policies.Find(greedy.Name); err != nil { // not yet, with -count
		if err := policies.Register(greedy); err != nil {
			t.Fatal(err)
		}
	}
	_, err := bench.Run(t.Context(), bench.Experiment{
		Traces: []string{"-"}, Read: trace.Options{Stdin: strings.NewReader(loop)},
		Policies: []string{"lru", "one-too-many:extra=1"}, Sizes: []units.Size{units.Exactly(299)},
	})
	if err == nil || !strings.Contains(err.Error(), "held 300 bytes in a cache of 299") {
		t.Errorf("got %v", err)
	}
}
