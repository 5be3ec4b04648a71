package fit

import "math"

// Uniform spreads gaps evenly from 0 to Max, which is above 0. Ferragut et al.
// use it as an example of a rising hazard. It is never fitted.
type Uniform struct{ Max float64 }

// Name implements [Law].
func (Uniform) Name() string { return "uniform" }

// Parameters implements [Law].
func (u Uniform) Parameters() Parameters { return Parameters{"max": u.Max} }

// LogSurvival implements [Law].
func (u Uniform) LogSurvival(t float64) float64 { return math.Log1p(-min(t/u.Max, 1)) }

// Hazard implements [Law]. It is +Inf from Max on.
func (u Uniform) Hazard(t float64) float64 { return 1 / max(u.Max-t, 0) }

// Held implements [Law].
func (u Uniform) Held(t float64) float64 {
	t = min(t, u.Max)
	return t * (1 - t/(2*u.Max))
}

// Tail implements [Law].
func (u Uniform) Tail(t float64) float64 {
	left := max(u.Max-t, 0)
	return left * (left / (2 * u.Max))
}

// Mean implements [Law].
func (u Uniform) Mean() float64 { return u.Max / 2 }

// Scaled implements [Law].
func (u Uniform) Scaled(factor float64) Law { return Uniform{u.Max * factor} }

// Trend implements [Law].
func (Uniform) Trend() Trend { return Rising }

func newUniform(r *reader) Law { return Uniform{r.number("max", 2)} }
