package hierarchy

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/trace/units"
)

// Stream is the Poisson requests for one object at a lone cache. There the hit
// probability is also the share of time held, and only the delay's mean matters.
type Stream struct {
	Rate  float64 // per second, above 0
	Delay units.Seconds
	// FixedTimer is set if the timer is a constant, not the mean of an exponential draw.
	FixedTimer bool
}

// Timer returns the timer that gives a hit probability from 0 to 1.
func (s Stream) Timer(hit float64) units.Seconds {
	hitsPerStay := (1 + s.Rate*float64(s.Delay)) * odds(hit)
	if s.FixedTimer {
		hitsPerStay = math.Log1p(hitsPerStay)
	}
	return units.Seconds(hitsPerStay / s.Rate)
}

func odds(p float64) float64 { return p / (1 - p) }

// Share returns the hit probability that an object is worth at a price per
// byte held: min(1, (weight/(price × size))^(1/α)).
func Share(alpha, weight, size, price float64) float64 {
	switch ratio := weight / (price * size); {
	case ratio >= 1:
		return 1
	case alpha == 1:
		return ratio
	default:
		return math.Pow(ratio, 1/alpha)
	}
}

// WaterFill returns the hit probabilities that maximise Σ weight × [Utility] in
// one cache with Σ size × probability at most capacity, and the price at which
// each is its [Share]. Weights and sizes are above 0. If all fit, the price is
// the highest at which all are held.
func WaterFill(alpha float64, weights, sizes []float64, capacity float64) (held []float64, price float64) {
	held = make([]float64, len(weights))
	return held, waterFill(alpha, weights, sizes, capacity, held)
}

func waterFill(alpha float64, weights, sizes []float64, capacity float64, held []float64) (price float64) {
	const nearlyGreedy = 0.01 // below this α, the powers leave the range of a float64
	switch {
	case floats.Sum(sizes) <= capacity:
		price = math.Inf(1)
		for i := range held {
			held[i], price = 1, min(price, weights[i]/sizes[i])
		}
		return price
	case alpha < nearlyGreedy || capacity <= 0:
		return fillDensestFirst(weights, sizes, capacity, held)
	}
	// Until the end, held[i] is the object's share at the trial price, or else whole.
	const whole = -1
	clear(held)
	for wanted := 0.0; ; {
		if wanted < 1e-100 {
			price, wanted = trialShares(alpha, weights, sizes, held)
		}
		scale, clipped := capacity/wanted, false
		wanted = 0
		for i, share := range held {
			if share*scale > 1 {
				held[i], capacity, clipped = whole, capacity-sizes[i], true
			} else if share != whole {
				wanted += share * sizes[i]
			}
		}
		if !clipped {
			for i, share := range held {
				if held[i] = share * max(scale, 0); share == whole {
					held[i] = 1
				}
			}
			return price / math.Pow(max(scale, 1e-30), alpha)
		}
	}
}

// trialShares prices the objects not yet held whole so that the densest has share 1.
func trialShares(alpha float64, weights, sizes, held []float64) (price, wanted float64) {
	for i, share := range held {
		if share >= 0 {
			price = max(price, weights[i]/sizes[i])
		}
	}
	for i, share := range held {
		if share >= 0 {
			held[i] = Share(alpha, weights[i], sizes[i], price)
			wanted += held[i] * sizes[i]
		}
	}
	return price, wanted
}

func fillDensestFirst(weights, sizes []float64, capacity float64, held []float64) (price float64) {
	clear(held)
	for _, i := range byFalling(len(weights), func(i int) float64 { return weights[i] / sizes[i] }) {
		held[i], price = min(1, capacity/sizes[i]), weights[i]/sizes[i]
		if capacity -= sizes[i]; capacity <= 0 {
			break
		}
	}
	return price
}

// byFalling returns 0 to n−1 in falling order of key, ties in their own order.
func byFalling(n int, key func(int) float64) []int {
	order, keys := make([]int, n), make([]float64, n)
	for i := range order {
		order[i], keys[i] = i, key(i)
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(keys[b], keys[a]), a-b) })
	return order
}
