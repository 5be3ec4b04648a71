package hierarchy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/trace/units"
)

// workloadZ has rates of rank^−0.8, with the ranks in another order at each leaf.
func workloadZ(parents []int, objects int, capacity units.Bytes, delay units.Seconds) Problem {
	p, leaf := Problem{Alpha: 1}, 0
	for k, parent := range parents {
		c := Cache{Parent: parent, Capacity: capacity, Delay: delay}
		if !slices.Contains(parents, k) {
			for i := range objects {
				c.Rates = append(c.Rates, math.Pow(float64(([]int{1, 37, 61}[leaf%3]*i+11*leaf)%objects+1), -0.8))
			}
			leaf++
		}
		p.Caches = append(p.Caches, c)
	}
	return p
}

func mustSolve(t *testing.T, p Problem, o Options) *Solution {
	t.Helper()
	s, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestR9(t *testing.T) {
	p := Problem{Alpha: 1, Caches: []Cache{
		{Parent: -1, Capacity: 1, Delay: 1},
		{Capacity: 1, Delay: 1, Rates: []float64{1, 0.5, 0.25, 0.1}},
		{Capacity: 1, Delay: 1, Rates: []float64{0.2, 1, 0.1, 0.5}},
	}}
	timers := Timers{{0, 8.540, 0.9827, 0}, {30, 0, 0, 1.2}, {2.8, 0, 0, 10}}
	hits := [][]float64{{0, 0, 0, 0}, {10. / 11, 30. / 37, 7. / 37, 1. / 11}, {2. / 7, 30. / 37, 7. / 37, 5. / 7}}
	for _, solver := range []Solver{Auto, Exact, Scalable} {
		s := mustSolve(t, p, Options{Solver: solver})
		if (s.Solver == Scalable) != (solver == Scalable) {
			t.Errorf("asked for %s, got %s", solver, s.Solver)
		}
		near(t, "utility", s.Prediction.Utility, -1.65122, 1e-5)
		near(t, "utility with no delay", mustSolve(t, p.WithoutDelays(), Options{Solver: solver}).Prediction.Utility, -1.65122, 1e-5)
		for k, price := range []float64{1.85, 1.1, 0.7} {
			near(t, "price", s.Prices[k], price, 1e-3)
			for i, want := range timers[k] {
				near(t, "timer", float64(s.Timers[k][i]), float64(want), 1e-3*float64(want))
				near(t, "hit", s.Prediction.Hit[k][i], hits[k][i], 1e-4)
			}
		}
	}
}

func TestR10(t *testing.T) {
	for _, c := range []struct{ delay, timer, blind float64 }{{0, 4.579468, 0.306071}, {1, 7.209682, 0.283098}, {4, 15.100322, 0.240683}} {
		p := workloadZ(star(0), 100, 10, units.Seconds(c.delay))
		s := mustSolve(t, p, Options{Solver: Scalable})
		near(t, "price", s.Prices[0], 0.792715, 1e-6)
		near(t, "utility", s.Prediction.Utility, -14.362120, 1e-6)
		near(t, "hit ratio", s.Prediction.HitRatio, 0.306071, 1e-6)
		near(t, "second timer", float64(s.Timers[0][1]), c.timer, 1e-6)
		for i, want := range []float64{1, 0.724534, 0.523825} {
			near(t, "hit", s.Prediction.Hit[0][i], want, 1e-6)
		}
		near(t, "exact utility", mustSolve(t, p, Options{Solver: Exact}).Prediction.Utility, -14.362120, 1e-4)
		blind := mustSolve(t, p.WithoutDelays(), Options{Solver: Scalable})
		near(t, "delay-blind hit ratio", mustEvaluate(t, p, blind.Timers).HitRatio, c.blind, 1e-6)
	}
}

func TestScalableIsWithinOnePercentOfExact(t *testing.T) {
	with := func(p Problem, change func(*Problem)) Problem {
		change(&p)
		return p
	}
	fork := func(alpha float64) Problem {
		return with(workloadZ(star(2), 100, 5, 2), func(p *Problem) { p.Alpha = alpha })
	}
	for _, c := range []struct {
		name    string
		problem Problem
		known   float64 // the best utility that a separate implementation found
		slow    bool
	}{
		{"two leaves", fork(1), -28.9886, false},
		{"delay 4", workloadZ(star(2), 100, 5, 4), -28.9487, false},
		{"one order", with(fork(1), func(p *Problem) { p.Caches[2].Rates = p.Caches[1].Rates }), -28.7244, false},
		{"alpha 0", fork(0), 6.8302, false},
		{"alpha 0.5", fork(0.5), 16.2962, false},
		{"alpha 2", fork(2), -129.2427, false},
		{"line", workloadZ(star(1), 30, 4, 2), -5.3966, false},
		{"three leaves", workloadZ(star(3), 30, 4, 2), -16.6862, true},
		{"five caches", workloadZ([]int{-1, 0, 0, 1, 1}, 30, 4, 1), -12.8841, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			scalable := mustSolve(t, c.problem, Options{Solver: Scalable}).Prediction
			near(t, "scalable against the best known", scalable.Utility, c.known, 0.01*math.Abs(c.known))
			for k, used := range scalable.Occupancy {
				near(t, "occupancy", used/float64(c.problem.Caches[k].Capacity), 1, 1e-4)
			}
			starts := 1
			if os.Getenv("CACHECOST_SLOW") == "1" {
				starts = 4
			} else if c.slow || testing.Short() {
				return
			}
			exact := mustSolve(t, c.problem, Options{Solver: Exact, Starts: starts}).Prediction
			t.Logf("scalable %.4f, exact %.4f, gap %.2f%%", scalable.Utility, exact.Utility, 100*math.Abs(scalable.Utility/exact.Utility-1))
			near(t, "scalable against exact", scalable.Utility, exact.Utility, 0.01*math.Abs(exact.Utility))
			if starts > 1 {
				near(t, "exact against the best known", exact.Utility, c.known, 0.003*math.Abs(c.known))
			}
		})
	}
}

func TestExactClimbsFromEqualShares(t *testing.T) {
	m := mustModel(t, workloadZ(star(0), 20, 3, 1))
	best := mustSolve(t, m.Problem, Options{Solver: Scalable})
	e := &exactProblem{model: m, chain: m.chain(nil, 10), scale: slices.Repeat([]float64{2}, 20), steps: mostSteps, climbed: func(int) {}}
	got, err := e.climb(t.Context(), e.start(1, nil, 0), []float64{2 * best.Prices[0]})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "utility", got.Prediction.Utility, best.Prediction.Utility, 1e-4)
	near(t, "price", got.Prices[0], best.Prices[0], 1e-3)
}

func TestTrimEndsWithinTheCapacities(t *testing.T) {
	m := mustModel(t, workloadZ(star(2), 20, 3, 1))
	e := &exactProblem{model: m, chain: m.chain(nil, 25), scale: slices.Repeat([]float64{20}, 60), climbed: func(int) {}}
	got, err := e.climb(t.Context(), slices.Repeat([]float64{0.5}, 60), []float64{1, 1, 1}) // of no steps
	if err != nil {
		t.Fatal(err)
	}
	if used := got.Prediction.Occupancy; slices.Max(used) > 3*(1+overfull) || slices.Min(used) < 2.5 {
		t.Errorf("caches of 3 hold %v", used)
	}
}

func TestExactLumpsLeavesThatAreAlike(t *testing.T) {
	p := workloadZ(star(5), 4, 1, 1)
	for k := 2; k < len(p.Caches); k++ {
		p.Caches[k].Rates = p.Caches[1].Rates
	}
	s := mustSolve(t, p, Options{Solver: Exact, Starts: 2, MaxStates: 100})
	if s.Solver != Exact || s.Prediction.States != 77 || slices.Max(s.Prediction.Occupancy) > 1+overfull {
		t.Errorf("got %s with %d states and occupancy %v", s.Solver, s.Prediction.States, s.Prediction.Occupancy)
	}
}

func TestCopiesStandForLikeObjects(t *testing.T) {
	apart := Problem{Alpha: 2, Sizes: []units.Bytes{3, 2, 2, 2}, Caches: []Cache{{Parent: -1, Capacity: 4, Delay: 1, Rates: []float64{5, 1, 1, 1}}}}
	pooled := Problem{Alpha: 2, Sizes: []units.Bytes{3, 2}, Copies: []float64{1, 3}, Caches: []Cache{{Parent: -1, Capacity: 4, Delay: 1, Rates: []float64{5, 1}}}}
	a, b := mustSolve(t, apart, Options{}), mustSolve(t, pooled, Options{})
	near(t, "utility", b.Prediction.Utility, a.Prediction.Utility, 1e-4)
	near(t, "timer", float64(b.Timers[0][1]), float64(a.Timers[0][3]), 1e-3)
}

// Random trees with sizes, silent leaves, empty and roomy caches.
func TestSolutionsAreFeasibleAndFinite(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 150 {
		parents := []int{-1}
		for k := range random.IntN(8) {
			parents = append(parents, random.IntN(k+1))
		}
		p := workloadZ(parents, 1+random.IntN(6), 0, 0)
		p.Alpha = []float64{0, 0.005, 0.05, 0.5, 1, 2, MaxAlpha}[round%7]
		for k := range p.Caches {
			c := &p.Caches[k]
			c.Capacity, c.Delay = []units.Bytes{0, 5, 20, 1000}[random.IntN(4)], units.Seconds(random.IntN(3))
			for i := range c.Rates {
				c.Rates[i] *= float64(random.IntN(3)) * math.Pow(10, float64(random.IntN(4)-2))
			}
		}
		last := p.Caches[len(parents)-1].Rates
		last[0] = 1
		for range last {
			p.Sizes = append(p.Sizes, units.Bytes(1+random.IntN(12)))
		}
		s := mustSolve(t, p, Options{MaxStates: 16, Starts: 2})
		what := fmt.Sprintf("round %d, %s", round, s.Solver)
		if u := s.Prediction.Utility; math.IsNaN(u) || math.IsInf(u, 0) {
			t.Errorf("%s: utility %g", what, u)
		}
		for k, c := range p.Caches {
			// Timers that are not polished only approximate their targets.
			if used := s.Prediction.Occupancy[k]; !(used <= float64(c.Capacity)*map[Solver]float64{Exact: 1 + overfull, Scalable: 1.5}[s.Solver]) {
				t.Errorf("%s: cache %d holds %g of %d", what, k, used, c.Capacity)
			}
			for i, timer := range s.Timers[k] {
				if !(timer >= 0) || timer > 0 && p.Sizes[i] > c.Capacity {
					t.Errorf("%s: cache %d, object %d has timer %g", what, k, i, timer)
				}
			}
		}
	}
}

func TestWaterFill(t *testing.T) {
	for _, c := range []struct {
		alpha, capacity      float64
		weights, sizes, want []float64
	}{
		{1, 2, []float64{8, 1, 1}, []float64{1, 1, 1}, []float64{1, 0.5, 0.5}},
		{2, 3, []float64{8, 2}, []float64{2, 2}, []float64{1, 0.5}},
		{0, 3, []float64{3, 4, 1}, []float64{1, 4, 2}, []float64{1, 0.5, 0}},
		{0.01, 2.5, []float64{1e9, 1, 1e-9, 1e-15}, []float64{1, 1, 1, 1}, []float64{1, 1, 0.5, 0}},
		{1, 9, []float64{1, 2}, []float64{1, 1}, []float64{1, 1}},
		{1, 0, []float64{1, 2}, []float64{1, 1}, []float64{0, 0}},
	} {
		held, _ := WaterFill(c.alpha, c.weights, c.sizes, c.capacity)
		for i, want := range c.want {
			near(t, fmt.Sprint(c), held[i], want, 1e-9)
		}
	}
}

func TestTimerGivesTheHitAskedFor(t *testing.T) {
	lone := oneObject([]int{-1}, []float64{2}, 0.3)
	for _, hit := range []float64{0, 1e-6, 0.4, 1} {
		near(t, "hit", mustEvaluate(t, lone, column(Stream{Rate: 0.3, Delay: 2}.Timer(hit))).HitRatio, hit, 1e-9)
	}
}

func TestSolveStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, workloadZ(star(2), 10, 2, 1), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
