package soft

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

var policies = []Policy{TTL, Fractional, Soft}

// saturating is w = 1 − e^(−3·share), whose slope at 0 is finite.
type saturating struct{}

func (saturating) Of(share float64) float64      { return -math.Expm1(-3 * share) }
func (saturating) ShareAt(slope float64) float64 { return min(1, max(0, math.Log(3/slope)/3)) }

func randomProblem(random *rand.Rand, files, slots int) Problem {
	var p Problem
	for range files {
		f := File{Copies: 1, Rate: 0.2 + random.Float64(), Size: 0.5 + random.Float64()}
		for range slots {
			f.Slots = append(f.Slots, Slot{(0.01 + random.Float64()) / float64(slots), random.Float64()})
			p.Capacity += 0.5 * f.Rate * f.Size * f.Slots[len(f.Slots)-1].Seconds
		}
		p.Files = append(p.Files, f)
	}
	return p
}

// score returns the objective of shares by its definition, and the bytes that they hold.
func score(p Problem, shares [][]float64) (objective, bytes float64) {
	least := math.Inf(1)
	for i, f := range p.Files {
		w := 0.0
		for k, slot := range f.Slots {
			w += f.Rate * slot.Requests * p.Utility.Of(shares[i][k])
			bytes += f.Rate * f.Size * slot.Seconds * shares[i][k]
		}
		objective, least = objective+p.Alpha.of(w), min(least, w)
	}
	if p.Alpha.MaxMin() {
		return least, bytes
	}
	return objective, bytes
}

// rival changes one file's shares at random within its policy, and scales all to fit.
func rival(random *rand.Rand, p Problem, s Solution) [][]float64 {
	shares := make([][]float64, len(s.Files))
	size := math.Pow(10, -3*random.Float64())
	for i, f := range s.Files {
		shares[i] = slices.Clone(f.Shares)
		n, share := timersOf(s)[i], min(1, max(0, f.Shares[0]+size*random.NormFloat64()))
		if random.IntN(2) == 0 {
			n = random.IntN(len(f.Shares) + 1)
		}
		for k := range shares[i] {
			switch {
			case p.Policy == Soft:
				shares[i][k] = min(1, max(0, f.Shares[k]+size*random.NormFloat64()), slices.Min(append([]float64{1}, shares[i][:k]...)))
			case k >= n:
				shares[i][k] = 0
			case p.Policy == TTL:
				shares[i][k] = 1
			default:
				shares[i][k] = share
			}
		}
	}
	if _, bytes := score(p, shares); bytes > p.Capacity && p.Policy != TTL {
		for _, file := range shares {
			for k := range file {
				file[k] *= p.Capacity / bytes * (1 - 1e-14)
			}
		}
	}
	return shares
}

func checkUnbeaten(t *testing.T, random *rand.Rand, p Problem, s Solution) {
	t.Helper()
	var shares [][]float64
	for _, f := range s.Files {
		shares = append(shares, f.Shares)
		if !slices.IsSortedFunc(f.Shares, func(a, b float64) int { return int(math.Copysign(math.Ceil(math.Abs(b-a)), b-a)) }) {
			t.Fatalf("shares rise: %v", f.Shares)
		}
	}
	objective, bytes := score(p, shares)
	if math.Abs(objective-s.Objective) > 1e-9 || bytes > p.Capacity*(1+1e-9) {
		t.Fatalf("%+v scores %v with %v of %v bytes", s, objective, bytes, p.Capacity)
	}
	for range 300 {
		other := rival(random, p, s)
		if objective, bytes := score(p, other); bytes <= p.Capacity && objective > s.Objective+1e-8 {
			t.Fatalf("%s, alpha %v, w %v: %v scores %v, above %v at %v", p.Policy, p.Alpha, p.Utility, other, objective, shares, s.Objective)
		}
	}
}

func TestNoRivalBeatsTheSolution(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 100 {
		p := randomProblem(random, 1+round%3, 6)
		p.Alpha = []Alpha{0, 0.5, 1, 3, maxMin}[round%5]
		p.Utility = []Utility{SquareRoot, Linear, Power(0.9), saturating{}}[round%4]
		narrower := math.Inf(-1)
		for _, p.Policy = range policies {
			s := must(Solve(t.Context(), p))
			checkUnbeaten(t, random, p, s)
			if s.Objective < narrower-1e-8 {
				t.Errorf("round %d: %s reaches %v, below the narrower policy's %v", round, p.Policy, s.Objective, narrower)
			}
			narrower = s.Objective
		}
	}
}

func TestLimitsOfCapacity(t *testing.T) {
	for _, policy := range policies {
		for _, alpha := range []Alpha{0, 0.5, 1, 10, maxMin} {
			p := paperProblem(policy, alpha, 0.7, 1, 2, 3)
			p.Capacity = 3
			if s := must(Solve(t.Context(), p)); math.Abs(s.HitRatio-1) > 1e-12 || s.Price != 0 {
				t.Errorf("%s, alpha %v, room for all: hit ratio %v at price %v", policy, alpha, s.HitRatio, s.Price)
			}
			for _, p.Capacity = range []float64{0, 1e-9} {
				s, err := Solve(t.Context(), p)
				if want := alpha >= 1 && (p.Capacity == 0 || policy == TTL); errors.Is(err, ErrInfeasible) != want {
					t.Errorf("%s, alpha %v, capacity %v: %v", policy, alpha, p.Capacity, err)
				}
				if _, err := json.Marshal(s); err != nil || s.MeanOccupancy > p.Capacity*(1+1e-9) || s.HitRatio != 0 {
					t.Errorf("%s, alpha %v, capacity %v: %+v (%v)", policy, alpha, p.Capacity, s, err)
				}
			}
		}
	}
}

func TestOddFiles(t *testing.T) {
	grid := must(LogGrid(30, 0.01, 1000))
	for _, policy := range policies {
		for _, alpha := range []Alpha{0, 1, maxMin} {
			s := must(Solve(t.Context(), Problem{Policy: policy, Alpha: alpha, Capacity: 1.5, Files: []File{
				{1, 0.1, 1, grid.Slots(fit.Lomax{Shape: 0.8, Scale: 1})},
				{1, 0, 1, grid.Slots(fit.Exponential{Rate: 1})},
				{1, 1, 0, grid.Slots(fit.Exponential{Rate: 1})},
				{1, 1, 1, grid.Slots(must(fit.WithRate(fit.Uniform{Max: 2}, 1)))},
				{1, 1, 1, nil},
			}}))
			what := fmt.Sprint(policy, ", alpha ", alpha, ": ")
			if _, err := json.Marshal(s); err != nil {
				t.Fatal(what, err)
			}
			near(t, what+"endless share without a mean gap", s.Files[0].Shares[30], 0, 0)
			near(t, what+"share without requests", s.Files[1].Shares[0], 0, 0)
			near(t, what+"share past the longest gap", s.Files[3].Shares[29], 0, 0)
			if !alpha.MaxMin() {
				near(t, what+"utility of an empty file", s.Files[2].Utility, 1, 1e-9)
			}
		}
	}
}

// With a constant hazard every timer ties at the price, which alone would cache nothing.
func TestTiedCopiesFillTheCache(t *testing.T) {
	slots := must(EvenGrid(100, 0.03)).Slots(fit.Exponential{Rate: 1})
	s := must(Solve(t.Context(), Problem{Policy: TTL, Solver: Price, Capacity: 500, Files: []File{{1000, 1, 1, slots}}}))
	near(t, "hit ratio", s.HitRatio, 1-math.Exp(-0.69), 1e-9)
	near(t, "bound", s.Bound, 500, 1e-6)
}

func TestSlotsSumToTheWhole(t *testing.T) {
	for _, law := range []fit.Law{
		fit.Exponential{Rate: 1}, fit.Lomax{Shape: 1.5, Scale: 1}, fit.Weibull{Shape: 0.1, Scale: 1}, fit.Weibull{Shape: 5, Scale: 1}, fit.Uniform{Max: 2},
	} {
		for _, rate := range []float64{1e-9, 1, 1e6} {
			var sum Slot
			for _, slot := range must(LogGrid(60, 1e-3, 1e5)).Slots(must(fit.WithRate(law, rate))) {
				sum = Slot{sum.Requests + slot.Requests, sum.Seconds + slot.Seconds}
			}
			near(t, law.Name()+" requests", sum.Requests, 1, 1e-12)
			near(t, law.Name()+" time", sum.Seconds*rate, 1, 1e-12)
		}
	}
}

func TestStepsJoinEqualShares(t *testing.T) {
	grid := Grid{0, 1, 3}
	if got := grid.Steps([]float64{1, 1, 0.5}); !slices.Equal(got, []Step{{3, 1}, {units.Seconds(math.Inf(1)), 0.5}}) {
		t.Errorf("steps %v", got)
	}
}

func TestRefusals(t *testing.T) {
	for name, change := range map[string]func(*Problem){
		"policy":   func(p *Problem) { p.Policy = "hard" },
		"solver":   func(p *Problem) { p.Solver = "best" },
		"alpha":    func(p *Problem) { p.Alpha = Alpha(math.NaN()) },
		"exponent": func(p *Problem) { p.Utility = Power(2) },
		"capacity": func(p *Problem) { p.Capacity = -1 },
		"too many": func(p *Problem) { p.Solver = Exact },
	} {
		p := paperProblem(TTL, 0, 0.7, 1, 2, 3, 4, 5)
		change(&p)
		if _, err := Solve(t.Context(), p); !usage.Is(err) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, width := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if _, err := EvenGrid(3, width); !usage.Is(err) {
			t.Errorf("width %v: %v", width, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, policy := range policies {
		if _, err := Solve(ctx, paperProblem(policy, 1, 0.7, 1, 2)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, cancelled: %v", policy, err)
		}
	}
}

func FuzzAlpha(f *testing.F) {
	for _, seed := range []string{"0", "0.5", "inf", "-inf", "nan", "11", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var alpha, again Alpha
		if alpha.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := again.UnmarshalText([]byte(alpha.String())); err != nil || again != alpha || alpha < 0 {
			t.Errorf("%q reads as %v, then %v (%v)", text, alpha, again, err)
		}
	})
}
