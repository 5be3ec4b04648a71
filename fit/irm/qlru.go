package irm

import (
	"math"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Prediction is the long-run state of a cache.
type Prediction struct {
	// CharacteristicTime is how long an object lasts without a hit. It is +Inf if nothing is ever evicted.
	CharacteristicTime float64
	HitRatio, Cost     float64
	// MeanOccupancy is in bytes.
	MeanOccupancy float64
}

// PredictQLRU predicts an LRU cache that stores a missed object with
// probability admit(object); a constant 1 gives plain LRU. It uses the
// characteristic-time approximation, which is good when the cache holds many objects.
func PredictQLRU(objects []Object, capacity units.Bytes, admit func(Object) float64) (Prediction, error) {
	total, err := totalWorth(objects, capacity)
	if err != nil {
		return Prediction{}, err
	}
	q := make([]float64, len(objects))
	requests, storable := 0.0, units.Bytes(0)
	for i, o := range objects {
		requests += o.Rate
		if o.Size == 0 || o.Size > capacity || o.Rate == 0 {
			continue
		}
		if q[i] = admit(o); !(q[i] >= 0 && q[i] <= 1) {
			return Prediction{}, usage.Errorf("object %d is admitted with probability %g: give one from 0 to 1", i, q[i])
		} else if q[i] > 0 {
			storable += o.Size
		}
	}
	at := func(t float64) Prediction {
		p, saved := Prediction{CharacteristicTime: t}, 0.0
		for i, o := range objects {
			if h := held(o, q[i], t); h > 0 {
				p.HitRatio += h * o.Rate / requests
				p.MeanOccupancy += h * float64(o.Size)
				saved += h * o.worth()
			}
		}
		p.Cost = costLeft(saved, total)
		return p
	}
	if storable <= capacity {
		return at(math.Inf(1)), nil
	}
	// Occupancy grows with the time, so bisect on its logarithm, over all that a float can hold.
	lo, hi := -700.0, 700.0
	for hi-lo > 1e-9 {
		if middle := (lo + hi) / 2; at(math.Exp(middle)).MeanOccupancy < float64(capacity) {
			lo = middle
		} else {
			hi = middle
		}
	}
	return at(math.Exp(lo)), nil
}

// held returns the chance that an object is cached, when it lasts for t without a hit.
func held(o Object, q, t float64) float64 {
	switch {
	case o.Size == 0 && o.Rate > 0:
		return 1
	case q == 0:
		return 0
	}
	return 1 / (1 + 1/(q*math.Expm1(o.Rate*t)))
}
