package hazard

import (
	"math"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func fittedCases(capacity units.Bytes) map[string]policytest.Case {
	return map[string]policytest.Case{
		"index":    {Policy: fittedSpec, Setup: spec.Setup{Capacity: capacity}},
		"deadline": {Policy: fittedSpec, Setup: spec.Setup{Capacity: capacity}, Params: "evict=deadline"},
		"mean":     {Policy: fittedSpec, Setup: spec.Setup{Capacity: capacity, MeanCapacity: true}},
	}
}

func TestTheScoredPartChangesNoFittedValue(t *testing.T) {
	const requests, training = 20_000, 6000
	one := joined(tracetest.Zipf(1, requests, 2000, 0.8, mixedSize))
	otherEnd := joined(part(one, 0, training), cycle(5000, 700, requests-training))
	otherStart := joined(part(one, 0, training/2), cycle(5000, 700, requests-training/2))
	for name, c := range fittedCases(300_000) {
		predicted := func(b *trace.Batch) replay.Prediction { return *c.Replay(t, b).Predicted }
		if a, b := predicted(one), predicted(otherEnd); a != b || a == predicted(otherStart) {
			t.Errorf("%s predicts %+v, %+v with another scored part, and %+v with another training share", name, a, b, predicted(otherStart))
		}
		if c.Pattern(t, one)[:training] != c.Pattern(t, otherEnd)[:training] {
			t.Errorf("%s: the scored part changed decisions in the training share", name)
		}
	}

	c := fittedCases(300_000)["index"]
	untouched, _ := c.Build(t, one)
	replayed, stream := c.Build(t, otherEnd)
	if _, err := replay.Run(t.Context(), stream, []replay.Lane{{Policy: replayed}}, replay.Settings{}); err != nil {
		t.Fatal(err)
	}
	a, b := untouched.(*fitted), replayed.(*fitted)
	for c := range a.index {
		a.prepare(class(c))
		b.prepare(class(c))
	}
	if !slices.Equal(a.index, b.index[:len(a.index)]) || a.model.factors != b.model.factors || a.fade != b.fade {
		t.Error("the scored part changed the index")
	}
}

func TestPredictionsHoldOnRenewalTraffic(t *testing.T) {
	// LRU has 0.522 here.
	b := renewal(t, 600_000)
	for name, c := range fittedCases(1000) {
		c.Settings.Warmup = units.Span{Requests: 180_000}
		s := c.Replay(t, b)
		got := 1 - float64(s.Misses)/float64(s.Requests)
		if t.Logf("%s: %.4f, predicted %+v, held %.0f", name, got, *s.Predicted, s.Mean); got < 0.95*renewalOptimum ||
			math.Abs(got-s.Predicted.HitRatio) > 0.02 || math.Abs(s.Mean/s.Predicted.MeanOccupancy-1) > 0.1 {
			t.Errorf("%s has a hit ratio of %.4f with %.0f objects, and predicts %+v", name, got, s.Mean, *s.Predicted)
		}
	}
}
