package fit

import (
	"cmp"
	"math"
	"slices"
	"strconv"
)

// Hyperexponential draws each gap from one of several exponential phases:
// S(t) = Σ Weight·exp(−Rate·t). It has one phase or more, whose weights sum to 1.
// Its parameters are weight1, rate1, weight2, rate2 and so on.
type Hyperexponential struct{ Phases []Phase }

// Phase is a part of a [Hyperexponential]. Both fields are above 0.
type Phase struct{ Weight, Rate float64 }

// Name implements [Law].
func (Hyperexponential) Name() string { return "hyperexponential" }

// Parameters implements [Law].
func (h Hyperexponential) Parameters() Parameters {
	p := Parameters{}
	for j, phase := range h.Phases {
		p[numbered("weight", j)], p[numbered("rate", j)] = phase.Weight, phase.Rate
	}
	return p
}

// relative returns the lowest rate, and S(t) and the density, both over
// exp(−slowest·t) so that they cannot underflow.
func (h Hyperexponential) relative(t float64) (slowest, survival, density float64) {
	slowest = math.Inf(1)
	for _, p := range h.Phases {
		slowest = min(slowest, p.Rate)
	}
	for _, p := range h.Phases {
		term := p.Weight
		if p.Rate > slowest {
			term *= math.Exp((slowest - p.Rate) * t)
		}
		survival += term
		density += term * p.Rate
	}
	return slowest, survival, density
}

// LogSurvival implements [Law].
func (h Hyperexponential) LogSurvival(t float64) float64 {
	ended := 0.0
	for _, p := range h.Phases {
		ended -= p.Weight * math.Expm1(-p.Rate*t)
	}
	if ended < 0.5 {
		return math.Log1p(-ended)
	}
	slowest, survival, _ := h.relative(t)
	return math.Log(survival) - slowest*t
}

// Hazard implements [Law].
func (h Hyperexponential) Hazard(t float64) float64 {
	_, survival, density := h.relative(t)
	return density / survival
}

// AgeAtHazard implements [FallingLaw].
func (h Hyperexponential) AgeAtHazard(y float64) float64 {
	slowest, _, first := h.relative(0)
	switch {
	case first <= y:
		return 0
	case slowest >= y:
		return math.Inf(1)
	case len(h.Phases) == 2:
		fast, slow := h.Phases[0], h.Phases[1]
		if fast.Rate < slow.Rate {
			fast, slow = slow, fast
		}
		return max(0, math.Log(fast.Weight*(fast.Rate-y)/(slow.Weight*(y-slow.Rate)))/(fast.Rate-slow.Rate))
	}
	return firstAge(func(t float64) bool { return h.Hazard(t) <= y })
}

// Held implements [Law].
func (h Hyperexponential) Held(t float64) (held float64) {
	for _, p := range h.Phases {
		held += p.Weight * Exponential{p.Rate}.Held(t)
	}
	return held
}

// Tail implements [Law].
func (h Hyperexponential) Tail(t float64) (tail float64) {
	for _, p := range h.Phases {
		tail += p.Weight * Exponential{p.Rate}.Tail(t)
	}
	return tail
}

// Mean implements [Law].
func (h Hyperexponential) Mean() float64 { return h.Tail(0) }

// Scaled implements [Law].
func (h Hyperexponential) Scaled(factor float64) Law {
	phases := slices.Clone(h.Phases)
	for j := range phases {
		phases[j].Rate /= factor
	}
	return Hyperexponential{phases}
}

// Trend implements [Law].
func (h Hyperexponential) Trend() Trend {
	if slices.ContainsFunc(h.Phases, func(p Phase) bool { return p.Rate != h.Phases[0].Rate }) {
		return Falling
	}
	return Constant
}

// newHyperexponential lets the last weight be left out.
func newHyperexponential(r *reader) Law {
	phases := []Phase{{r.number("weight1", 0.9), r.number("rate1", 10)}}
	sum := phases[0].Weight
	for j := 1; r.has(numbered("rate", j)) || j == 1 && sum < 1; j++ {
		phases = append(phases, Phase{r.number(numbered("weight", j), 1-sum), r.number(numbered("rate", j), 0.1)})
		sum += phases[j].Weight
	}
	r.require(math.Abs(sum-1) < 1e-9, "the weights must sum to 1")
	return fastestFirst(phases)
}

func fastestFirst(phases []Phase) Hyperexponential {
	slices.SortStableFunc(phases, func(a, b Phase) int { return cmp.Compare(b.Rate, a.Rate) })
	return Hyperexponential{phases}
}

// numbered names entry i of a list of parameters, counting from 1.
func numbered(name string, i int) string { return name + strconv.Itoa(i+1) }
