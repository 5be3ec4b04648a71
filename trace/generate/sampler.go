package generate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// sampler draws from a gap law scaled to a mean of 1.
type sampler struct {
	gap func() float64
	// wait is the time to the first request of a process in its steady state.
	// Its density is the survival function of the gap.
	wait func() float64
}

// sampler needs a law that has passed Check.
func (g Gaps) sampler(random *rand.Rand) sampler {
	switch g.Law {
	case Lomax:
		scale := g.Shape - 1
		return sampler{
			gap:  func() float64 { return scale * math.Expm1(random.ExpFloat64()/g.Shape) },
			wait: func() float64 { return scale * math.Expm1(random.ExpFloat64()/(g.Shape-1)) },
		}
	case Weibull:
		power := 1 / g.Shape
		scale := 1 / math.Gamma(1+power)
		// A uniform point of a gap drawn by length, whose k-th power is gamma distributed.
		byLength := distuv.Gamma{Alpha: 1 + power, Beta: 1, Src: random}
		return sampler{
			gap:  func() float64 { return scale * math.Pow(random.ExpFloat64(), power) },
			wait: func() float64 { return scale * math.Pow(byLength.Rand(), power) * random.Float64() },
		}
	case Hyperexponential:
		weight, mean := g.phaseSums()
		draw := func(total float64, share func(Phase) float64) float64 {
			at, left := 0, random.Float64()*total
			for ; at < len(g.Phases)-1 && left >= share(g.Phases[at]); at++ {
				left -= share(g.Phases[at])
			}
			return random.ExpFloat64() * (g.Phases[at].Mean * weight / mean)
		}
		return sampler{
			gap:  func() float64 { return draw(weight, func(p Phase) float64 { return p.Weight }) },
			wait: func() float64 { return draw(mean, func(p Phase) float64 { return p.Weight * p.Mean }) },
		}
	case Uniform:
		return sampler{
			gap:  func() float64 { return 2 * random.Float64() },
			wait: func() float64 { return 2 * (1 - math.Sqrt(random.Float64())) },
		}
	}
	return sampler{gap: random.ExpFloat64, wait: random.ExpFloat64}
}
