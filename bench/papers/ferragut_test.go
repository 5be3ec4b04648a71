package papers

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/generate"
)

// The wanted values come from an independent simulator, as the mean of 8 runs of this length.
func TestFerragutReplaysMatchTheReference(t *testing.T) {
	within := func(what string, got, want, tolerance float64) {
		t.Helper()
		if !(math.Abs(got-want) <= tolerance) {
			t.Errorf("%s = %.4f, want %g ± %g", what, got, want, tolerance)
		}
	}
	for _, c := range []struct {
		gaps  generate.Gaps
		law   fit.Law
		names []ferragutPolicy
		want  []float64
	}{
		{
			generate.Gaps{Law: generate.Lomax, Shape: 2}, fit.Lomax{Shape: 2, Scale: 1},
			[]ferragutPolicy{ferragutOptimal, ferragutHard, ferragutStatic, ferragutChe, ferragutLRU, ferragutBounded, ferragutExponential},
			[]float64{0.603957, 0.6030, 0.5699, 0.5221, 0.5221, 0.5950, 0.5901},
		},
		{generate.Gaps{}, fit.Exponential{Rate: 1}, []ferragutPolicy{ferragutLRU}, []float64{0.4369}},
		{generate.Gaps{Law: generate.Uniform}, fit.Uniform{Max: 2}, []ferragutPolicy{ferragutLRU}, []float64{0.3825}},
	} {
		traffic, err := newFerragutTraffic(Settings{Seed: 1}, 0.8, c.gaps, c.law)
		if err != nil {
			t.Fatal(err)
		}
		traffic.generated.Requests = 2e6
		runs, err := traffic.run(t.Context(), c.names...)
		if err != nil {
			t.Fatal(err)
		}
		for i, name := range c.names {
			within(c.law.Name()+", "+string(name), runs[i].hitRatio, c.want[i], 0.005)
		}
		switch c.law.Name() {
		case "lomax":
			mean, variance := stat.MeanVariance(runs[0].held, nil)
			within("mean occupancy", mean, 1000, 8)
			within("its variance", variance, 384.8, 80) // one run has a standard deviation of about 37
		case "exponential":
			_, hops, err := traffic.line(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			within("hops", hops, 5.450, 0.03)
		}
	}
}
