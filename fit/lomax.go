package fit

import "math"

// Lomax is the Pareto law of the second kind, which Ferragut et al. call Pareto:
// S(t) = (1 + t/Scale)^−Shape, both above 0. With Shape 1 or less it has no mean.
type Lomax struct{ Shape, Scale float64 }

// Name implements [Law].
func (Lomax) Name() string { return "lomax" }

// Parameters implements [Law].
func (l Lomax) Parameters() Parameters { return Parameters{"shape": l.Shape, "scale": l.Scale} }

// LogSurvival implements [Law].
func (l Lomax) LogSurvival(t float64) float64 { return -l.Shape * math.Log1p(t/l.Scale) }

// Hazard implements [Law].
func (l Lomax) Hazard(t float64) float64 { return l.Shape / (l.Scale + t) }

// AgeAtHazard implements [FallingLaw].
func (l Lomax) AgeAtHazard(y float64) float64 { return max(0, l.Shape/y-l.Scale) }

// Held implements [Law].
func (l Lomax) Held(t float64) float64 {
	logAge := math.Log1p(t / l.Scale)
	if l.Shape == 1 {
		return l.Scale * logAge
	}
	return -l.Scale * math.Expm1((1-l.Shape)*logAge) / (l.Shape - 1)
}

// Tail implements [Law].
func (l Lomax) Tail(t float64) float64 {
	switch {
	case math.IsInf(t, 1):
		return 0
	case l.Shape <= 1:
		return math.Inf(1)
	}
	return l.Mean() * math.Exp((1-l.Shape)*math.Log1p(t/l.Scale))
}

// Mean implements [Law].
func (l Lomax) Mean() float64 {
	if l.Shape <= 1 {
		return math.Inf(1)
	}
	return l.Scale / (l.Shape - 1)
}

// Scaled implements [Law].
func (l Lomax) Scaled(factor float64) Law { return Lomax{l.Shape, l.Scale * factor} }

// Trend implements [Law].
func (Lomax) Trend() Trend { return Falling }

func newLomax(r *reader) Law { return Lomax{r.number("shape", 2), r.number("scale", 1)} }
