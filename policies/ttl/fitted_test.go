package ttl

import (
	"testing"

	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// With the true rates, Che's timer gives 0.436660 here and the static policy 0.570618.
func TestFittedBaselinesNearTheFormulas(t *testing.T) {
	const requests = 600_000
	whole := generatedBatch(t, generate.Workload{Requests: requests, Objects: 10_000, Zipf: 0.8, Seed: 1})
	for _, want := range []struct {
		policy spec.Policy
		hits   float64
	}{{cheSpec, 0.436660}, {staticSpec, 0.570618}} {
		s := policytest.Case{
			Policy: want.policy, Setup: spec.Setup{Capacity: 1000, MeanCapacity: true},
			Train: units.Span{Requests: requests / 2}, Settings: replay.Settings{Warmup: units.Span{Requests: requests / 2}},
		}.Replay(t, whole)
		expectWithin(t, want.policy.Name+" replayed", hitShare(s), want.hits, 0.006)
		expectWithin(t, want.policy.Name+" predicted", s.Predicted.HitRatio, want.hits, 0.01)
		expectWithin(t, want.policy.Name+" occupancy", s.Mean, 1000, 25)
	}
}

func TestStaticKeepsTheMostCostForEachByte(t *testing.T) {
	sizes := map[string]units.Bytes{"big": 4, "a": 2, "b": 2}
	whole := tracetest.Keys("big big big a a b b   big a b big", sizes)
	for cost, want := range map[replay.Cost]string{replay.CostMiss: "mmmmHmHmHHm", replay.CostBytes: "mHHmmmmHmmH"} {
		c := policytest.Case{Policy: staticSpec, Setup: spec.Setup{Capacity: 4, Cost: cost}, Train: units.Span{Requests: 7}}
		if got := c.Pattern(t, whole); got != want {
			t.Errorf("for the cost %s: %s, want %s", cost, got, want)
		}
	}
}
