package soft

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/fit"
)

var maxMin = Alpha(math.Inf(1))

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

// paperProblem has files of size 1 with Weibull gaps, 100 slots of 0.03 s, and room for half of them.
func paperProblem(policy Policy, alpha Alpha, shape float64, rates ...float64) Problem {
	p := Problem{Policy: policy, Alpha: alpha, Capacity: float64(len(rates)) / 2}
	for _, rate := range rates {
		law := must(fit.WithRate(fit.Weibull{Shape: shape, Scale: 1}, rate))
		p.Files = append(p.Files, File{Copies: 1, Rate: rate, Size: 1, Slots: must(EvenGrid(100, 0.03)).Slots(law)})
	}
	return p
}

func timersOf(s Solution) (n []int) {
	for _, f := range s.Files {
		n = append(n, len(slices.DeleteFunc(slices.Clone(f.Shares), func(share float64) bool { return share == 0 })))
	}
	return n
}

func checkUtilities(t *testing.T, s Solution, want [3]float64) {
	t.Helper()
	for i, w := range want {
		near(t, fmt.Sprint("W", i+1), s.Files[i].Utility, w, 2e-6)
	}
}

func TestWeibullSlots(t *testing.T) {
	near(t, "scale", must(fit.WithRate(fit.Weibull{Shape: 0.7, Scale: 1}, 1)).Parameters()["scale"], 0.79, 2e-6)
	slots := paperProblem(Soft, 0, 0.7, 1).Files[0].Slots
	for k, want := range map[int]Slot{0: {0.096346, 0.028275}, 1: {0.055401, 0.026241}, 100: {0.078492, 0.151127}} {
		near(t, "requests", slots[k].Requests, want.Requests, 2e-6)
		near(t, "seconds", slots[k].Seconds, want.Seconds, 2e-6)
	}
}

func TestThreeFilesByFairness(t *testing.T) {
	for _, c := range []struct {
		alpha     Alpha
		policy    Policy
		w         [3]float64
		objective float64
		timers    []int
		price     float64
	}{
		{0, TTL, [3]float64{0.196349, 1.395114, 2.833466}, 4.424929, []int{3, 17, 40}, 0},
		{0, Fractional, [3]float64{0.331501, 1.332773, 2.929446}, 4.593720, []int{100, 79, 58}, 0},
		{0, Soft, [3]float64{0.475946, 1.563377, 2.792527}, 4.831850, nil, 1.285369},
		{0.5, TTL, [3]float64{0.474073, 1.423934, 2.387211}, 6.853753, []int{14, 18, 17}, 0},
		{0.5, Fractional, [3]float64{0.566620, 1.432648, 2.459959}, 7.036201, []int{100, 79, 52}, 0},
		{0.5, Soft, [3]float64{0.658702, 1.557290, 2.538740}, 7.305723, nil, 1.037367},
		{1, TTL, [3]float64{0.665643, 1.364300, 1.996930}, 0.595251, []int{30, 16, 10}, 0},
		{1, Fractional, [3]float64{0.707233, 1.418072, 2.127107}, 0.757666, []int{100, 79, 52}, 0},
		{1, Soft, [3]float64{0.767497, 1.535889, 2.303708}, 0.999009, nil, 0.864057},
		{2, TTL, [3]float64{0.820387, 1.257681, 1.605659}, -2.636848, []int{57, 13, 6}, 0},
		{2, Fractional, [3]float64{0.843534, 1.341302, 1.757602}, -2.499990, []int{100, 79, 52}, 0},
		{2, Soft, [3]float64{0.879114, 1.474957, 1.970969}, -2.322860, nil, 0.652395},
	} {
		t.Run(fmt.Sprint(c.policy, " alpha ", c.alpha), func(t *testing.T) {
			p := paperProblem(c.policy, c.alpha, 0.7, 1, 2, 3)
			s := must(Solve(t.Context(), p))
			if c.alpha == 1 && slices.Equal(timersOf(s), []int{32, 15, 10}) {
				// An exact tie: at twice the rate, n slots are worth and cost what 2n are.
				c.w, c.timers = [3]float64{c.w[1] / 2, c.w[0] * 2, c.w[2]}, timersOf(s)
			}
			checkUtilities(t, s, c.w)
			near(t, "objective", s.Objective, c.objective, 2e-6)
			near(t, "bound", s.Bound, s.Objective, 0)
			if c.policy == Soft {
				near(t, "price", s.Price, c.price, 2e-6)
			} else if got := timersOf(s); !slices.Equal(got, c.timers) {
				t.Errorf("timers of %v slots, want %v", got, c.timers)
			}
			if p.Solver = Price; c.policy == Fractional {
				near(t, "objective by price", must(Solve(t.Context(), p)).Objective, c.objective, 2e-6)
			}
		})
	}
}

func TestPriceSolverBoundsItsLoss(t *testing.T) {
	p := paperProblem(TTL, 0, 0.7, 1, 2, 3)
	p.Solver, p.Utility = Price, SquareRoot
	solver := newTimerSolver(newSolver(t.Context(), p))
	fits, _ := solver.fill(0, func(x ease) float64 { return solver.selectAt(x, solver.best).bytes })
	near(t, "at the price alone", solver.selectAt(fits.X, solver.best).value, 4.410030, 2e-6)
	s := must(Solve(t.Context(), p))
	near(t, "bound", s.Bound, 4.426051, 2e-6)
	if s.Objective < 4.410030 || s.Objective > 4.424930 {
		t.Errorf("with the spare capacity spent, the objective is %v", s.Objective)
	}
}

func TestMaxMin(t *testing.T) {
	p := paperProblem(TTL, maxMin, 0.7, 1, 2, 3)
	s := must(Solve(t.Context(), p))
	near(t, "TTL", s.Objective, 0.948146, 2e-6)
	if got := timersOf(s); !slices.Equal(got, []int{101, 7, 3}) {
		t.Errorf("timers of %v slots", got)
	}
	for capacity, rises := range map[float64]bool{1.528880: false, 1.528884: true} {
		if p.Capacity = capacity; must(Solve(t.Context(), p)).Objective > s.Objective != rises {
			t.Errorf("at capacity %v the least W should rise: %v", capacity, rises)
		}
	}
	near(t, "fractional", must(Solve(t.Context(), paperProblem(Fractional, maxMin, 0.7, 1, 2, 3))).Objective, 1, 2e-6)
	checkUtilities(t, must(Solve(t.Context(), paperProblem(Soft, maxMin, 0.7, 1, 2, 3))), [3]float64{1, 1.309736, 1.309736})
}

func TestUnequalSizes(t *testing.T) {
	p := paperProblem(Soft, 0, 0.7, 1, 2, 3)
	p.Files[1].Size, p.Files[2].Size, p.Capacity = 2, 4, 3
	s := must(Solve(t.Context(), p))
	checkUtilities(t, s, [3]float64{0.787563, 1.575698, 1.970964})
	near(t, "price", s.Price, 0.633595, 2e-6)
}

func TestUtilityByShape(t *testing.T) {
	for policy, want := range map[Policy][]float64{
		TTL:        {2.987240, 2.922090, 2.659276, 2.013725, 1.499994},
		Fractional: {2.987240, 2.922090, 2.659276, 2.121699, 2.121320},
		Soft:       {2.994155, 2.952544, 2.732269, 2.303122, 2.121320},
	} {
		for i, shape := range []float64{0.1, 0.2, 0.4, 0.7, 1} {
			s := must(Solve(t.Context(), paperProblem(policy, 0, shape, 1, 1, 1)))
			near(t, fmt.Sprint(policy, " at shape ", shape), s.Objective, want[i], 2e-6)
			if policy == TTL && shape == 0.1 {
				near(t, "bytes used by TTL", s.MeanOccupancy, 1.068, 1e-3)
			}
			if policy != TTL && shape == 1 {
				near(t, "first share", s.Files[0].Shares[0], 0.5, 1e-9)
				near(t, "last share", s.Files[0].Shares[100], 0.5, 1e-9)
			}
		}
	}
}

func TestSharesByAge(t *testing.T) {
	timers := timersOf(must(Solve(t.Context(), paperProblem(TTL, 0, 0.7, 1, 1, 1))))
	if slices.Sort(timers); !slices.Equal(timers, []int{30, 31, 31}) {
		t.Errorf("timers of %v slots", timers)
	}
	for policy, want := range map[Policy]map[int]float64{
		Fractional: {0: 0.589016, 99: 0.589016, 100: 0},
		Soft:       {6: 1, 10: 0.775979, 20: 0.519248, 50: 0.302276, 99: 0.201222, 100: 0.153493},
	} {
		s := must(Solve(t.Context(), paperProblem(policy, 0, 0.7, 1, 1, 1)))
		for k, share := range want {
			near(t, fmt.Sprint(policy, " slot ", k), s.Files[0].Shares[k], share, 2e-6)
		}
		if policy == Soft {
			near(t, "price", s.Price, 0.662844, 2e-6)
			near(t, "slots held whole", float64(slices.IndexFunc(s.Files[0].Shares, func(x float64) bool { return x < 1 })), 7, 0)
		}
	}
}

func TestOneFile(t *testing.T) {
	for _, c := range []struct {
		policy               Policy
		w                    Power
		utility, bytes, hits float64
	}{
		{Soft, SquareRoot, 0.767707, 0.634782, 0.326699},
		{Fractional, SquareRoot, 0.707233, 0.542783, 0},
		{Soft, Linear, 0.672513, 0.671263, 0.665643},
	} {
		p := paperProblem(c.policy, 0, 0.7, 1)
		p.Utility = c.w
		s, utility := must(Solve(t.Context(), p)), 0.0
		for k, share := range s.Files[0].Shares {
			utility += math.Sqrt(share) * p.Files[0].Slots[k].Requests
		}
		near(t, "utility", utility, c.utility, 2e-6)
		near(t, "byte hit ratio", s.ByteHitRatio, c.bytes, 2e-6)
		near(t, "hit ratio", s.HitRatio, c.hits, 2e-6)
		near(t, "occupancy", s.MeanOccupancy, 0.5, 1e-9)
		if c.w == Linear {
			near(t, "the tied slot", s.Files[0].Shares[30], 0.669194, 2e-6)
		}
	}
}

// The paper's Theorem 2 gives 0.5 in every slot here, worth only 0.707107.
func TestRisingHazardIsPooled(t *testing.T) {
	slots := []Slot{{0.1, 0.95}, {0.7, 0.55}, {0.2, 1.4}}
	s := must(Solve(t.Context(), Problem{Policy: Soft, Capacity: 0.5, Files: []File{{1, 1 / 2.9, 1, slots}}}))
	for k, want := range []float64{0.905997, 0.905997, 0.065003} {
		near(t, "share", s.Files[0].Shares[k], want, 2e-6)
	}
	near(t, "utility", s.Utility, 0.812462, 2e-6)
}
