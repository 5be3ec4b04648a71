package classes

import (
	"math"
	"math/bits"
)

// Bins is the number of age bins. Ages 0 to 3 have one each; from there on a
// bin is half an octave. The last holds every age from about 2^48 ticks.
const Bins = 96

// Bin returns the bin that holds an age.
func Bin(age Ticks) int {
	shift := max(bits.Len64(uint64(age)), 2) - 2
	return min(2*shift+int(age>>(shift&63)), Bins-1)
}

// Edge returns the first age of a bin, for bins from 0 to [Bins].
func Edge(bin int) Ticks {
	if bin < 2 {
		return Ticks(bin)
	}
	return Ticks(2+bin&1) << (bin/2 - 1)
}

func width(bin int) float64 { return float64(Edge(bin+1) - Edge(bin)) }

// Curve holds a rate, in requests a tick, for each bin of age.
type Curve [Bins]float64

// Index returns the Gittins index of a hazard that is constant within each
// bin: from the start of a bin on, the most requests for each tick held that
// any timer can reach. It equals the hazard wherever that only falls. Timers
// end within the first bins bins, and later bins get 0.
func (hazard *Curve) Index(bins int) Curve {
	// Walking back from the oldest age, the stack holds the edges of the concave
	// hull of (time held, chance of a request), each given survival to its start.
	type edge struct{ hit, held float64 }
	var (
		index Curve
		hull  [Bins]edge
		n     int
	)
	for b := min(bins, Bins) - 1; b >= 0; b-- {
		e := edge{-math.Expm1(-hazard[b] * width(b)), width(b)}
		if e.hit > 0 {
			e.held = e.hit / hazard[b]
		}
		for ; n > 0 && hull[n-1].hit*e.held > e.hit*hull[n-1].held; n-- {
			alive := 1 - e.hit
			e = edge{e.hit + alive*hull[n-1].hit, e.held + alive*hull[n-1].held}
		}
		hull[n] = e
		n++
		index[b] = e.hit / e.held
	}
	return index
}

// Until returns, for a timer that ends at an age, the chance of a request
// before then and the mean ticks held.
func (hazard *Curve) Until(age float64) (hit, held float64) {
	for b := 0; b < Bins && float64(Edge(b)) < age; b++ {
		span := min(width(b), age-float64(Edge(b)))
		p := -math.Expm1(-hazard[b] * span)
		if p > 0 {
			span = p / hazard[b]
		}
		hit, held = hit+(1-hit)*p, held+(1-hit)*span
	}
	return hit, held
}
