package optimal_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/trace/usage"
)

var (
	endless = math.Inf(1)
	lomax2  = fit.Lomax{Shape: 2, Scale: 1}
	paper   = optimal.LomaxZipf{Shape: 2, Zipf: 0.8, Objects: 10_000, Capacity: 1000}
)

// must is for calls that only a broken package could make fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s = %.10g, want %.10g ± %g", what, got, want, tolerance)
	}
}

func nearTimers(tb testing.TB, s *optimal.Solution, tolerance float64, want ...float64) {
	tb.Helper()
	for i, timer := range want {
		near(tb, fmt.Sprint("timer ", i+1), s.Timers[i].Seconds, timer, tolerance)
	}
}

// objects returns one object for each law, at the rate 1/mean.
func objects(sizes []float64, laws ...fit.Law) *fit.Workload {
	w := &fit.Workload{Laws: laws}
	for i, law := range laws {
		w.Groups = append(w.Groups, fit.Group{Objects: 1, Rate: 1 / law.Mean(), Size: sizes[i], Reward: 1, Law: i, Scale: 1})
	}
	return w
}

func TestThePapersCase(t *testing.T) {
	ctx, w := t.Context(), must(fit.Zipf(10_000, 0.8, 1, lomax2))
	for name, s := range map[string]*optimal.Solution{
		"closed form": must(paper.Exact()), "price search": must(optimal.Solve(ctx, w, 1000, optimal.Options{})),
	} {
		near(t, name+" H", s.HitRatio, 0.603957, 1e-6)
		near(t, name+" price", s.Price, 1.534513e-4, 1e-10)
		near(t, name+" M", float64(slices.IndexFunc(s.Timers, func(t optimal.Timer) bool { return t.Seconds == 0 })), 2251, 0)
		near(t, name+" occupancy", s.MeanOccupancy, 1000, 1e-6)
		near(t, name+" variance", s.Variance, 384.8, 0.1)
		for rank, want := range map[int][2]float64{1: {13006.34, 0.997920}, 100: {11954.16, 0.917190}, 1000: {6223.57, 0.477507}} {
			near(t, name+" timer", s.Timers[rank-1].Seconds, want[0], 0.01)
			near(t, name+" u", s.Timers[rank-1].Held*w.Groups[rank-1].Rate, want[1], 1e-6)
		}
	}
	near(t, "static", must(optimal.Static(w, 1000)).HitRatio, 0.570618, 1e-6)
	near(t, "bounded", must(optimal.Solve(ctx, w, 1000, optimal.Options{Shortest: 300, Longest: 6000})).HitRatio, 0.595687, 1e-6)
	near(t, "exponential timers", must(optimal.Solve(ctx, w, 1000, optimal.Options{Exponential: true})).HitRatio, 0.59075, 1e-5)
	for law, want := range map[fit.Law][2]float64{
		lomax2: {1650.653, 0.522506}, fit.Exponential{Rate: 1}: {1472.480, 0.436660}, fit.Uniform{Max: 1}: {1380.144, 0.382430},
	} {
		s := must(optimal.Che(ctx, must(fit.Zipf(10_000, 0.8, 1, law)), 1000, optimal.Options{}))
		nearTimers(t, s, 1e-3, want[0])
		near(t, "Che, "+law.Name(), s.HitRatio, want[1], 1e-6)
	}
	_, hops, err := optimal.Line(ctx, w, 1000, false)
	near(t, "hops", must(hops, err), 5.450595, 1e-6)
}

func TestFluidLimit(t *testing.T) {
	for capacity, want := range map[float64][2]float64{1000: {0.659605, 0.038462}, 6000: {0.942400, 0.200615}} {
		c := paper
		c.Capacity = capacity
		f := must(c.Fluid())
		near(t, "H", f.HitRatio, want[0], 1e-6)
		near(t, "variance", f.Variance, want[1], 1e-6)
		near(t, "∫u", quad.Fixed(f.Occupancy, 0, f.Timed, 400, nil, 0), capacity/1e4, 1e-6)
	}
	for n, want := range map[int64][2]float64{1e3: {0.554870, 0.562723}, 1e4: {0.599708, 0.603957}, 1e5: {0.623920, 0.626459}} {
		c := optimal.LomaxZipf{Shape: 2, Zipf: 0.8, Objects: n, Capacity: float64(n) / 10}
		near(t, "estimate", *must(c.Fluid()).Estimate, want[0], 1e-6)
		near(t, "exact", must(c.Exact()).HitRatio, want[1], 1e-6)
	}

	fluid, w := must(paper.Fluid()), must(fit.Zipf(10_000, 0.8, 1, lomax2))
	var hits, held float64
	for i, g := range w.Groups {
		u := fluid.Occupancy(float64(i+1) / 1e4)
		hits, held = hits+g.Rate*(1-(1-u)*(1-u)), held+u
	}
	near(t, "H of the fluid timers", hits, 0.603881, 1e-6)
	near(t, "their occupancy", held, 999.50, 0.01)
}

func TestSweeps(t *testing.T) {
	for _, row := range [][5]float64{
		{2, 0, 0.190000, 0.100000, 0.190000}, {2, 0.2, 0.221299, 0.158235, 0.198824}, {2, 0.5, 0.360561, 0.311270, 0.284290},
		{2, 1, 0.784525, 0.764791, 0.730140}, {2, 1.2, 0.912247, 0.903445, 0.886793}, {1.2, 0.8, 0.739443, 0.570618, 0.717055},
		{1.5, 0.8, 0.644929, 0.570618, 0.587091}, {3, 0.8, 0.583251, 0.570618, 0.482953}, {10, 0.8, 0.571586, 0.570618, 0.447609},
	} {
		c := optimal.LomaxZipf{Shape: row[0], Zipf: row[1], Objects: 10_000, Capacity: 1000}
		w, name := must(fit.Zipf(10_000, row[1], 1, fit.Lomax{Shape: row[0], Scale: 1})), fmt.Sprint(row[:2])
		near(t, name+" closed form", must(c.Exact()).HitRatio, row[2], 1e-6)
		near(t, name+" search", must(optimal.Solve(t.Context(), w, 1000, optimal.Options{})).HitRatio, row[2], 1e-6)
		near(t, name+" static", must(optimal.Static(w, 1000)).HitRatio, row[3], 1e-6)
		near(t, name+" Che", must(optimal.Che(t.Context(), w, 1000, optimal.Options{})).HitRatio, row[4], 1e-6)
	}
	steep := optimal.LomaxZipf{Shape: 500, Zipf: 0.8, Objects: 10_000, Capacity: 1000}
	near(t, "a large shape tends to static", must(steep.Exact()).HitRatio, 0.570618, 1e-5)
}

func TestFiveObjects(t *testing.T) {
	w := must(fit.Zipf(5, 0.8, 1, lomax2))
	s := must(optimal.Solve(t.Context(), w, 2, optimal.Options{}))
	near(t, "H", s.HitRatio, 0.706247, 1e-6)
	nearTimers(t, s, 1e-5, 7.61725, 5.69378, 3.96232, 2.34484, 0.80714)

	s = must(optimal.Solve(t.Context(), w, 2, optimal.Options{Shortest: 2, Longest: 6}))
	near(t, "bounded H", s.HitRatio, 0.704254, 1e-6)
	nearTimers(t, s, 1e-5, 6, 5.42937, 3.69791, 2.08042, 2)

	s = must(optimal.Solve(t.Context(), w, 2, optimal.Options{Exponential: true}))
	near(t, "exponential H", s.HitRatio, 0.667875, 1e-6)
	for i, rate := range []float64{0.02551, 0.09376, 0.21845, 0.49217, 1.50889} {
		near(t, "rate of the timer", 1/s.Timers[i].Seconds, rate, 1e-5)
	}
}

func mixed() *fit.Workload {
	return objects([]float64{1, 2, 4, 3}, lomax2, fit.Weibull{Shape: 0.5, Scale: 1},
		fit.Hyperexponential{Phases: []fit.Phase{{Weight: 0.8, Rate: 2}, {Weight: 0.2, Rate: 0.1}}}, fit.Exponential{Rate: 0.5})
}

func TestMixedLaws(t *testing.T) {
	w := mixed()
	s := must(optimal.Solve(t.Context(), w, 3, optimal.Options{}))
	near(t, "hit rate", s.RewardRate, 1.730001, 1e-6)
	near(t, "price", s.Price, 1.0/6, 1e-9)
	nearTimers(t, s, 1e-6, 11, 2.25, 1.179979, 0)
	near(t, "longer", s.Timers[3].Longer, endless, 0)
	near(t, "chance", s.Timers[3].Chance, 0.074753, 1e-6)
	nearTimers(t, must(optimal.AtPrice(w, 1.0/6, optimal.Options{})), 1e-6, 11, 2.25, 1.179979)

	for i := range w.Groups {
		w.Groups[i].Reward = w.Groups[i].Size
	}
	s = must(optimal.Solve(t.Context(), w, 3, optimal.Options{}))
	near(t, "byte hit rate", s.RewardRate, 3.195452, 1e-6)
	near(t, "price", s.Price, 0.5, 1e-9)
	nearTimers(t, s, 1e-6, 3, 1, 1.425290, 0)
	near(t, "chance", s.Timers[3].Chance, 0.216867, 1e-6)
}

// lognormal is the standard one, whose hazard rises and then falls. It has what the optimiser calls.
type lognormal struct{ fit.Law }

func (lognormal) Trend() fit.Trend { return fit.Irregular }
func (lognormal) Mean() float64    { return math.Exp(0.5) }
func (lognormal) LogSurvival(t float64) float64 {
	return math.Log(distuv.UnitNormal.Survival(math.Log(t)))
}

func (l lognormal) Held(t float64) float64 {
	if math.IsInf(t, 1) {
		return l.Mean()
	}
	return l.Mean()*distuv.UnitNormal.CDF(math.Log(t)-1) + t*fit.Survival(l, t)
}

func TestHazardsThatRise(t *testing.T) {
	for _, c := range []struct {
		law                                                 fit.Law
		capacity, hit, timer, chance, oneTimer, oneTimerHit float64
	}{
		{fit.Weibull{Shape: 2, Scale: 1}, 0.5, 0.5, endless, 0.5, 0.476936, 0.203452},
		{lognormal{}, 0.2, 0.224159, 1.731645, 0.316376, 0.347506, 0.145262},
	} {
		w := objects([]float64{1}, c.law)
		s := must(optimal.Solve(t.Context(), w, c.capacity, optimal.Options{}))
		near(t, "h", s.HitRatio, c.hit, 1e-6)
		near(t, "timer", s.Timers[0].Longer, c.timer, 1e-6)
		near(t, "chance", s.Timers[0].Chance, c.chance, 1e-6)
		s = must(optimal.Che(t.Context(), w, c.capacity, optimal.Options{}))
		nearTimers(t, s, 1e-6, c.oneTimer)
		near(t, "h of one timer", s.HitRatio, c.oneTimerHit, 1e-6)
	}
}

func TestLineOfFour(t *testing.T) {
	w := objects([]float64{1, 1, 1, 1}, fit.Exponential{Rate: 0.64}, fit.Exponential{Rate: 0.16}, fit.Exponential{Rate: 0.16}, fit.Exponential{Rate: 0.04})
	for exponential, second := range map[bool]float64{false: -math.Log(0.4) / 0.16, true: 1.5 / 0.16} {
		s, hops, err := optimal.Line(t.Context(), w, 2.5, exponential)
		near(t, "hop rate", must(hops, err), 0.306667, 1e-6)
		for i, u := range []float64{1, 0.6, 0.6, 0.3} {
			near(t, "u", s.Timers[i].Hit, u, 1e-9)
		}
		nearTimers(t, s, 1e-6, endless, second)
	}
	if _, _, err := optimal.Line(t.Context(), w, 0, false); !usage.Is(err) {
		t.Errorf("a line of size 0 gives %v", err)
	}
}

func TestLimitsOfCapacity(t *testing.T) {
	w := mixed()
	for capacity, want := range map[float64][2]float64{0: {0, 0}, 10: {1, endless}, 1e15: {1, endless}} {
		for _, s := range []*optimal.Solution{
			must(optimal.Solve(t.Context(), w, capacity, optimal.Options{})), must(optimal.Static(w, capacity)),
			must(optimal.Solve(t.Context(), w, capacity, optimal.Options{Exponential: true})),
			must(optimal.Che(t.Context(), w, capacity, optimal.Options{})),
		} {
			near(t, "H", s.HitRatio, want[0], 1e-12)
			near(t, "occupancy", s.MeanOccupancy, min(capacity, 10), 1e-9)
			near(t, "price", s.Price, 0, 0)
			nearTimers(t, s, 0, want[1], want[1], want[1], want[1])
		}
	}
	w.Groups[0].Size, w.Groups[1].Reward = 0, 0
	nearTimers(t, must(optimal.Solve(t.Context(), w, 1, optimal.Options{})), 0, endless, 0)
}

func TestRefusals(t *testing.T) {
	noMean := &fit.Workload{Laws: []fit.Law{fit.Lomax{Shape: 0.5, Scale: 1}}, Groups: []fit.Group{{Objects: 1, Rate: 1, Size: 1, Reward: 1, Scale: 1}}}
	for want, c := range map[string]struct {
		w        *fit.Workload
		capacity float64
		options  optimal.Options
	}{
		"shorten it":     {mixed(), 1, optimal.Options{Shortest: 5}},
		"no longer than": {mixed(), 1, optimal.Options{Shortest: 5, Longest: 2}},
		"not negative":   {mixed(), math.NaN(), optimal.Options{}},
		"no finite mean": {noMean, 1, optimal.Options{}},
		"no requests":    {&fit.Workload{}, 1, optimal.Options{}},
	} {
		if _, err := optimal.Solve(t.Context(), c.w, c.capacity, c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	noMean.Horizon = 99
	nearTimers(t, must(optimal.Solve(t.Context(), noMean, 1e9, optimal.Options{})), 0, 99)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := optimal.Solve(ctx, mixed(), 3, optimal.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled search gives %v", err)
	}
}

// No other timers within the bounds may earn more for the same occupancy.
func TestNoTimersDoBetter(t *testing.T) {
	w := mixed()
	binned := fit.Parameters{"hazard1": 0.1, "from2": 1, "hazard2": 0, "from3": 2, "hazard3": 3, "from4": 3, "hazard4": 0.2}
	for _, law := range []fit.Law{fit.Weibull{Shape: 3, Scale: 1}, must(fit.NewLaw("binned", binned))} {
		w.Laws = append(w.Laws, law)
		w.Groups = append(w.Groups, fit.Group{Objects: 3, Rate: 0.5 / law.Mean(), Size: 2, Reward: 5, Law: len(w.Laws) - 1, Scale: 2})
	}
	rapid.Check(t, func(t *rapid.T) {
		o := optimal.Options{Shortest: rapid.Float64Range(0, 1).Draw(t, "shortest"), Longest: rapid.Float64Range(1, 50).Draw(t, "longest")}
		var reward, held float64
		for _, g := range w.Groups {
			timer := rapid.Float64Range(o.Shortest, o.Longest).Draw(t, "timer")
			reward += g.Objects * g.Rate * g.Reward * fit.CDF(w.Gaps(g), timer)
			held += g.Objects * g.Rate * g.Size * w.Gaps(g).Held(timer)
		}
		s := must(optimal.Solve(context.Background(), w, held+1e-9, o))
		if s.RewardRate < reward-1e-6 || s.MeanOccupancy > held+1e-6 {
			t.Fatalf("the optimum earns %g holding %g; other timers earn %g holding %g", s.RewardRate, s.MeanOccupancy, reward, held)
		}
	})
}
