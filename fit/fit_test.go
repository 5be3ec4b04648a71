package fit

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// quantileGaps returns 200 exact gaps at the quantiles of Lomax(2, 10), censored at limit.
func quantileGaps(limit float64) (g Gaps) {
	for i := range 200 {
		x := 10 * (math.Pow(1-(float64(i)+0.5)/200, -0.5) - 1)
		if x > limit {
			g.Cells = append(g.Cells, Cell{Low: limit, High: limit, Open: Lengths{Count: float64(200 - i), Mean: limit}})
			break
		}
		g.Cells = append(g.Cells, Cell{Low: x, High: x, Ended: Lengths{Count: 1, Mean: x}})
	}
	return g
}

func fitsByName(tb testing.TB, g Gaps, best string) map[string]Fit {
	tb.Helper()
	fits, err := g.fitAll()
	if err != nil {
		tb.Fatal(err)
	}
	if fits[0].Name != best {
		tb.Errorf("the best law is %v, want %s", fits[0], best)
	}
	byName := map[string]Fit{}
	for _, f := range fits {
		byName[f.Name] = f
	}
	return byName
}

func nearParameters(tb testing.TB, got Fitted, want Parameters, relative float64) {
	tb.Helper()
	for name, value := range want {
		near(tb, got.Name+" "+name, got.Parameters[name], value, relative*value)
	}
}

func TestFitReferenceValues(t *testing.T) {
	type P = Parameters
	whole, censored := fitsByName(t, quantileGaps(math.Inf(1)), "lomax"), fitsByName(t, quantileGaps(30), "lomax")
	for name, want := range map[string]struct {
		whole                    P
		likelihood, aic, bic, ks float64
		censored                 P
		censoredLikelihood       float64
	}{
		"exponential": {P{"rate": 0.104468}, -651.7742, 1305.548, 1308.847, 0.15182, P{"rate": 0.125322}, -578.4512},
		"lomax": {P{"shape": 2.030568, "scale": 10.202882}, -621.3655, 1246.731, 1253.328, 0.00332,
			P{"shape": 2.046612, "scale": 10.295107}, -567.1952},
		"weibull": {P{"shape": 0.729355, "scale": 7.551977}, -628.5957, 1261.191, 1267.788, 0.04651,
			P{"shape": 0.797720, "scale": 7.220043}, -569.9481},
		"hyperexponential": {P{"weight1": 0.81570, "rate1": 0.20172, "rate2": 0.033335}, -622.8458, 1251.692, 1261.587, 0.02537,
			P{"weight1": 0.61426, "rate1": 0.26930, "rate2": 0.062434}, -567.2262},
	} {
		got := whole[name]
		nearParameters(t, got.Fitted, want.whole, 1e-4)
		near(t, name+" likelihood", got.LogLikelihood, want.likelihood, 1e-3)
		near(t, name+" AIC", got.AIC, want.aic, 1e-3)
		near(t, name+" BIC", got.BIC, want.bic, 1e-3)
		near(t, name+" KS", got.KS, want.ks, 1e-5)
		nearParameters(t, censored[name].Fitted, want.censored, 1e-4)
		near(t, name+" censored likelihood", censored[name].LogLikelihood, want.censoredLikelihood, 1e-3)
	}
}

// draws samples each law by its own formula, not through the code under test.
var draws = map[string]func(*rand.Rand) float64{
	"exponential:rate=0.4":      func(r *rand.Rand) float64 { return r.ExpFloat64() / 0.4 },
	"lomax:shape=2:scale=5":     func(r *rand.Rand) float64 { return 5 * math.Expm1(r.ExpFloat64()/2) },
	"weibull:shape=0.5:scale=5": func(r *rand.Rand) float64 { return 5 * math.Pow(r.ExpFloat64(), 2) },
	"weibull:shape=2:scale=5":   func(r *rand.Rand) float64 { return 5 * math.Sqrt(r.ExpFloat64()) },
	"hyperexponential:weight1=0.8:rate1=1:rate2=0.05": func(r *rand.Rand) float64 {
		if r.Float64() < 0.8 {
			return r.ExpFloat64()
		}
		return r.ExpFloat64() / 0.05
	},
}

func TestFitRecoversEachLaw(t *testing.T) {
	for text, draw := range draws {
		for _, tick := range []time.Duration{time.Nanosecond, time.Second} {
			t.Run(fmt.Sprint(text, " ", tick), func(t *testing.T) {
				var h histogram
				random, now := rand.New(rand.NewPCG(1, 2)), time.Duration(0)
				for range 400_000 {
					next := now + time.Duration(draw(random)*1e9)
					h.addEnded(next.Truncate(tick) - now.Truncate(tick))
					now = next
				}
				law, gaps := mustParse(t, text), h.sample(Clock{Tick: tick.Seconds()})
				got := fitsByName(t, gaps, law.Name())[law.Name()]
				nearParameters(t, got.Fitted, law.Parameters(), 0.02)
				if law.Name() == "weibull" {
					near(t, "shape", got.Parameters["shape"], law.Parameters()["shape"], 0.01)
				}
				if !got.Close || got.KS > 0.003 {
					t.Errorf("KS is %g and Close is %t for the true family", got.KS, got.Close)
				}
				if quick := gaps.bestLaw(); math.Abs(CDF(quick, 3)-CDF(law, 3)) > 0.005 {
					t.Errorf("the quick fit is %s", formatLaw(quick))
				}
				near(t, "binned F(2.5)", CDF(gaps.Binned(), 2.5), CDF(law, 2.5), 0.01)
			})
		}
	}
}

func TestShareOfZeroGaps(t *testing.T) {
	near(t, "P(K = 0)", 1-Clock{Tick: 1}.Beyond(Weibull{Shape: 0.5, Scale: 5}, 0), 0.2536, 1e-4)
}

func TestACounterMakesPoissonGapsGeometric(t *testing.T) {
	var h histogram
	random := rand.New(rand.NewPCG(3, 4))
	for range 100_000 {
		h.addEnded(time.Duration(math.Ceil(random.ExpFloat64()/0.3)) * time.Second)
	}
	got := fitsByName(t, h.sample(Clock{Tick: 1, Counter: true}), "exponential")["exponential"]
	nearParameters(t, got.Fitted, Parameters{"rate": 0.3}, 0.01)
}

func TestNoFitIsExplained(t *testing.T) {
	for want, gaps := range map[string][]time.Duration{
		"requested twice": nil, "too few gaps": {1, 20, 300}, "all gaps are equal": {7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7},
	} {
		var h histogram
		h.addOpen(time.Minute)
		for _, gap := range gaps {
			h.addEnded(gap * time.Second)
		}
		sample := h.sample(Clock{Tick: 1})
		if _, err := sample.fitAll(); !errors.Is(err, errNoFit) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		ended := float64(len(gaps))
		if law := sample.bestLaw(); law.Name() != "binned" || ended > 10 && math.Abs(CDF(law, 8)-ended/(ended+1)) > 0.01 {
			t.Errorf("%s: the fallback is %s", want, formatLaw(law))
		}
	}
}
