package ttl

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func expectWithin(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.7g, want %.7g ± %g", what, got, want, tolerance)
	}
}

func hitShare(s replay.Score) float64 { return 1 - float64(s.Misses)/float64(s.Requests) }

// requestsAt returns a trace of the words of keys at the given seconds.
func requestsAt(keys string, sizes map[string]units.Bytes, seconds ...float64) *trace.Batch {
	b := tracetest.Keys(keys, sizes)
	for i, at := range seconds {
		b.Time[i] = units.FromSeconds(at)
	}
	return b
}

func generatedBatch(tb testing.TB, w generate.Workload) *trace.Batch {
	tb.Helper()
	stream, err := generate.New(w)
	if err != nil {
		tb.Fatal(err)
	}
	return tracetest.Gather(tb, stream)
}

func stagedCase(params string, capacity units.Bytes, mean bool) policytest.Case {
	return policytest.Case{Policy: stagedSpec, Params: params, Setup: spec.Setup{Capacity: capacity, MeanCapacity: mean}}
}

func TestStagedWorkedOut(t *testing.T) {
	alone := requestsAt("a a a a a a", nil, 0, 0.5, 5, 15.5, 26.5, 27.5)
	if got := stagedCase("t=1", 9, true).Pattern(t, alone); got != "mHHHmm" {
		t.Errorf("one object: %s", got)
	}
	for i, want := range []float64{1, 10.5, 15, 25.5, 27.5, 28.5} {
		c := replayedStages(t, stagedCase("t=1", 9, true), new(alone.Slice(0, i+1)))
		expectWithin(t, "deadline", c.objects[0].deadline.Seconds(), want, 0)
	}
	three := tracetest.Keys("a a b c b c a b", nil)
	if got := stagedCase("t=5", 2, true).Pattern(t, three); got != "mHmmHHHH" {
		t.Errorf("unbounded: %s", got)
	}
	if got := stagedCase("t=5", 2, false).Pattern(t, three); got != "mHmmmmHm" {
		t.Errorf("hard capacity: %s", got)
	}
	c := replayedStages(t, stagedCase("t=5", 2, false), three)
	if c.forced != 4 || c.objects[0].stage != 1 || c.objects[1].stage != 0 || !c.Holds(0) || !c.Holds(1) {
		t.Errorf("%d forced evictions, and the objects end as %+v", c.forced, c.objects)
	}
	if got := strings.Join(c.Describe().Notes, " "); got != "Fixed timers of 5 s, 50 s. 50% of the requests forced an eviction." {
		t.Errorf("notes: %s", got)
	}
}

func replayedStages(t *testing.T, c policytest.Case, whole *trace.Batch) *stagedCache {
	t.Helper()
	p, stream := c.Build(t, whole)
	if _, err := replay.Run(t.Context(), stream, []replay.Lane{{Policy: p}}, c.Settings); err != nil {
		t.Fatal(err)
	}
	return p.(*stagedCache)
}

func TestOneStageIsPlainTTL(t *testing.T) {
	whole := tracetest.Zipf(1, 20_000, 500, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank%7) })
	for _, timer := range []string{"inf", "40", "0"} { // with an endless timer, both are LRU
		plain := policytest.Case{Policy: ttlSpec, Params: "t=" + timer, Setup: spec.Setup{Capacity: 150}}
		if stagedCase("k=1:t="+timer, 150, false).Pattern(t, whole) != plain.Pattern(t, whole) {
			t.Errorf("with a timer of %s, one stage differs from ttl", timer)
		}
	}
}

func TestStagedSmallCache(t *testing.T) {
	if testing.Short() {
		t.Skip("replays 4 million requests many times")
	}
	whole := generatedBatch(t, generate.Workload{Requests: 4e6, Objects: 1e4, Zipf: 0.8, Seed: 1})
	run := func(params string, mean bool) replay.Score {
		c := stagedCase(params, 500, mean)
		c.Settings.Warmup, c.Train = units.Span{Requests: 2e6}, units.Span{Requests: 4e6}
		return c.Replay(t, whole)
	}
	for _, c := range []struct {
		params                         string
		unbounded, held, hard, slackly float64
	}{
		{"k=1:t=653.37", 0.3310, 500.5, 0.3287, 1},
		{"k=1:t=565.87", 0.3142, 441.2, 0.3142, 1},
		{"k=2:t=342.13", 0.4068, 500.9, 0.4051, 1},
		{"k=2:t=307.59", 0.3920, 448.3, 0.3920, 1},
		{"k=4:r=3:t=273.42", 0.4381, 499.6, 0.4370, 1},
		{"k=4:t=27.41", 0.4253, 369, 0.4253, 3.3}, // these two never reach a steady state
		{"k=4:t=37", 0.4626, 499, 0.4606, 3.3},
	} {
		free := run(c.params, true)
		expectWithin(t, c.params+" unbounded", hitShare(free), c.unbounded, 0.003*c.slackly)
		expectWithin(t, c.params+" occupancy", free.Mean, c.held, 3+9*(c.slackly-1))
		expectWithin(t, c.params+" hard", hitShare(run(c.params, false)), c.hard, 0.003*c.slackly)
	}
	expectWithin(t, "LRU", hitShare(run("k=1:t=inf", false)), 0.3309, 0.003)
	expectWithin(t, "four times the timer", hitShare(run("t=1368.52", false)), 0.457, 0.003)
	expectWithin(t, "endless timers", hitShare(run("t=inf", false)), 0.463, 0.005)

	for params, want := range map[string][2]float64{"k=4": {37, 1.5}, "rule=mean": {342.13, 1}, "rule=chance": {307.59, 1}} {
		c := stagedCase(params, 500, true)
		c.Train = units.Span{Requests: 4e6}
		p, _ := c.Build(t, whole)
		expectWithin(t, params+" timer", p.(*stagedCache).stages[0].timer.Seconds(), want[0], want[1])
	}
}

func TestStagedWarnsOnlyWhenTheModelIsWrong(t *testing.T) {
	whole := generatedBatch(t, generate.Workload{Requests: 3e5, Objects: 1e4, Zipf: 0.8, Seed: 1})
	for params, want := range map[string]bool{"rule=mean": false, "rule=chance": false, "rule=replay": false, "k=4:rule=mean": true} {
		notes := strings.Join(stagedCase(params, 500, true).Replay(t, whole).Notes, " ")
		if strings.Contains(notes, "differ") != want {
			t.Errorf("%s: %s", params, notes)
		}
	}
}

// refusal returns why a case cannot run, or "" if it can.
func refusal(t *testing.T, c policytest.Case, whole *trace.Batch) (reason string) {
	t.Helper()
	build := c.Policy.New
	c.Policy.New = func(ctx context.Context, s spec.Setup) (replay.Policy, error) {
		p, err := build(ctx, s)
		if cannot, ok := errors.AsType[*spec.CannotRunError](err); ok {
			reason, err = cannot.Reason, nil
		}
		return p, err
	}
	c.Build(t, whole)
	return reason
}

func TestStagedExplainsWhatItCannotDo(t *testing.T) {
	zipf := func() *trace.Batch { return tracetest.Zipf(1, 3000, 300, 0.8, func(int) units.Bytes { return 100 }) }
	instant := zipf()
	clear(instant.Time)
	for want, got := range map[string]string{
		"no object is requested twice": refusal(t, stagedCase("", 2, false), tracetest.Keys("a b c d e f g h a b", nil)),
		"no time passes":               refusal(t, stagedCase("", 1000, false), instant),
		"needs a capacity above 307":   refusal(t, stagedCase("rule=chance", 300, false), zipf()),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("want a refusal with %q, got %q", want, got)
		}
	}
	if got := listTimers([]float64{2.5, 250, math.Inf(1)}, false); got != "2.5 requests, 250 requests, inf" {
		t.Errorf("without timestamps: %s", got)
	}
}

// timerVariants calls check with each trained policy, in each mode that changes how it works.
func timerVariants(t *testing.T, check func(t *testing.T, c policytest.Case)) {
	t.Helper()
	for _, p := range []spec.Policy{stagedSpec, softSpec, fractionalSpec, fairSpec, cheSpec, staticSpec} {
		variants := []string{"", "alpha=2:evict=deadline", "alpha=inf"}
		switch p.Name {
		case "staged":
			variants = []string{"", "k=3:r=3:rule=mean", "rule=chance:epsilon=0.5"}
		case "ttl-che", "static":
			variants = []string{""}
		}
		for i, params := range variants {
			for _, mean := range []bool{false, true}[:max(1, 2-i)] {
				t.Run(fmt.Sprint(p.Name, ":", params, ":mean=", mean), func(t *testing.T) {
					check(t, policytest.Case{Policy: p, Params: params, Setup: spec.Setup{MeanCapacity: mean}})
				})
			}
		}
	}
}

func TestTrainedTimersAtTheLimitsOfCapacity(t *testing.T) {
	whole := tracetest.Zipf(1, 6000, 300, 0.8, func(int) units.Bytes { return 10 })
	timerVariants(t, func(t *testing.T, c policytest.Case) {
		t.Helper()
		if s := c.Replay(t, whole); s.Misses != s.Requests || s.Peak != 0 || s.Predicted.HitRatio != 0 {
			t.Errorf("with no capacity: %+v", s)
		}
		c.Setup.Capacity = 100 * units.KB
		slack := 0.0
		if strings.Contains(c.Params, "deadline") || c.Policy.Name == "ttl-che" && c.Setup.MeanCapacity { // its timers end with the ages that training saw
			slack = 100
		}
		expectWithin(t, "misses with room for all", float64(c.Replay(t, whole).Misses), float64(whole.Objects), slack)
	})
}

func TestTrainedTimersDoNotLookAhead(t *testing.T) {
	size := func(rank int) units.Bytes { return units.Bytes(1 + rank%9) }
	whole, other := tracetest.Zipf(1, 6000, 300, 0.8, size), tracetest.Zipf(1, 6000, 300, 0.8, size)
	for i := 3000; i < other.Len(); i++ {
		other.Object[i], other.Size[i], other.Time[i] = other.Object[i]%5, 3, other.Time[i]+time.Hour
	}
	timerVariants(t, func(t *testing.T, c policytest.Case) {
		t.Helper()
		c.Setup.Capacity = 200
		a, b := c.Replay(t, whole), c.Replay(t, other)
		if *a.Predicted != *b.Predicted || c.Pattern(t, whole)[:3000] != c.Pattern(t, other)[:3000] {
			t.Error("the prediction or the first half's hits depend on the second half")
		}
	})
}

func TestTimerVariantsConform(t *testing.T) {
	if testing.Short() {
		t.Skip("the registry's own test covers the defaults")
	}
	timerVariants(t, func(t *testing.T, c policytest.Case) {
		t.Helper()
		if c.Params != "" && (c.Policy.Name != "fractional-ttl" || c.Params != "alpha=inf") {
			policytest.Run(t, c)
		}
	})
}
