package fit

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/cachecost/cachecost/trace/usage"
)

// examples adds harder cases to the default of each registered law.
var examples = []string{
	"exponential:rate=0.5", "lomax:shape=1:scale=3", "lomax:shape=0.4", "lomax:shape=30:scale=7",
	"weibull:shape=1", "weibull:shape=3:scale=5", "weibull:shape=0.2",
	"hyperexponential:weight1=0.8:rate1=2:rate2=0.1", "hyperexponential:weight1=1:rate1=2",
	"hyperexponential:weight1=0.5:rate1=100:weight2=0.3:rate2=1:rate3=0.01",
	"binned:hazard1=0.1:from2=1:hazard2=0:from3=2:hazard3=3", "binned:hazard1=2:from2=1:hazard2=0",
}

// parseLaw reads name:key=value:key=value.
func parseLaw(text string) (Law, error) {
	parts, parameters := strings.Split(text, ":"), Parameters{}
	for _, setting := range parts[1:] {
		key, value, _ := strings.Cut(setting, "=")
		number, err := strconv.ParseFloat(value, 64)
		if err != nil {
			return nil, err
		}
		parameters[key] = number
	}
	return NewLaw(parts[0], parameters)
}

func formatLaw(law Law) string {
	text := law.Name()
	for _, key := range law.Parameters().Names() {
		text += ":" + key + "=" + strconv.FormatFloat(law.Parameters()[key], 'g', -1, 64)
	}
	return text
}

func mustParse(tb testing.TB, text string) Law {
	tb.Helper()
	law, err := parseLaw(text)
	if err != nil {
		tb.Fatal(err)
	}
	return law
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s = %.10g, want %.10g ± %g", what, got, want, tolerance)
	}
}

// integral integrates f from 0 to t, octave by octave so that it follows a pole at 0.
func integral(f func(float64) float64, t float64) (sum float64) {
	for hi := t; hi > 1e-60; {
		lo := math.Exp2(math.Ceil(math.Log2(hi)) - 1)
		sum += quad.Fixed(f, lo, hi, 24, nil, 0)
		hi = lo
	}
	return sum
}

func TestLawsConform(t *testing.T) {
	for _, text := range append(lawNames(), examples...) {
		t.Run(text, func(t *testing.T) {
			law := mustParse(t, text)
			checkEnds(t, law)
			for _, p := range []float64{1e-6, 0.05, 0.5, 0.8} {
				checkAge(t, law, p)
			}
			if again := mustParse(t, formatLaw(law)); formatLaw(again) != formatLaw(law) {
				t.Errorf("%s reads back as %s", formatLaw(law), formatLaw(again))
			}
			switch scaled, err := WithRate(law, 4); {
			case math.IsInf(law.Mean(), 1) != (err != nil):
				t.Errorf("WithRate gives %v for the mean %g", err, law.Mean())
			case err == nil:
				near(t, "mean at rate 4", scaled.Mean(), 0.25, 1e-12)
			}
		})
	}
}

func checkEnds(t *testing.T, law Law) {
	t.Helper()
	endless := math.Inf(1)
	near(t, "F(0)", CDF(law, 0), 0, 0)
	near(t, "G(0)", law.Held(0), 0, 0)
	near(t, "G(∞)", law.Held(endless), law.Mean(), 1e-12)
	near(t, "Tail(0)", law.Tail(0), law.Mean(), 1e-12)
	near(t, "Tail(∞)", law.Tail(endless), 0, 0)
	for _, age := range []float64{0, 1e-300, 1e-9, 1, 1e9, 1e300, endless} {
		for _, value := range []float64{-law.LogSurvival(age), law.Hazard(age), law.Held(age), law.Tail(age)} {
			if !(value >= 0) {
				t.Errorf("a method gives %g at age %g", value, age)
			}
		}
	}
}

func checkAge(t *testing.T, law Law, p float64) {
	t.Helper()
	age := Quantile(law, p)
	near(t, "F(quantile)", CDF(law, age), p, 1e-12*p)
	near(t, "∫ hazard", integral(law.Hazard, age), -law.LogSurvival(age), 1e-5*p)
	near(t, "∫ S", integral(func(x float64) float64 { return Survival(law, x) }, age), law.Held(age), 1e-9*age)
	near(t, "G + Tail", law.Held(age)+law.Tail(age), law.Mean(), 1e-12*law.Mean())
	near(t, "scaled F", CDF(law.Scaled(7), 7*age), p, 1e-12)

	now, later := law.Hazard(age), law.Hazard(1.1*age)
	trend := law.Trend()
	if trend == Falling && later >= now || trend == Rising && later <= now || trend == Constant && later != now {
		t.Errorf("the hazard goes from %g to %g, against trend %d", now, later, trend)
	}
	if trend == Falling {
		falling := law.(FallingLaw)
		near(t, "hazard at its own age", law.Hazard(falling.AgeAtHazard(now)), now, 1e-9*now)
		near(t, "age at hazard 0", falling.AgeAtHazard(0), math.Inf(1), 0)
		near(t, "age at hazard ∞", falling.AgeAtHazard(math.Inf(1)), 0, 0)
	}
}

func TestHeldReferenceValues(t *testing.T) {
	for text, want := range map[string]float64{
		"lomax:shape=2:scale=1": 0.666667, "weibull:shape=0.5:scale=1": 0.826129,
		"hyperexp:weight1=0.8:rate1=2:rate2=0.1": 0.755212, "exponential:rate=0.5": 1.264241,
	} {
		near(t, text, mustParse(t, text).Held(2), want, 1e-6)
	}
}

func TestBadLawsAreUsageErrors(t *testing.T) {
	for text, want := range map[string]string{
		"weibul": "did you mean weibull", "lomax:shap=2": "did you mean shape",
		"lomax:shape=0": "above 0", "lomax:shape=-1": "from 1e-100", "lomax:scale=nan": "from 1e-100",
		"weibull:shape=99": "0.02 to 50", "hyperexp:weight1=2": "sum to 1",
		"binned:from2=1": "hazard2", "binned:from2=2:hazard2=1:from3=1:hazard3=1": "after",
	} {
		if _, err := parseLaw(text); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a usage error with %q", text, err, want)
		}
	}
}

func FuzzNewLaw(f *testing.F) {
	for _, text := range examples {
		f.Add(text, 1.5)
	}
	f.Fuzz(func(t *testing.T, text string, age float64) {
		law, err := parseLaw(text)
		if err != nil || !(age >= 0) {
			return
		}
		if math.IsNaN(law.Held(age) + law.Hazard(age) + law.Mean() + CDF(law, age)) {
			t.Errorf("%s gives NaN at age %g", text, age)
		}
	})
}
