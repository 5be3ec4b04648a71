package fit

import "math"

// Exponential is the gap of Poisson traffic: S(t) = exp(−Rate·t), with Rate above 0.
type Exponential struct{ Rate float64 }

// Name implements [Law].
func (Exponential) Name() string { return "exponential" }

// Parameters implements [Law].
func (e Exponential) Parameters() Parameters { return Parameters{"rate": e.Rate} }

// LogSurvival implements [Law].
func (e Exponential) LogSurvival(t float64) float64 { return -e.Rate * t }

// Hazard implements [Law].
func (e Exponential) Hazard(float64) float64 { return e.Rate }

// Held implements [Law].
func (e Exponential) Held(t float64) float64 { return -math.Expm1(-e.Rate*t) / e.Rate }

// Tail implements [Law].
func (e Exponential) Tail(t float64) float64 { return math.Exp(-e.Rate*t) / e.Rate }

// Mean implements [Law].
func (e Exponential) Mean() float64 { return 1 / e.Rate }

// Scaled implements [Law].
func (e Exponential) Scaled(factor float64) Law { return Exponential{e.Rate / factor} }

// Trend implements [Law].
func (Exponential) Trend() Trend { return Constant }

func newExponential(r *reader) Law { return Exponential{r.number("rate", 1)} }
