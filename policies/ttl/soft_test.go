package ttl

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// oneSchedule places every request in schedule 0.
type oneSchedule struct{}

func (oneSchedule) Grow(int)                                             {}
func (oneSchedule) Place(trace.ObjectID, time.Duration, units.Bytes) int { return 0 }
func (oneSchedule) Duration(age units.Seconds) time.Duration             { return units.FromSeconds(float64(age)) }

func scheduleCase(capacity units.Bytes, grid soft.Grid, shares ...float64) policytest.Case {
	return policytest.Case{Setup: spec.Setup{Capacity: capacity}, Policy: spec.Policy{
		Name: "a schedule",
		New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
			return newSteppedCache(s, oneSchedule{}, [][]soft.Step{grid.Steps(shares)}), nil
		},
	}}
}

func TestSoftWorkedOut(t *testing.T) {
	// The request for z, which has no bytes, only ends the trace.
	whole := requestsAt("a a a a a a z", map[string]units.Bytes{"a": 1000, "z": 0}, 0, 5, 15, 40, 80, 80, 95)
	c := scheduleCase(1000, soft.Grid{0, 10, 20, 30}, 1, 0.64, 0.25, 0)
	if got := c.Pattern(t, whole); got != "mHmmmHm" {
		t.Errorf("whole hits: %s", got)
	}
	s := c.Replay(t, whole)
	expectWithin(t, "partial hits", float64(s.Partial.Hits), 2, 0)
	expectWithin(t, "bytes that they found", s.Partial.Bytes, 890, 1e-9)
	expectWithin(t, "origin bytes", float64(s.MissedBytes), 3110, 0)
	expectWithin(t, "utility", 7*s.Partial.Utility, 3.3, 1e-12)
	expectWithin(t, "byte-seconds", 95*s.Mean, 64750, 1e-9)
}

func TestFullSteppedCacheTakesTheEarliestSteps(t *testing.T) {
	// Room for b halves a, nine seconds early.
	whole := requestsAt("a b a", map[string]units.Bytes{"a": 100, "b": 100}, 0, 1, 2)
	s := scheduleCase(150, soft.Grid{0, 10, 20}, 1, 0.5).Replay(t, whole)
	if s.Partial.Hits != 1 || s.Partial.Bytes != 50 || s.Peak != 150 {
		t.Errorf("%+v, %+v", s.Occupancy, s.Partial)
	}
}

func TestSoftReplayMatchesTheFormulas(t *testing.T) {
	if testing.Short() {
		t.Skip("replays millions of requests")
	}
	const gaps = 2_000_000
	whole := generatedBatch(t, generate.Workload{Requests: gaps, Objects: 1, Gaps: generate.Gaps{Law: generate.Weibull, Shape: 0.7}, Seed: 1})
	for i := range whole.Size {
		whole.Size[i] = 1000
	}
	grid, _ := soft.EvenGrid(100, 0.03)
	files := []soft.File{{Copies: 1, Rate: 1, Size: 1, Slots: grid.Slots(fit.Weibull{Shape: 0.7, Scale: 0.79})}}
	for _, c := range []struct {
		problem              soft.Problem
		utility, bytes, hits float64
	}{
		{soft.Problem{Policy: soft.Soft}, 0.767707, 0.634782, 0.326699},
		{soft.Problem{Policy: soft.Fractional}, 0.707233, 0.542783, 0},
		{soft.Problem{Policy: soft.Soft, Utility: soft.Linear}, 0.672513, 0.671263, 0.665643},
	} {
		c.problem.Files, c.problem.Capacity = files, 0.5
		solution, err := soft.Solve(t.Context(), c.problem)
		if err != nil {
			t.Fatal(err)
		}
		s := scheduleCase(1000, grid, solution.Files[0].Shares...).Replay(t, whole)
		expectWithin(t, "utility", s.Partial.Utility, c.utility, 0.002)
		expectWithin(t, "byte hit ratio", 1-float64(s.MissedBytes)/float64(s.Bytes), c.bytes, 0.002)
		expectWithin(t, "hit ratio", hitShare(s), c.hits, 0.002)
		expectWithin(t, "occupancy", s.Mean, 500, 2)
	}

	random := rand.New(rand.NewPCG(1, 1))
	for i := 1; i < gaps; i++ {
		gap := random.Float64()
		if kind := random.Float64(); kind > 0.8 {
			gap = 2 + 7*random.ExpFloat64()
		} else if kind > 0.1 {
			gap++
		}
		whole.Time[i] = whole.Time[i-1] + units.FromSeconds(gap)
	}
	grid = soft.Grid{0, 1, 2}
	expectWithin(t, "pooled", scheduleCase(1000, grid, 0.905997, 0.905997, 0.065003).Replay(t, whole).Partial.Utility, 0.812462, 0.002)
	expectWithin(t, "as printed", scheduleCase(1000, grid, 0.5, 0.5, 0.5).Replay(t, whole).Partial.Utility, 0.707107, 0.002)
}

func utilityOf(s replay.Score) float64 {
	if s.Partial != nil {
		return s.Partial.Utility
	}
	return hitShare(s)
}

func TestTrainedSharesOnSteadyTraffic(t *testing.T) {
	whole := generatedBatch(t, generate.Workload{Requests: 3e5, Objects: 2000, Zipf: 0.8, Gaps: generate.Gaps{Law: generate.Weibull, Shape: 0.5}, Seed: 1})
	run := func(p spec.Policy, params string, mean bool) replay.Score {
		return policytest.Case{
			Policy: p, Params: params, Setup: spec.Setup{Capacity: 200, MeanCapacity: mean},
			Settings: replay.Settings{Warmup: units.Span{Requests: 9e4}},
		}.Replay(t, whole)
	}
	for _, mean := range []bool{false, true} {
		before := hitShare(run(ttlSpec, "t=inf", false))
		for _, p := range []spec.Policy{fairSpec, fractionalSpec, softSpec} {
			s := run(p, "alpha=0", mean)
			if (s.Partial == nil) != (p.Name == "ttl-fair") || utilityOf(s) < before-0.002 { // victims are sampled
				t.Errorf("%s (mean capacity: %v) earns %.4f, and the narrower policy %.4f", p.Name, mean, utilityOf(s), before)
			}
			expectWithin(t, p.Name+" occupancy", s.Mean, 200, 10)
			expectWithin(t, p.Name+" predicted hit ratio", s.Predicted.HitRatio, hitShare(s), 0.08)
			before = utilityOf(s)
		}
	}
}

func TestFairnessMovesHitsToColdObjects(t *testing.T) {
	whole := tracetest.Zipf(1, 100_000, 1000, 1, func(int) units.Bytes { return 1 })
	requests := make([]int, whole.Objects)
	for _, id := range whole.Object {
		requests[id]++
	}
	coldHits := func(params string) (hits int) {
		for i, letter := range (policytest.Case{Policy: fairSpec, Params: params, Setup: spec.Setup{Capacity: 100}}).Pattern(t, whole) {
			if letter == 'H' && requests[whole.Object[i]] < 50 {
				hits++
			}
		}
		return hits
	}
	if greedy, fair := coldHits("alpha=0"), coldHits("alpha=1"); fair < 3*greedy/2 {
		t.Errorf("cold objects get %d hits with alpha 1, and %d with alpha 0", fair, greedy)
	}
}

func TestSteeringHoldsTheMeanCapacity(t *testing.T) {
	whole := tracetest.Zipf(1, 100_000, 5000, 0.7, func(int) units.Bytes { return 1 })
	for i := 10_000; i < whole.Len(); i++ {
		whole.Time[i] = whole.Time[i-1] + time.Second/2 // the traffic doubles after training
	}
	run := func(params string) replay.Score {
		return policytest.Case{
			Policy: softSpec, Params: params, Setup: spec.Setup{Capacity: 200, MeanCapacity: true},
			Train: units.Span{Requests: 10_000}, Settings: replay.Settings{Warmup: units.Span{Requests: 10_000}},
		}.Replay(t, whole)
	}
	expectWithin(t, "steered", run("").Mean, 200, 30)
	if s := run("steer=off"); s.Mean < 280 || !strings.Contains(strings.Join(s.Notes, " "), "differ") {
		t.Errorf("as fitted, it holds %v and notes %q", s.Mean, s.Notes)
	}
}

func TestSharingExplainsThinTraining(t *testing.T) {
	c := policytest.Case{Policy: softSpec, Setup: spec.Setup{Capacity: 2}}
	whole := tracetest.Keys("a b c d a b a b a b", nil)
	if s := c.Replay(t, whole); s.Predicted != nil || !strings.Contains(strings.Join(s.Notes, " "), "0 gaps, too few") {
		t.Errorf("%+v", s.Description)
	}
	clear(whole.Time)
	if c.Setup.MeanCapacity = true; !strings.Contains(refusal(t, c, whole), "no time passes") {
		t.Error("timers were chosen from one instant")
	}
}
