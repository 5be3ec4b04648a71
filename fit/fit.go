package fit

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// Fit is a law fitted by maximum likelihood, and how well it fits.
type Fit struct {
	Fitted
	// LogLikelihood is that of a density per second. Like AIC and BIC, of which
	// the lowest wins, it compares only between fits of the same gaps.
	LogLikelihood float64 `json:"log_likelihood"`
	AIC           float64 `json:"aic"`
	BIC           float64 `json:"bic"`
	// KS is the largest distance between the law's survival and the observed one.
	KS float64 `json:"ks"`
	// Close is set if the law describes the gaps: KS is within 3% of the share
	// of gaps that end, or within what chance explains in a sample this small.
	Close bool `json:"close"`
}

// Fitted is a law as files and results hold it.
type Fitted struct {
	Name       string     `json:"law"`
	Parameters Parameters `json:"parameters"`
}

func fitted(law Law) Fitted { return Fitted{law.Name(), law.Parameters()} }

// Law builds the law. It fails only if the name or the parameters were changed.
func (f Fitted) Law() (Law, error) { return NewLaw(f.Name, f.Parameters) }

// errNoFit is wrapped by the error for gaps to which no law can be fitted.
var errNoFit = errors.New("no law can be fitted")

// fewestGaps is the number of ended gaps below which two or three parameters mean nothing.
const fewestGaps = 10

// fitAll fits the exponential, Lomax, Weibull and two-phase hyperexponential laws,
// and returns them by rising BIC. It leaves out a family whose best member is
// only the exponential again, or that has none.
func (g Gaps) fitAll() ([]Fit, error) { return sample{g}.fit(1e-13) }

// bestLaw returns the best family if it is [Fit.Close], and otherwise [Gaps.Binned].
// It trades the last digits for speed, to serve for hundreds of classes.
func (g Gaps) bestLaw() Law {
	if fits, err := (sample{g.coarse(3)}).fit(roughly); err == nil && fits[0].Close {
		if law, err := fits[0].Law(); err == nil {
			return law
		}
	}
	return g.Binned()
}

// roughly is a gain in log-likelihood for each gap that is not worth another step.
const roughly = 1e-6

// sample is gaps of one law that several clocks measured.
type sample []Gaps

func (s sample) logLikelihood(law Law) (sum float64) {
	for _, g := range s {
		sum += g.logLikelihood(law)
	}
	return sum
}

func (s sample) fit(tolerance float64) ([]Fit, error) {
	data, err := s.points()
	if err != nil {
		return nil, err
	}
	var fits []Fit
	for _, f := range families {
		if f.estimator == nil {
			continue
		}
		x, settled := f.estimator.start(data, tolerance)
		if x == nil {
			continue
		}
		law := func(x []float64) Law { return f.estimator.law(x).Scaled(data.unit) }
		if !settled || data.rounded {
			x = maximize(func(x []float64) float64 { return s.logLikelihood(law(x)) / data.ended }, x, tolerance)
		}
		fit := s.score(law(x), len(x), data)
		if _, err := fit.Law(); err != nil || math.IsInf(fit.LogLikelihood, 0) || math.IsNaN(fit.LogLikelihood) {
			continue
		}
		if !f.estimator.nearsExponential || len(fits) == 0 || fit.LogLikelihood > fits[0].LogLikelihood+1e-3 {
			fits = append(fits, fit)
		}
	}
	if len(fits) == 0 {
		return nil, fmt.Errorf("%w: no family has a finite likelihood", errNoFit)
	}
	slices.SortStableFunc(fits, func(a, b Fit) int { return cmp.Compare(a.BIC, b.BIC) })
	return fits, nil
}

func (s sample) score(law Law, parameters int, data *points) Fit {
	f := Fit{Fitted: fitted(law), LogLikelihood: s.logLikelihood(law), KS: s.distance(law)}
	f.AIC = 2*float64(parameters) - 2*f.LogLikelihood
	f.BIC = float64(parameters)*math.Log(data.ended) - 2*f.LogLikelihood
	// 0.9/√n is about the 5% point of the statistic for fitted parameters.
	f.Close = f.KS <= data.ended/data.all*max(0.03, 0.9/math.Sqrt(data.ended))
	return f
}

// distance is the Kolmogorov–Smirnov statistic. The deviations of several
// clocks are averaged at each age, by their numbers of gaps.
func (s sample) distance(law Law) (largest float64) {
	type change struct {
		deviation
		part int
	}
	var changes []change
	var total float64
	for part, g := range s {
		ended, open := g.totals()
		total += ended.Count + open.Count
		for _, d := range g.deviations(law) {
			changes = append(changes, change{deviation{d.age, d.by * (ended.Count + open.Count)}, part})
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.age, b.age) })
	latest, sum := make([]float64, len(s)), 0.0
	for _, c := range changes {
		sum += c.by - latest[c.part]
		latest[c.part] = c.by
		largest = max(largest, math.Abs(sum)/total)
	}
	return largest
}

// maximize runs Nelder–Mead from start, and never returns a worse point.
func maximize(f func([]float64) float64, start []float64, tolerance float64) []float64 {
	loss := func(x []float64) float64 {
		if value := f(x); value >= -math.MaxFloat64 {
			return -value
		}
		return math.MaxFloat64
	}
	result, err := optimize.Minimize(optimize.Problem{Func: loss}, start, &optimize.Settings{
		FuncEvaluations: 2000,
		Converger:       &optimize.FunctionConverge{Absolute: tolerance, Iterations: 10 * len(start)},
	}, &optimize.NelderMead{SimplexSize: 0.2})
	if err != nil || result.F > loss(start) {
		return start
	}
	return result.X
}
