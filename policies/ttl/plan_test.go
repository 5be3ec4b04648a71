package ttl

import (
	"context"
	"testing"

	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func builtFromPlan(build func(spec.Setup, *plan.Plan) replay.Policy, p plan.Plan) policytest.Case {
	return policytest.Case{Setup: spec.Setup{Capacity: 40}, Policy: spec.Policy{
		Name: "plan", New: func(_ context.Context, s spec.Setup) (replay.Policy, error) { return build(s, &p), nil },
	}}
}

func TestStagedPlanInRequestsIgnoresTheClock(t *testing.T) {
	whole := tracetest.Zipf(1, 5000, 300, 0.8, func(int) units.Bytes { return 1 })
	want := stagedCase("t=20", 40, false).Pattern(t, whole)
	p := plan.Plan{Stages: []units.Seconds{20, 200}}
	if builtFromPlan(newStagedPlan, p).Pattern(t, whole) != want {
		t.Error("a plan differs from the same timers given by hand")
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
