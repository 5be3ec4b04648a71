package ttl

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func builtFromPlan(build func(spec.Setup, *plan.Plan) replay.Policy, p plan.Plan) policytest.Case {
	return policytest.Case{Setup: spec.Setup{Capacity: 40}, Policy: spec.Policy{
		Name: "plan", Random: p.Exponential, New: func(_ context.Context, s spec.Setup) (replay.Policy, error) { return build(s, &p), nil },
	}}
}

func TestStagedPlanInRequestsIgnoresTheClock(t *testing.T) {
	whole := tracetest.Zipf(1, 5000, 300, 0.8, func(int) units.Bytes { return 1 })
	want := stagedCase("t=20", 40, false).Pattern(t, whole)
	p := plan.Plan{Stages: []units.Seconds{20, 200}}
	if builtFromPlan(newStagedPlan, p).Pattern(t, whole) != want {
		t.Error("a plan differs from the same timers given directly")
	}
	for i := range whole.Time {
		whole.Time[i] /= 100
	}
	p.InRequests = true
	if builtFromPlan(newStagedPlan, p).Pattern(t, whole) != want {
		t.Error("a plan that counts requests depends on their times")
	}
	policytest.Run(t, builtFromPlan(newStagedPlan, p))
}

func TestSteppedPlanConforms(t *testing.T) {
	policytest.Run(t, builtFromPlan(newSteppedPlan, plan.Plan{InRequests: true, Rules: []plan.Rule{
		{Ranks: [2]int64{1, 5}, Timer: 500},
		{Ranks: [2]int64{6, 100}, Steps: []soft.Step{{Until: 10, Share: 1}, {Until: 300, Share: 0.3}}},
		{Ranks: [2]int64{101, 200}},
	}}))
}

func planCase(data []byte, capacity units.Bytes, mean bool) policytest.Case {
	return policytest.Case{Policy: planSpec, Setup: spec.Setup{Capacity: capacity, MeanCapacity: mean, Plan: &spec.File{Name: "plan.json", Data: data}}}
}

func TestPlainPlansConform(t *testing.T) {
	policytest.Run(t, builtFromPlan(runPlan, plan.Plan{Exponential: true, InRequests: true, Rules: []plan.Rule{
		{Ranks: [2]int64{1, 20}, Size: 1, Timer: 500}, {Ranks: [2]int64{1, 20}, Size: 50, Longer: 90, Chance: 0.5}, {Ranks: [2]int64{21, 99}, Timer: 5},
	}}))
	policytest.Run(t, builtFromPlan(runPlan, plan.Plan{Rules: []plan.Rule{
		{Class: &classes.Fields{}, Timer: 5}, {Class: &classes.Fields{Count: 3, Gap: 4}, Timer: 300},
	}}))
}

func TestPlanWorkedOut(t *testing.T) {
	// The object with the most requests so far is kept for 10 s, and any other for 1.5 s.
	data := []byte(`{"schema": 1, "method": "optimal", "unit_size": true, "timers": [{"ranks": [1, 1], "timer": 10}, {"ranks": [2, 9], "timer": 1.5}]}`)
	whole := tracetest.Keys("a a b c a b b c", nil)
	if got := planCase(data, 2, true).Pattern(t, whole); got != "mHmmHmHm" {
		t.Errorf("under a mean capacity: %s", got)
	}
	if got := planCase(data, 2, false).Pattern(t, whole); got != "mHmmHmHm" {
		t.Errorf("a full cache must evict the earliest deadline: %s", got)
	}
	if got := planCase(data, 3, false).Pattern(t, whole); got != "mHmmHHHH" {
		t.Errorf("an overdue object must stay while there is room: %s", got)
	}
}

// storedPlans were saved by optimize for 20 objects with Lomax gaps, by the methods in their names.
func storedPlans(tb testing.TB) map[string][]byte {
	tb.Helper()
	plans := map[string][]byte{}
	for _, method := range []string{"optimal", "staged", "soft"} {
		data, err := os.ReadFile(filepath.Join(tracetest.ModuleRoot(tb), "testdata", "stored", "plan-1-"+method+".json"))
		if err != nil {
			tb.Fatal(err)
		}
		plans[method] = data
	}
	return plans
}

func TestStoredPlansStillReplayAsPredicted(t *testing.T) {
	whole := generatedBatch(t, generate.Workload{Requests: 100_000, Objects: 20, Zipf: 0.8, Gaps: generate.Gaps{Law: generate.Lomax, Shape: 3}})
	for method, data := range storedPlans(t) {
		c := planCase(data, 5, true)
		s := c.Replay(t, whole)
		expectWithin(t, method+" hit ratio", hitShare(s), s.Predicted.HitRatio, 0.01)
		expectWithin(t, method+" occupancy", s.Mean, 5, 0.15)
		if _, err := plan.Decode("p.json", bytes.Replace(data, []byte(`"schema": 1`), []byte(`"schema": 2`), 1)); err == nil || !strings.Contains(err.Error(), "schema 2") {
			t.Errorf("a newer plan gives %v", err)
		}
	}
}

func FuzzPlan(f *testing.F) {
	for _, data := range storedPlans(f) {
		f.Add(data, []byte{}, true)
		f.Add(data, []byte{20, 0, 4, 0}, false)
	}
	f.Add([]byte(`{"schema":1,"method":"m","unit_size":true,"exponential_timers":true,"timers":[{"class":{"count":1},"timer":0,"longer":"inf","chance":0.5}]}`), []byte{}, false)
	whole := tracetest.Zipf(1, 300, 30, 0.8, func(int) units.Bytes { return 1 })
	f.Fuzz(func(t *testing.T, data, edits []byte, mean bool) {
		data = tracetest.EditJSON(data, edits)
		if _, err := plan.Decode("plan.json", data); err != nil {
			return
		}
		s := planCase(data, 5, mean).Replay(t, whole)
		if _, err := json.Marshal(s); err != nil || !mean && s.Peak > 5 || s.Misses < int64(whole.Objects) {
			t.Errorf("the replay gives %+v (%v)", s, err)
		}
	})
}

func TestAWriteAloneTakesNoSchedule(t *testing.T) {
	whole := tracetest.Keys("a a a a", nil)
	whole.Op = []trace.Op{trace.Write, trace.Read, trace.Write, trace.Read}
	c := builtFromPlan(runPlan, plan.Plan{Rules: []plan.Rule{{Steps: []soft.Step{{Until: 10, Share: 1}, {Until: 20, Share: 0.5}}}}})
	if got := c.Pattern(t, whole); got != "mH" {
		t.Errorf("got %s, want mH", got)
	}
}
