// Package fit is the mathematics of traffic: laws of the gap between two
// requests for an object, their fitting by maximum likelihood, popularity, and
// the [Model] of a trace. The packages below it turn a model into timers.
//
// Times are seconds and rates are per second. In a trace without timestamps a
// second is one request.
package fit

import (
	"fmt"
	"math"
)

// Law is the distribution of the gap X between two requests for one object.
// A law never changes. Its methods take any age t from 0 to +Inf, both
// included, and never return NaN. [NewLaw] checks parameters;
// a law written as a literal must keep to the ranges in its comment.
type Law interface {
	// Name and Parameters are what [NewLaw] builds the law from.
	Name() string
	Parameters() Parameters
	// LogSurvival returns ln S(t), where S(t) = P(X > t).
	LogSurvival(t float64) float64
	// Hazard returns the rate of requests at age t: the density over S(t).
	Hazard(t float64) float64
	// Held returns G(t) = E[min(X, t)], the mean time for which a timer t holds the object.
	Held(t float64) float64
	// Tail returns the integral of S from t on: Mean − Held(t), but accurate far out.
	Tail(t float64) float64
	// Mean returns E[X], which may be +Inf.
	Mean() float64
	// Scaled returns the law of factor·X, for a finite factor above 0.
	Scaled(factor float64) Law
	// Trend says how the hazard changes with age.
	Trend() Trend
}

// Parameters holds a law's parameters by name.
type Parameters map[string]float64

// Trend is the way a hazard changes with age.
type Trend int

// The trends.
const (
	Irregular Trend = iota // it may rise and fall
	Falling                // bursty; such a law is a [FallingLaw]
	Constant               // Poisson
	Rising                 // more regular than Poisson
)

// FallingLaw is a law whose hazard can be inverted when its trend is [Falling].
type FallingLaw interface {
	Law
	// AgeAtHazard returns the age at which the hazard has fallen to y: 0 if it
	// starts at or below y, and +Inf if it never gets there.
	AgeAtHazard(y float64) float64
}

// Survival returns P(X > t).
func Survival(law Law, t float64) float64 { return math.Exp(law.LogSurvival(t)) }

// CDF returns P(X ≤ t): the chance that a timer t gives a hit.
func CDF(law Law, t float64) float64 { return 0 - math.Expm1(law.LogSurvival(t)) }

// Quantile returns the age by which a share p of the gaps has ended, or +Inf if it never does.
func Quantile(law Law, p float64) float64 {
	if p <= 0 {
		return 0
	}
	level := math.Log1p(-min(p, 1))
	return firstAge(func(t float64) bool { return law.LogSurvival(t) <= level })
}

// WithRate returns the law of the same shape whose mean gap is 1/rate.
func WithRate(law Law, rate float64) (Law, error) {
	mean := law.Mean()
	if math.IsInf(mean, 1) {
		return nil, fmt.Errorf("this %s law has no finite mean gap, so it cannot be given a request rate: choose a lighter tail (a Lomax shape above 1)", law.Name())
	}
	factor := 1 / (rate * mean)
	if !positive(factor) {
		return nil, fmt.Errorf("this %s law cannot be given the request rate %g: choose a finite rate above 0", law.Name(), rate)
	}
	return law.Scaled(factor), nil
}

// firstAge returns the least age from which reached holds, or +Inf. It bisects
// on the bits of a float, whose order is that of the positive numbers.
func firstAge(reached func(t float64) bool) float64 {
	const oldest = 1e300
	if !reached(oldest) {
		return math.Inf(1)
	}
	lo, hi := uint64(0), math.Float64bits(oldest)
	for hi-lo > 1 {
		if mid := lo + (hi-lo)/2; reached(math.Float64frombits(mid)) {
			hi = mid
		} else {
			lo = mid
		}
	}
	return math.Float64frombits(hi)
}

// positive reports whether x is finite and above 0.
func positive(x float64) bool { return x > 0 && x <= math.MaxFloat64 }
