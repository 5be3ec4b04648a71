package generate

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// poisson is the sum of the objects' Poisson processes: one process at the
// total rate, whose requests choose their object independently. It keeps
// nothing for an object.
type poisson struct {
	random  *rand.Rand
	ranks   zipf
	meanGap float64 // nanoseconds
	now     time.Duration
}

func (p *poisson) next() (time.Duration, uint32) {
	p.now = later(p.now, p.random.ExpFloat64()*p.meanGap)
	return p.now, p.ranks.draw(p.random)
}

// later adds nanoseconds to now. Past the end of the clock it returns [units.Forever].
func later(now time.Duration, nanoseconds float64) time.Duration {
	if nanoseconds < float64(units.Forever) {
		return units.After(now, time.Duration(nanoseconds+0.5))
	}
	return units.Forever
}

// zipf draws ranks from 1 to n with chances as rank^−exponent, exactly and in
// constant time, by the rejection-inversion of Hörmann and Derflinger (1996).
// The standard library's version needs an exponent above 1.
type zipf struct {
	exponent, n float64
	// A uniform draw between low and high is turned into a rank by inverting area.
	low, high float64
	// A draw within squeeze of its rank is accepted without a test.
	squeeze float64
}

func newZipf(n int, exponent float64) zipf {
	z := zipf{exponent: exponent, n: float64(n)}
	z.low, z.high = z.area(1.5)-1, z.area(z.n+0.5)
	z.squeeze = 2 - z.inverse(z.area(2.5)-math.Pow(2, -exponent))
	return z
}

// area is the integral of t^−exponent from 1 to x.
func (z *zipf) area(x float64) float64 {
	if z.exponent == 1 {
		return math.Log(x)
	}
	return math.Expm1((1-z.exponent)*math.Log(x)) / (1 - z.exponent)
}

func (z *zipf) inverse(area float64) float64 {
	if z.exponent == 1 {
		return math.Exp(area)
	}
	return math.Exp(math.Log1p(max(-1, (1-z.exponent)*area)) / (1 - z.exponent))
}

func (z *zipf) draw(random *rand.Rand) uint32 {
	for {
		u := z.low + random.Float64()*(z.high-z.low)
		x := z.inverse(u)
		rank := min(max(math.Floor(x+0.5), 1), z.n)
		if rank-x <= z.squeeze || u >= z.area(rank+0.5)-math.Pow(rank, -z.exponent) {
			return uint32(rank)
		}
	}
}
