package staged

import (
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

var r2 = Policy{2, 10, Exponential}

func leaf(name string, parents map[string]float64) Cache {
	return Cache{Name: name, Policy: r2, Timer: 1, Rates: []float64{1}, Parents: parents}
}

func TestMissMatrices(t *testing.T) {
	s := poisson(1).misses(r2, 1)
	if !mat.EqualApprox(s.d0, mat.NewDense(3, 3, []float64{-1, 0, 0, 1, -2, 1, 0, 0.1, -0.1}), 1e-15) ||
		!mat.Equal(s.d1, mat.NewDense(3, 3, []float64{0, 1, 0, 0, 0, 0, 0, 0, 0})) {
		t.Errorf("D0 = %v, D1 = %v", mat.Formatted(s.d0), mat.Formatted(s.d1))
	}
	both := s.merge(s).moments(t.Context())
	near(t, "merged rate", both.rate, 1.0/6, 1e-6)
	near(t, "merged SCV", *both.scv, 2.082567, 1e-6)

	deep := s.merge(s.split(0.3)).misses(Policy{3, 2, 2}, 2)
	deep.d0.Add(deep.d0, deep.d1)
	for i := range deep.states() {
		near(t, "row sum", mat.Sum(deep.d0.RowView(i)), 0, 1e-12)
	}
}

// simulate returns the rate and the SCV of the last cache's misses. Children come before their parents.
func simulate(caches []Cache) (rate, scv float64) {
	const span = 4e6
	random, walkers, leaves := rand.New(rand.NewPCG(3, 4)), map[string]*walker{}, 0
	for i, c := range caches {
		walkers[c.Name], leaves = newWalker(c.Policy, c.Timer, uint64(i)), leaves+len(c.Rates)
	}
	var gaps []float64
	for now, last := 0.0, 0.0; now < span; now += random.ExpFloat64() / float64(leaves) {
		c := caches[random.IntN(leaves)]
		if walkers[c.Name].request(now) || len(caches) > 1 && (random.Float64() >= c.Parents["top"] || walkers["top"].request(now)) {
			continue
		}
		gaps, last = append(gaps, now-last), now
	}
	mean, variance := stat.MeanVariance(gaps, nil)
	return 1 / mean, variance / mean / mean
}

func TestMissStreams(t *testing.T) {
	top, up := Cache{Name: "top", Policy: r2, Timer: 2}, map[string]float64{"top": 1}
	for name, c := range map[string]struct {
		caches    []Cache
		states    int
		rate, scv float64
	}{
		"R2":         {[]Cache{leaf("a", nil)}, 3, 1.0 / 12, 2.236111},
		"R1":         {[]Cache{{"a", Policy{1, 10, Exponential}, 1, []float64{1}, nil}}, 2, 0.5, 0.5},
		"Erlang":     {[]Cache{{"a", Policy{2, 10, 2}, 0.5, []float64{1}, nil}}, 5, 0.126733, 2.927968},
		"a line":     {[]Cache{leaf("a", up), top}, 9, 0.040239, 1.190450},
		"two leaves": {[]Cache{leaf("a", up), leaf("b", up), top}, 27, 0.052458, 1.483497},
		"a split":    {[]Cache{leaf("a", map[string]float64{"top": 0.6}), top}, 9, 0, 0},
	} {
		last := must(Network{Caches: c.caches}.Solve(t.Context()))[len(c.caches)-1]
		near(t, name+" states", float64(last.States), float64(c.states), 0)
		if c.rate > 0 {
			near(t, name+" rate", last.Total.MissRate, c.rate, 1e-6)
			near(t, name+" SCV", *last.Total.MissSCV, c.scv, 1e-6)
		}
		if name == "a line" {
			near(t, "hit ratio", *last.Total.HitRatio, 0.51713, 1e-5)
			near(t, "occupancy", last.Total.Occupancy, 0.34898, 1e-5)
			near(t, "as if Poisson", *last.Total.PoissonHitRatio, 0.30769, 1e-5)
		}
		if !testing.Short() {
			rate, scv := simulate(c.caches)
			near(t, name+" simulated rate", rate/last.Total.MissRate, 1, 0.02)
			near(t, name+" simulated SCV", scv / *last.Total.MissSCV, 1, 0.02)
		}
	}
}

func TestRareMissesKeepTheirDigits(t *testing.T) {
	flows := must(Network{Caches: []Cache{{"a", Policy{8, 10, Exponential}, 1, []float64{1, 0}, nil}}}.Solve(t.Context()))[0]
	// The stages weigh 1, 10, 10^3, ... 10^21, 10^28 against 1 for being absent.
	near(t, "miss rate", flows.Objects[0].MissRate*(1e28+1e21), 1, 1e-9)
	if idle := flows.Objects[1]; idle != (Flow{}) {
		t.Errorf("an object without requests has %+v", idle)
	}
	near(t, "total occupancy", flows.Total.Occupancy, 1, 1e-12)
}

func TestNetworkRefusals(t *testing.T) {
	to := func(name string) map[string]float64 { return map[string]float64{name: 1} }
	for want, n := range map[string]Network{
		"no requests":                         {},
		"name of its own":                     {Caches: []Cache{leaf("a", nil), leaf("a", nil)}},
		"did you mean top":                    {Caches: []Cache{leaf("a", to("tpo")), leaf("top", nil)}},
		"loop":                                {Caches: []Cache{leaf("a", to("b")), leaf("b", to("a"))}},
		"sum to at most 1":                    {Caches: []Cache{leaf("a", map[string]float64{"b": 1.5}), leaf("b", nil)}},
		"no Markov model":                     {Caches: []Cache{{"a", Policy{2, 10, Fixed}, 1, []float64{1}, nil}}},
		"its timer":                           {Caches: []Cache{{"a", r2, 0, []float64{1}, nil}}},
		"one for each object":                 {Caches: []Cache{leaf("a", nil), {"b", r2, 1, []float64{1, 2}, nil}}},
		"need 9 states, above the limit of 8": {Caches: []Cache{leaf("a", to("b")), leaf("b", nil)}, MaxStates: 8},
		"split and meet again": {Caches: []Cache{
			leaf("a", map[string]float64{"b": 0.5, "c": 0.5}), leaf("b", to("d")), leaf("c", to("d")), leaf("d", nil),
		}},
	} {
		if _, err := n.Solve(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}
