package fit

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Weibull has S(t) = exp(−(t/Scale)^Shape), with Scale above 0 and Shape from
// 0.02 to 50. A Shape below 1 is bursty, and its hazard at age 0 is +Inf.
type Weibull struct{ Shape, Scale float64 }

// Beyond these shapes the mean or the powers of an age leave the range of a float.
const leastWeibullShape, mostWeibullShape = 0.02, 50

// Name implements [Law].
func (Weibull) Name() string { return "weibull" }

// Parameters implements [Law].
func (w Weibull) Parameters() Parameters { return Parameters{"shape": w.Shape, "scale": w.Scale} }

// LogSurvival implements [Law].
func (w Weibull) LogSurvival(t float64) float64 { return -math.Pow(t/w.Scale, w.Shape) }

// Hazard implements [Law].
func (w Weibull) Hazard(t float64) float64 {
	return w.Shape / w.Scale * math.Pow(t/w.Scale, w.Shape-1)
}

// AgeAtHazard implements [FallingLaw].
func (w Weibull) AgeAtHazard(y float64) float64 {
	return w.Scale * math.Pow(y*w.Scale/w.Shape, 1/(w.Shape-1))
}

// Held implements [Law].
func (w Weibull) Held(t float64) float64 {
	switch x := -w.LogSurvival(t); {
	case x < 1e-17: // S is 1 to the last digit, and x may have underflowed
		return t
	case math.IsInf(x, 1):
		return w.Mean()
	default:
		return w.Mean() * mathext.GammaIncReg(1/w.Shape, x)
	}
}

// Tail implements [Law].
func (w Weibull) Tail(t float64) float64 {
	switch x := -w.LogSurvival(t); {
	case x < 1e-17:
		return w.Mean() - t
	case math.IsInf(x, 1):
		return 0
	default:
		return w.Mean() * mathext.GammaIncRegComp(1/w.Shape, x)
	}
}

// Mean implements [Law].
func (w Weibull) Mean() float64 { return w.Scale * math.Gamma(1+1/w.Shape) }

// Scaled implements [Law].
func (w Weibull) Scaled(factor float64) Law { return Weibull{w.Shape, w.Scale * factor} }

// Trend implements [Law].
func (w Weibull) Trend() Trend {
	switch {
	case w.Shape < 1:
		return Falling
	case w.Shape > 1:
		return Rising
	}
	return Constant
}

func newWeibull(r *reader) Law {
	w := Weibull{r.number("shape", 0.5), r.number("scale", 1)}
	r.require(w.Shape >= leastWeibullShape && w.Shape <= mostWeibullShape, "shape must be from 0.02 to 50")
	return w
}
