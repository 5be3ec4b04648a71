// Package staged is the mathematics of the staged TTL policy R_k of Berger,
// Henningsen, Ciucu and Schmitt (2015).
//
// A cached object is in one of k stages, and stage j has the timer T·r^(j−1).
// A miss enters stage 1, a hit climbs a stage, and a timer that ends drops
// one. Dropping from stage 1 is the eviction. [Solve] chooses T for a
// capacity, and [Network.Solve] follows the misses through several caches.
package staged

import (
	"math"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/usage"
)

// Limits on a [Policy].
const (
	MaxStages = 16
	MaxRatio  = 1000
	maxPhases = 1000
)

// Law is the law of the timers: [Fixed], or that many exponential phases in a row (Erlang).
type Law int

// The laws that have names of their own.
const (
	Fixed       Law = 0 // what a real cache and a replay use
	Exponential Law = 1 // what the paper analyses
)

// String writes the law as [Law.UnmarshalText] reads it.
func (l Law) String() string {
	switch l {
	case Fixed:
		return "fixed"
	case Exponential:
		return "exponential"
	}
	return "erlang-" + strconv.Itoa(int(l))
}

// MarshalText implements [encoding.TextMarshaler].
func (l Law) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText reads fixed, exponential or erlang-N.
func (l *Law) UnmarshalText(text []byte) error {
	name := strings.ToLower(string(text))
	count, erlang := strings.CutPrefix(name, "erlang-")
	switch phases, err := strconv.Atoi(count); {
	case name == "fixed":
		*l = Fixed
	case name == "exponential":
		*l = Exponential
	case erlang && err == nil && phases >= 1 && phases <= maxPhases:
		*l = Law(phases)
	default:
		return usage.Errorf("%.40q is not a timer law: write fixed, exponential, or erlang-N with N from 1 to %d", text, maxPhases)
	}
	return nil
}

// Policy is R_k without its first timer T. The paper has a ratio of 10 and 1, 2 or 4 stages.
type Policy struct {
	// Stages is k. One stage is the ordinary TTL cache.
	Stages int `json:"stages"`
	// Ratio is r, each stage's timer over that of the stage below.
	Ratio float64 `json:"ratio"`
	Law   Law     `json:"timer_law"`
}

// validate returns a usage error for a policy outside the limits.
func (p Policy) validate() error {
	switch {
	case p.Stages < 1 || p.Stages > MaxStages:
		return usage.Errorf("a staged cache has 1 to %d stages, not %d", MaxStages, p.Stages)
	case !(p.Ratio >= 1 && p.Ratio <= MaxRatio):
		return usage.Errorf("the ratio between the timers of two stages must be from 1 to %d, not %g", MaxRatio, p.Ratio)
	case p.Law < Fixed || p.Law > maxPhases:
		return usage.Errorf("a timer has 1 to %d phases, not %d", maxPhases, int(p.Law))
	}
	return nil
}

// Timers returns the mean timer of each stage, given that of the first.
func (p Policy) Timers(first float64) []float64 {
	timers := make([]float64, p.Stages)
	for j := range timers {
		timers[j] = first
		first *= p.Ratio
	}
	return timers
}

// Cached returns the long-run probability that an object is cached, which is
// also its hit ratio. Its requests are Poisson with the given rate per second,
// and the first timer is in seconds.
func (p Policy) Cached(rate, timer float64) float64 {
	if rate <= 0 || timer <= 0 {
		return 0
	}
	// Stage j has weight b_1···b_j against 1 for being absent. The products
	// overflow, so they are summed in logs, relative to the largest so far.
	logWeight, largest, sum := 0.0, math.Inf(-1), 0.0
	for j, y := 0, rate*timer; j < p.Stages; j, y = j+1, y*p.Ratio {
		logWeight += p.Law.logOdds(y)
		switch {
		case logWeight > 50:
			return 1
		case logWeight > largest:
			sum, largest = sum*math.Exp(largest-logWeight)+1, logWeight
		case sum > 0:
			sum += math.Exp(logWeight - largest)
		}
	}
	return 1 / (1 + math.Exp(-largest)/sum)
}

// logOdds is ln b: the log odds that a request comes before the timer ends, if y are expected in its mean length.
func (l Law) logOdds(y float64) float64 {
	z := y
	if l != Fixed {
		z = float64(l) * math.Log1p(y/float64(l))
	}
	return z + math.Log(-math.Expm1(-z))
}

// renewal returns the hit ratio of an object with independent gaps under fixed
// timers, and the mean seconds for which each request keeps it cached.
//
// The stage just after a request is a Markov chain that climbs by at most one.
// So the flow up across each level, from stage j alone, equals the flow down
// across it from all the stages above, which gives the weights from the top.
func (p Policy) renewal(gaps fit.Law, first float64) (hit, held float64) {
	var weight, fall [MaxStages]float64 // fall[m] is the time to drop from stage m to below stage j
	timers := p.Timers(first)
	for j := p.Stages - 1; j >= 0; j-- {
		fall[j] = timers[j]
		up, down := fit.CDF(gaps, timers[j]), 0.0
		for m := j + 1; m < p.Stages; m++ {
			fall[m] += timers[j]
			down += weight[m] * fit.Survival(gaps, fall[m])
		}
		if j == p.Stages-1 || up == 0 { // nothing ever climbs past j
			weight = [MaxStages]float64{}
			weight[j] = 1
			continue
		}
		for m := j + 1; m < p.Stages; m++ {
			weight[m] *= up / (up + down)
		}
		weight[j] = down / (up + down)
	}
	for m := range p.Stages {
		hit += weight[m] * fit.CDF(gaps, fall[m])
		held += weight[m] * gaps.Held(fall[m])
	}
	return hit, held
}
