package generate

import (
	"math"
	"strings"

	"github.com/cachecost/cachecost/trace/usage"
)

// Law names a family of gap laws.
type Law string

// The gap laws.
const (
	Exponential      Law = "exponential" // Poisson requests
	Lomax            Law = "lomax"       // Pareto of the second kind
	Weibull          Law = "weibull"
	Hyperexponential Law = "hyperexponential"
	Uniform          Law = "uniform" // from 0 to twice the mean
)

// Gaps is the shape of the law of an object's gaps. It has no scale: each
// object stretches it so that the mean gap is one over its rate. The zero Gaps
// is [Exponential].
type Gaps struct {
	Law Law
	// Shape is above 1 for [Lomax], and from 0.05 to 1000 for [Weibull].
	Shape float64
	// Phases are the parts of a [Hyperexponential].
	Phases []Phase
}

// Phase is one exponential of a mixture. Both numbers are above 0, and only
// their ratios to those of the other phases matter.
type Phase struct {
	Weight float64
	Mean   float64
}

const minWeibullShape, maxWeibullShape = 0.05, 1000

// ParseGaps reads one of
//
//	poisson (or exponential)
//	lomax:shape=2 (or pareto)
//	weibull:shape=0.5
//	hyperexponential:cv=4
//	hyperexponential:weights=0.9/0.1:means=1/100
//	uniform
//
// The values shown for shape and cv are the defaults. cv is the coefficient of
// variation of two phases that carry equal shares of the mean.
func ParseGaps(text string) (Gaps, error) {
	name, parts := splitLaw(text)
	var g Gaps
	var s *settings
	switch name {
	case "poisson", "exponential":
		g, s = Gaps{Law: Exponential}, parseSettings(parts)
	case "uniform":
		g, s = Gaps{Law: Uniform}, parseSettings(parts)
	case "lomax", "pareto":
		s = parseSettings(parts, "shape")
		g = Gaps{Law: Lomax, Shape: s.number("shape", "2")}
	case "weibull":
		s = parseSettings(parts, "shape")
		g = Gaps{Law: Weibull, Shape: s.number("shape", "0.5")}
	case "hyperexponential", "hyperexp":
		s = parseSettings(parts, "cv", "weights", "means")
		g = Gaps{Law: Hyperexponential, Phases: parsePhases(s)}
	default:
		return Gaps{}, unknownGaps(name)
	}
	if s.err != nil {
		return Gaps{}, usage.Errorf("%s gaps: %w", name, s.err)
	}
	return g, g.Check()
}

func unknownGaps(name string) error {
	return usage.Unknown("gap law", name, []string{"poisson", "lomax", "weibull", "hyperexponential", "uniform"})
}

func parsePhases(s *settings) []Phase {
	if !s.has("weights") && !s.has("means") {
		cv := s.number("cv", "4")
		if cv < 1 || cv > 1e4 {
			s.fail(usage.Errorf("bad value %g for cv: write a number from 1 to 10000", cv))
		}
		rare := (1 - math.Sqrt((cv*cv-1)/(cv*cv+1))) / 2
		return []Phase{{Weight: 1 - rare, Mean: 0.5 / (1 - rare)}, {Weight: rare, Mean: 0.5 / rare}}
	}
	weights, means := s.numbers("weights", ""), s.numbers("means", "")
	if s.has("cv") || len(weights) != len(means) {
		s.fail(usage.Errorf("give either cv, or as many weights as means, as in weights=0.9/0.1:means=1/100"))
		return nil
	}
	phases := make([]Phase, len(weights))
	for i := range phases {
		phases[i] = Phase{Weight: weights[i], Mean: means[i]}
	}
	return phases
}

// Check returns a usage error unless g is a law with a finite mean.
func (g Gaps) Check() error {
	switch g.Law {
	case "", Exponential, Uniform:
	case Lomax:
		if !positive(g.Shape - 1) {
			return usage.Errorf("lomax gaps of shape %g have no mean, so no request rate: choose a shape above 1", g.Shape)
		}
	case Weibull:
		if !(g.Shape >= minWeibullShape && g.Shape <= maxWeibullShape) {
			return usage.Errorf("weibull gaps of shape %g are out of range: choose a shape from %g to %d", g.Shape, minWeibullShape, maxWeibullShape)
		}
	case Hyperexponential:
		weight, mean := g.phaseSums()
		valid := positive(weight) && positive(mean)
		for _, phase := range g.Phases {
			valid = valid && positive(phase.Weight) && positive(phase.Mean*weight/mean)
		}
		if !valid {
			return usage.Errorf("hyperexponential gaps need one phase or more, each with a finite weight and mean above 0")
		}
	default:
		return unknownGaps(string(g.Law))
	}
	return nil
}

// phaseSums returns the sum of the weights, and that of weight × mean.
func (g Gaps) phaseSums() (weight, mean float64) {
	for _, phase := range g.Phases {
		weight += phase.Weight
		mean += phase.Weight * phase.Mean
	}
	return weight, mean
}

func (g Gaps) isPoisson() bool { return g.Law == "" || g.Law == Exponential }

// String writes the law as [ParseGaps] reads it.
func (g Gaps) String() string {
	switch g.Law {
	case "", Exponential:
		return "poisson"
	case Lomax, Weibull:
		return string(g.Law) + ":shape=" + formatNumber(g.Shape)
	case Hyperexponential:
		var weights, means []string
		for _, phase := range g.Phases {
			weights, means = append(weights, formatNumber(phase.Weight)), append(means, formatNumber(phase.Mean))
		}
		return "hyperexponential:weights=" + strings.Join(weights, "/") + ":means=" + strings.Join(means, "/")
	}
	return string(g.Law)
}

// MarshalText implements [encoding.TextMarshaler].
func (g Gaps) MarshalText() ([]byte, error) { return []byte(g.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseGaps].
func (g *Gaps) UnmarshalText(text []byte) (err error) {
	*g, err = ParseGaps(string(text))
	return err
}
