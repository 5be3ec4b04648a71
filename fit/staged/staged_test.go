package staged

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/usage"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.9g, want %.9g ± %g", what, got, want, tolerance)
	}
}

// zipf returns objects of size 1 with a total rate of 1, in groups whose ranks span the given share.
func zipf(objects int, exponent, span float64) []Group {
	var groups []Group
	total := 0.0
	for first := 1; first <= objects; {
		last, rate := min(objects, first+int(span*float64(first))), 0.0
		for rank := first; rank <= last; rank++ {
			rate += math.Pow(float64(rank), -exponent)
		}
		count := float64(last - first + 1)
		groups, total, first = append(groups, Group{Objects: count, Rate: rate / count, Size: 1, Cost: 1}), total+rate, last+1
	}
	for i := range groups {
		groups[i].Rate /= total
	}
	return groups
}

// walker is one object in one cache, with timers drawn at random.
type walker struct {
	Policy
	timers []float64
	random *rand.Rand
	stage  int
	expiry float64
}

func newWalker(p Policy, timer float64, seed uint64) *walker {
	return &walker{Policy: p, timers: p.Timers(timer), random: rand.New(rand.NewPCG(seed, 7))}
}

func (w *walker) enter(stage int, now float64) {
	if w.stage = stage; stage == 0 {
		return
	}
	length := 1.0
	if w.Law != Fixed {
		length = 0
		for range int(w.Law) {
			length += w.random.ExpFloat64() / float64(w.Law)
		}
	}
	w.expiry = now + length*w.timers[stage-1]
}

func (w *walker) request(now float64) (hit bool) {
	for w.stage > 0 && w.expiry <= now {
		w.enter(w.stage-1, w.expiry)
	}
	hit = w.stage > 0
	w.enter(min(w.stage+1, w.Stages), now)
	return hit
}

func (w *walker) hits(requests int, gap func(*rand.Rand) float64) (hits float64) {
	now := 0.0
	for range requests {
		if now += gap(w.random); w.request(now) {
			hits++
		}
	}
	return hits
}

func TestOneObject(t *testing.T) {
	for _, c := range []struct {
		stages   int
		y, noise float64
		want     [3]float64
	}{
		{1, 0.1, 0.002, [3]float64{0.090909, 0.094049, 0.095163}},
		{1, 1, 0.002, [3]float64{0.5, 0.590400, 0.632121}},
		{2, 0.1, 0.002, [3]float64{1.0 / 6, 0.202202, 0.222325}},
		{2, 1, 0.002, [3]float64{11.0 / 12, 0.995398, 0.999974}},
		{4, 0.02, 0.015, [3]float64{0.161074, 0.958138, 1}},
	} {
		for i, law := range []Law{Exponential, 4, Fixed} {
			p := Policy{c.stages, 10, law}
			near(t, fmt.Sprint(p, c.y), p.Cached(1, c.y), c.want[i], 1e-6)
			if !testing.Short() {
				near(t, fmt.Sprint("simulated ", p, c.y), newWalker(p, c.y, 1).hits(4e6, (*rand.Rand).ExpFloat64)/4e6, c.want[i], c.noise)
			}
		}
	}
}

func TestCachedAtTheExtremes(t *testing.T) {
	for _, law := range []Law{Fixed, Exponential, maxPhases} {
		p := Policy{MaxStages, MaxRatio, law}
		near(t, "no requests", p.Cached(0, math.Inf(1)), 0, 0)
		near(t, "endless timer", p.Cached(1e-300, math.Inf(1)), 1, 0)
		near(t, "overflow", p.Cached(1e300, 1e300), 1, 0)
		near(t, "underflow", p.Cached(1e-300, 1e-300), 0, 0)
		near(t, "rare", p.Cached(1e-100, 1)*1e100, 1, 1e-9)
	}
}

func TestRenewalGaps(t *testing.T) {
	for _, p := range []Policy{{1, 10, Fixed}, {2, 10, Fixed}, {4, 3, Fixed}, {16, 2, Fixed}} {
		for _, timer := range []float64{1e-9, 0.01, 0.3, 50} {
			hit, held := p.renewal(fit.Exponential{Rate: 2}, timer)
			near(t, fmt.Sprint("Poisson hit ratio ", p, timer), hit, p.Cached(2, timer), 1e-9)
			near(t, fmt.Sprint("Poisson occupancy ", p, timer), 2*held, hit, 1e-9)
		}
	}
	p := Policy{3, 2, Fixed}
	hit, _ := p.renewal(fit.Weibull{Shape: 0.5, Scale: 1}, 0.2)
	near(t, "bursty hit ratio", newWalker(p, 0.2, 1).hits(5e5, func(r *rand.Rand) float64 { return math.Pow(r.ExpFloat64(), 2) })/5e5, hit, 0.004)
}

func TestHeadroom(t *testing.T) {
	near(t, "chance", Problem{Rule: Chance, Epsilon: 0.01}.headroom(25, 1), 16.786775, 1e-6)
	near(t, "as printed", Problem{Rule: AsPrinted, Epsilon: 0.01}.headroom(25, 1), 11.524775, 1e-6)
}

// overflow returns the exact probability that the cache holds its capacity or more.
func overflow(p Problem, timer float64) float64 {
	mass := make([]float64, int(p.Capacity))
	mass[0] = 1
	full := 0.0
	for _, g := range p.Groups {
		cached := p.Cached(g.Rate, timer)
		full += cached * mass[len(mass)-1]
		for n := len(mass) - 1; n > 0; n-- {
			mass[n] += cached * (mass[n-1] - mass[n])
		}
		mass[0] *= 1 - cached
	}
	return full
}

func TestSmallCache(t *testing.T) {
	groups := zipf(1e4, 0.8, 0)
	for _, c := range []struct {
		policy                           Policy
		rule                             Rule
		timer, mean, variance, hit, full float64
	}{
		{Policy{1, 10, Fixed}, Mean, 653.37, 500, 405.3, 0.3312, 0.51},
		{Policy{1, 10, Fixed}, Chance, 565.87, 440.8, 361.4, 0.3143, 0.0012},
		{Policy{2, 10, Fixed}, Mean, 342.13, 500, 307.2, 0.4069, 0.51},
		{Policy{2, 10, Fixed}, Chance, 307.59, 447.8, 279.0, 0.3921, 0.0012},
		{Policy{4, 3, Fixed}, Mean, 273.42, 500, 219.1, 0.4376, 0.51},
		{Policy{4, 10, Fixed}, Mean, 27.41, 500, 72.4, 0.4707, 0.51},
	} {
		p := Problem{c.policy, groups, 500, c.rule, 0.01}
		s, what := must(Solve(t.Context(), p)), fmt.Sprint(c.policy, c.rule)
		near(t, what+" timer", float64(s.Timer), c.timer, 0.01)
		near(t, what+" mean", s.MeanOccupancy, c.mean, 0.1)
		near(t, what+" variance", s.Variance, c.variance, 0.1)
		near(t, what+" hit ratio", s.HitRatio, c.hit, 1e-4)
		near(t, what+" cost", s.Cost, 1-s.HitRatio, 1e-12)
		near(t, what+" chance of a full cache", overflow(p, float64(s.Timer)), c.full, c.full/15)
	}
	p := Problem{Policy{1, 10, Fixed}, groups, 500, AsPrinted, 0.01}
	near(t, "as printed, the chance of a full cache", overflow(p, float64(must(Solve(t.Context(), p)).Timer)), 0.016, 1e-3)
}

func TestSmallCacheWithExponentialTimers(t *testing.T) {
	groups := zipf(1e4, 0.8, 0)
	for stages, want := range map[int][2]float64{1: {707.96, 0.2937}, 2: {420.11, 0.3710}, 4: {97.70, 0.4493}} {
		p := Policy{stages, 10, Exponential}
		s := must(Solve(t.Context(), Problem{Policy: p, Groups: groups, Capacity: 500, Rule: Mean}))
		near(t, "timer", float64(s.Timer), want[0], 0.01)
		near(t, "hit ratio", s.HitRatio, want[1], 1e-4)
		if testing.Short() {
			continue
		}
		var hits, requests float64
		for i, g := range groups {
			w := newWalker(p, want[0], uint64(i))
			for now := w.random.ExpFloat64() / g.Rate; now < 4e6; now += w.random.ExpFloat64() / g.Rate {
				if hit := w.request(now); now > 2e6 {
					if requests++; hit {
						hits++
					}
				}
			}
		}
		near(t, "simulated hit ratio", hits/requests, want[1], 0.005)
	}
}

func TestPaperSetting(t *testing.T) {
	groups, steeper := zipf(1e6, 1, 0.005), zipf(1e6, 1.03, 0.005)
	for _, c := range []struct {
		stages                         int
		timer, variance, hit, steepHit float64
		chance, printed, cached        [3]float64
	}{
		{1, 50980, 16471, 0.60769, 0.6610, [3]float64{0.60605, 0.60483, 0.60364}, [3]float64{0.60653, 0.60567, 0.60483}, [3]float64{0.7798, 0.2616, 0.0342}},
		{2, 31075, 13393, 0.66908, 0.7175, [3]float64{0.66771, 0.66669, 0.66569}, [3]float64{0.66811, 0.66740, 0.66669}, [3]float64{0.9799, 0.4055, 0.0256}},
		{4, 7266, 6432, 0.71516, 0.7581, [3]float64{0.71429, 0.71364, 0.71300}, [3]float64{0.71454, 0.71409, 0.71364}, [3]float64{1, 0.8701, 0.0060}},
	} {
		p := Policy{c.stages, 10, Exponential}
		solve := func(groups []Group, rule Rule, epsilon float64) Solution {
			return must(Solve(t.Context(), Problem{p, groups, 2e4, rule, epsilon}))
		}
		s := solve(groups, Mean, 0)
		near(t, "timer", float64(s.Timer), c.timer, 5e-4*c.timer)
		near(t, "variance", s.Variance, c.variance, 5e-4*c.variance)
		near(t, "hit ratio", s.HitRatio, c.hit, 1e-4)
		near(t, "hit ratio at Zipf 1.03", solve(steeper, Mean, 0).HitRatio, c.steepHit, 1e-4)
		for i, epsilon := range []float64{1e-2, 1e-6, 1e-12} {
			near(t, "chance", solve(groups, Chance, epsilon).HitRatio, c.chance[i], 1e-4)
			near(t, "as printed", solve(groups, AsPrinted, epsilon).HitRatio, c.printed[i], 1e-4)
			near(t, "cached", p.Cached(groups[0].Rate/math.Pow10(3+i), float64(s.Timer)), c.cached[i], 1e-4)
		}
	}
}

// This is the paper's Proposition 1.
func TestVarianceFallsWithStages(t *testing.T) {
	for _, exponent := range []float64{0.2, 0.6, 0.8, 1, 1.2} {
		groups, before := zipf(1e6, exponent, 0.02), math.Inf(1)
		for stages := 1; stages <= 8; stages++ {
			s := must(Solve(t.Context(), Problem{Policy{stages, 10, Exponential}, groups, 2e4, Mean, 0}))
			if !(s.Variance < before) {
				t.Errorf("Zipf %v: variance %v with %d stages, %v with one fewer", exponent, s.Variance, stages, before)
			}
			before = s.Variance
		}
	}
}

func TestLimits(t *testing.T) {
	groups := []Group{{Objects: 10, Rate: 1, Size: 100}, {Objects: 1, Rate: 10, Size: 5000}, {Objects: 5, Size: 900}}
	solve := func(capacity float64, rule Rule) (Solution, error) {
		return Solve(t.Context(), Problem{Policy{2, 10, Fixed}, groups, capacity, rule, 0.01})
	}
	for _, rule := range []Rule{Mean, Chance} {
		if s := must(solve(0, rule)); s != (Solution{TooLarge: 16}) {
			t.Errorf("no capacity: %+v", s)
		}
		if s := must(solve(1000, rule)); !math.IsInf(float64(s.Timer), 1) || s.HitRatio != 0.5 || s.MeanOccupancy != 1000 || s.TooLarge != 1 {
			t.Errorf("room for all but one: %+v", s)
		}
	}
	if _, err := solve(307, Chance); !errors.Is(err, ErrInfeasible) || !strings.Contains(err.Error(), "up to 100, epsilon 0.01 needs a capacity above 307") {
		t.Errorf("infeasible: %v", err)
	}
	s := must(solve(308, Chance))
	near(t, "barely feasible", s.MeanOccupancy+s.Headroom, 308, 1e-6)
	if _, err := solve(500, AsPrinted); !usage.Is(err) {
		t.Errorf("as printed, with sizes: %v", err)
	}
	groups[0].Gaps = fit.Lomax{Shape: 0.5, Scale: 0.1}
	near(t, "occupancy with no mean gap", must(solve(500, Mean)).MeanOccupancy, 500, 1e-6)
}

func TestRefusals(t *testing.T) {
	for i, p := range []Problem{
		{Policy: Policy{0, 10, Fixed}, Rule: Mean},
		{Policy: Policy{17, 10, Fixed}, Rule: Mean},
		{Policy: Policy{2, math.NaN(), Fixed}, Rule: Mean},
		{Policy: Policy{2, 10, -1}, Rule: Mean},
		{Policy: Policy{2, 10, Fixed}, Rule: "median"},
		{Policy: Policy{2, 10, Fixed}, Rule: Chance, Epsilon: 1},
		{Policy: Policy{2, 10, Fixed}, Rule: Mean, Capacity: -1},
		{Policy: Policy{2, 10, Exponential}, Rule: Mean, Groups: []Group{{Gaps: fit.Lomax{Shape: 2, Scale: 1}}}},
	} {
		if _, err := Solve(t.Context(), p); !usage.Is(err) {
			t.Errorf("problem %d: %v", i, err)
		}
	}
}

func TestCalibrate(t *testing.T) {
	occupancy := func(timer float64) (float64, error) { return 1 + 100*timer/(timer+10), nil }
	near(t, "half full", must(Calibrate(51, 1e4, 1e6, occupancy)), 9.975, 0.0251)
	near(t, "nothing fits", must(Calibrate(0.5, 1, 1e6, occupancy)), 0, 0)
	near(t, "all fits", 1/must(Calibrate(101, 1, 1e6, occupancy)), 0, 0)
	failure := errors.New("cut short")
	if _, err := Calibrate(5, 1, 1e6, func(float64) (float64, error) { return 0, failure }); !errors.Is(err, failure) {
		t.Errorf("a failed replay gives %v", err)
	}
}

func FuzzLaw(f *testing.F) {
	for _, seed := range []string{"fixed", "Exponential", "erlang-4", "erlang-0", "erlang--1", "4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var law, again Law
		if law.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := errors.Join(again.UnmarshalText(must(law.MarshalText())), Policy{1, 1, law}.validate()); err != nil || again != law {
			t.Errorf("%q reads as %v, then %v (%v)", text, law, again, err)
		}
	})
}
