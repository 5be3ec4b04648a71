package classic

import "math"

// sizeModel is AdaptSize's Markov model. It takes objects of nearly the same
// rate and size as one group, so that tuning costs the same on any trace.
type sizeModel struct {
	groups []sizeGroup
	// places finds a group by the leading bits of its rate and size.
	places map[uint32]int
}

// sizeGroup sums the rates and sizes of its objects.
type sizeGroup struct{ objects, rates, sizes float64 }

func (m *sizeModel) reset() {
	if m.places == nil {
		m.places = map[uint32]int{}
	}
	clear(m.places)
	m.groups = m.groups[:0]
}

func (m *sizeModel) add(rate, size float64) {
	// The exponent and two more bits: four groups for each doubling.
	key := uint32(math.Float64bits(rate)>>50<<16 | math.Float64bits(size)>>50)
	place, known := m.places[key]
	if !known {
		place = len(m.groups)
		m.places[key], m.groups = place, append(m.groups, sizeGroup{})
	}
	g := &m.groups[place]
	*g = sizeGroup{g.objects + 1, g.rates + rate, g.sizes + size}
}

// expected returns the bytes held and the hits per interval, when an object is
// admitted with probability a = exp(−size/c) and stays for t intervals after its
// last request. It is then held with probability x/(1+x), for x = a(exp(rate·t) − 1).
//
// That is the paper's steady state, which a tiny c would take for ever to reach.
// So the probability is capped by that of being admitted within a few intervals.
func (m *sizeModel) expected(c, t float64) (bytes, hits float64) {
	const horizon = 4
	for _, g := range m.groups {
		rate, size := g.rates/g.objects, g.sizes/g.objects
		x := math.Exp(rate*t-size/c) * -math.Expm1(-rate*t)
		held := min(1/(1+1/x), -math.Expm1(-horizon*rate*math.Exp(-size/c)))
		bytes += held * g.sizes
		hits += held * g.rates
	}
	return bytes, hits
}

// hits returns the hits per interval at the t that fills the cache.
func (m *sizeModel) hits(c, capacity float64) (hits float64) {
	low, high := math.Log(1e-10), math.Log(1e10)
	for range 20 {
		middle := (low + high) / 2
		if bytes, fitting := m.expected(c, math.Exp(middle)); bytes > capacity {
			high = middle
		} else {
			low, hits = middle, fitting
		}
	}
	return hits
}

// bestC scans log₂ c, and refines the best step by golden-section search. A tie goes to the larger c.
func (m *sizeModel) bestC(capacity float64) float64 {
	const lowest, step = 2, 2
	hits := func(log2c float64) float64 { return m.hits(math.Exp2(log2c), capacity) }
	highest := max(math.Ceil(math.Log2(capacity))+step, lowest)
	best, most := highest, hits(highest)
	for x := highest - step; x >= lowest; x -= step {
		if h := hits(x); h > most {
			best, most = x, h
		}
	}
	far, near := max(best-step, lowest), min(best+step, highest)
	for range 12 {
		// Probe the wider side of the best point so far.
		if math.Abs(near-best) > math.Abs(far-best) {
			far, near = near, far
		}
		x := best + (far-best)/(math.Phi*math.Phi)
		if h := hits(x); h > most {
			near, best, most = best, x, h
		} else {
			far = x
		}
	}
	return math.Exp2(best)
}
