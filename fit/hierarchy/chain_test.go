package hierarchy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/trace/units"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.7g, want %.7g ± %g", what, got, want, tolerance)
	}
}

// oneObject is a tree with one object, which the leaves request at the given rates.
func oneObject(parents []int, delays []float64, rates ...float64) Problem {
	p := Problem{Alpha: 1}
	for k, parent := range parents {
		c := Cache{Parent: parent, Capacity: 1, Delay: units.Seconds(delays[k%len(delays)])}
		if !slices.Contains(parents, k) {
			c.Rates, rates = rates[:1], append(rates[1:], rates[0])
		}
		p.Caches = append(p.Caches, c)
	}
	return p
}

func column(timers ...units.Seconds) Timers { return slices.Collect(slices.Chunk(timers, 1)) }

func star(leaves int) []int { return append([]int{-1}, make([]int, leaves)...) }

func mustModel(tb testing.TB, p Problem) *model {
	tb.Helper()
	m, err := newModel(p)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func mustEvaluate(t *testing.T, p Problem, timers Timers) *Prediction {
	t.Helper()
	got, err := Evaluate(t.Context(), p, timers, 2000)
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestChainGivesTheReferenceValues(t *testing.T) {
	type byCache = map[int]float64
	lone := oneObject([]int{-1}, []float64{0.5}, 1)
	erlang := lone
	erlang.Gaps = Erlang(2)
	delays := []float64{1, 0.5, 0.25}
	fork := oneObject(star(2), delays, 1, 0.5)
	for _, c := range []struct {
		name      string
		problem   Problem
		timers    Timers
		hit, held byCache
	}{
		{"R1", lone, column(2), byCache{0: 4. / 7}, byCache{0: 4. / 7}},
		{"R3", erlang, column(2), byCache{0: 13. / 22}, byCache{0: 27. / 44}},
		{"R4", fork, column(3, 1, 2), byCache{1: 0.678186, 2: 0.714108}, byCache{0: 0.568407, 1: 0.340353, 2: 0.426376}},
		{"R5", fork.WithoutDelays(), column(3, 1, 2), byCache{1: 0.833584, 2: 0.845980}, byCache{0: 0.730278}},
		{"R6", fork, column(0, 1, 2), byCache{1: 2. / 7, 2: 8. / 21}, byCache{0: 0}},
		{"R7", fork, column(3, 0, 0), byCache{1: 0.627581, 2: 0.627581}, byCache{0: 0.627581}},
		{"R8", oneObject([]int{-1, 0, 1}, delays, 1), column(3, 1, 2), byCache{2: 0.702014}, byCache{1: 0.202343}},
		{"lumped", oneObject(star(3), []float64{1}, 0.5), column(2, 2, 2, 2), byCache{1: 0.631111, 3: 0.631111}, byCache{0: 0.445571}},
		{"nearly lumped", oneObject(star(3), []float64{1}, 0.5), column(2, 2, 2+1e-9, 2-1e-9), byCache{1: 0.631111, 3: 0.631111}, byCache{0: 0.445571}},
		{"endless", fork, column(units.Seconds(math.Inf(1)), 0, 1), byCache{1: 1, 2: 1}, byCache{0: 1}},
	} {
		got := mustEvaluate(t, c.problem, c.timers)
		for k, want := range c.hit {
			near(t, fmt.Sprintf("%s: hit at %d", c.name, k), got.Hit[k][0], want, 1e-6)
		}
		for k, want := range c.held {
			near(t, fmt.Sprintf("%s: held at %d", c.name, k), got.Held[k][0], want, 1e-6)
		}
	}
	near(t, "R4's utility", mustEvaluate(t, fork, column(3, 1, 2)).Utility, -0.556694, 1e-6)
}

func TestOneCacheDependsOnlyOnTheMeanDelay(t *testing.T) {
	p := oneObject([]int{-1}, []float64{0.5}, 1)
	p.Delays = PhaseType{Start: []float64{0.3, 0.7}, Rates: [][]float64{{-1, 0.5}, {0, -9}}}
	near(t, "hit", mustEvaluate(t, p, column(2)).HitRatio, 4./7, 1e-12)
}

func TestErlangTimersTendToTheFixedTimer(t *testing.T) {
	hit := func(stages int) float64 {
		p := oneObject([]int{-1}, []float64{0.5}, 1)
		p.Timers = Erlang(stages)
		return mustEvaluate(t, p, column(2)).HitRatio
	}
	stay := math.Pow(1+2./64, 64) // 1 over the chance that the timer beats the next request
	near(t, "64 stages", hit(64), (stay-1)/(stay+0.5), 1e-12)
	near(t, "R2 by extrapolation", (8*hit(64)-6*hit(32)+hit(16))/3, 0.809863, 5e-5)
	near(t, "R2", float64(Stream{Rate: 1, Delay: 0.5, FixedTimer: true}.Timer(0.809863)), 2, 1e-5)
}

func TestStateCounts(t *testing.T) {
	for _, c := range []struct {
		parents        []int
		delay          float64
		whole, lumpedN int
	}{
		{star(0), 1, 3, 3}, {star(1), 1, 7, 7}, {star(2), 1, 25, 16}, {star(3), 1, 91, 30}, {star(5), 1, 1267, 77},
		{star(10), 1, 0, 352}, {[]int{-1, 0, 1}, 1, 15, 15}, {[]int{-1, 0, 0, 1, 1, 2, 2}, 1, 1649, 0}, {star(2), 0, 8, 6},
	} {
		m := mustModel(t, oneObject(c.parents, []float64{c.delay}, 1))
		if c.whole > 0 {
			near(t, fmt.Sprint("states of ", c.parents), float64(m.chain(nil, 2000).States()), float64(c.whole), 0)
		}
		if c.lumpedN > 0 {
			lumped := m.chain(m.twins(func(_, _ int) bool { return true }), 2000)
			near(t, fmt.Sprint("lumped states of ", c.parents), float64(lumped.States()), float64(c.lumpedN), 0)
		}
	}
}

func TestGradient(t *testing.T) {
	fork := oneObject(star(2), []float64{1, 0.5, 0.25}, 1, 0.5)
	phased := fork
	phased.Gaps, phased.Delays = Erlang(2), Erlang(2)
	phased.Timers = PhaseType{Start: []float64{0.4, 0.6}, Rates: [][]float64{{-1, 0.5}, {0, -4}}}
	for _, c := range []struct {
		name    string
		problem Problem
		timers  []units.Seconds
		twins   [][]int
		want    []float64
	}{
		{"R4", fork, []units.Seconds{3, 1, 2}, nil, []float64{0.126874, 0.082070, 0.022675}},
		{"phases", phased, []units.Seconds{3, 1, 2}, nil, nil},
		{"lumped", oneObject(star(3), []float64{1}, 0.5), []units.Seconds{3, 2, 2, 2}, [][]int{{1, 2, 3}}, nil},
	} {
		m := mustModel(t, c.problem)
		solver := m.chain(c.twins, 2000).NewSolver()
		solver.Solve(m.rate[0], m.delay, timersOf(column(c.timers...), 0, make([]float64, m.caches)))
		onHit, got := make([]float64, m.caches), make([]float64, m.caches)
		for k := 1; k < m.caches; k++ {
			onHit[k] = m.rate[0][k] / solver.Hit[k]
		}
		solver.Gradient(onHit, make([]float64, m.caches), got)
		for k := range got {
			at := func(step units.Seconds) float64 {
				moved := slices.Clone(c.timers)
				moved[k] += step
				return mustEvaluate(t, c.problem, column(moved...)).Utility
			}
			near(t, c.name+" against central differences", got[k], (at(1e-4)-at(-1e-4))/2e-4, 1e-7)
			if c.want != nil {
				near(t, c.name, got[k], c.want[k], 1e-6)
			}
		}
	}
}

func TestChainIgnoresTheUnitOfTime(t *testing.T) {
	for _, unit := range []float64{1e-9, 1e9} {
		p := oneObject(star(2), []float64{unit, 0.5 * unit, 0.25 * unit}, 1/unit, 0.5/unit)
		u := units.Seconds(unit)
		near(t, "hit", mustEvaluate(t, p, column(3*u, u, 2*u)).Hit[1][0], 0.678186, 1e-6)
	}
}

func TestTooLargeATreeIsRefused(t *testing.T) {
	_, err := Solve(t.Context(), workloadZ(star(200), 5, 1, 1), Options{Solver: Exact})
	if large, ok := errors.AsType[*TooLargeError](err); !ok || large.limit != DefaultMaxStates {
		t.Errorf("200 leaves: %v", err)
	}
	if s := mustSolve(t, workloadZ(star(5000), 5, 1, 1), Options{}); s.Solver != Scalable || s.Prediction.States != 0 {
		t.Errorf("5000 leaves: %s, with %d states", s.Solver, s.Prediction.States)
	}
	_, err = Solve(t.Context(), workloadZ(star(3), 5000, 1, 1), Options{Solver: Exact})
	if large, ok := errors.AsType[*TooLargeError](err); !ok || large.states != 91 {
		t.Errorf("5000 objects: %v", err)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Problem){
		"no cache":       func(p *Problem) { p.Caches = nil },
		"alpha":          func(p *Problem) { p.Alpha = math.NaN() },
		"second root":    func(p *Problem) { p.Caches[1].Parent = -1 },
		"cycle":          func(p *Problem) { p.Caches[1].Parent = 2 },
		"negative delay": func(p *Problem) { p.Caches[1].Delay = -1 },
		"inner rates":    func(p *Problem) { p.Caches[0].Rates = []float64{1} },
		"ragged rates":   func(p *Problem) { p.Caches[1].Rates = []float64{1, 2} },
		"NaN rate":       func(p *Problem) { p.Caches[1].Rates = []float64{math.NaN()} },
		"no demand":      func(p *Problem) { p.Caches[1].Rates, p.Caches[2].Rates = nil, []float64{0} },
		"size 0":         func(p *Problem) { p.Sizes = []units.Bytes{0} },
		"endless law":    func(p *Problem) { p.Gaps = PhaseType{Start: []float64{1}, Rates: [][]float64{{0}}} },
		"ragged law":     func(p *Problem) { p.Delays = PhaseType{Start: []float64{1, 0}, Rates: [][]float64{{-1}, {-1}}} },
	} {
		p := oneObject(star(2), []float64{1}, 1, 2)
		spoil(&p)
		if _, err := Solve(t.Context(), p, Options{}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
