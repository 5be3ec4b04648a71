// Package irm holds what can be computed of a cache under the independent
// reference model, in which each request picks its object afresh with fixed
// odds. It follows Neglia, Carra and Michiardi, "Cache policies for linear
// utility maximization" (2017).
//
// A cost is normalised: the share of the cost with no cache. Where no request
// costs anything, it is 0.
package irm

import (
	"math"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Object is an entry of a catalogue. Its fields are finite, and 0 or more.
type Object struct {
	// Rate is the object's requests per unit of time. Any unit will do, as
	// will a probability or a count; times come out in the same unit.
	Rate float64
	Size units.Bytes
	// Cost is the price of one miss.
	Cost float64
}

// worth is the cost per unit of time that holding the object saves.
func (o Object) worth() float64 { return o.Rate * o.Cost }

// totalWorth checks a problem, and returns its cost per unit of time with no cache.
func totalWorth(objects []Object, capacity units.Bytes) (float64, error) {
	if capacity < 0 {
		return 0, usage.Errorf("the capacity is %d: give 0 or more", capacity)
	}
	total, footprint := 0.0, units.Bytes(0)
	for i, o := range objects {
		total, footprint = total+o.worth(), footprint+o.Size
		if !(o.Rate >= 0 && o.Cost >= 0 && total <= math.MaxFloat64) || o.Size < 0 || footprint < 0 {
			return 0, usage.Errorf("object %d has rate %g, size %d and cost %g: these and their sums must be finite, and 0 or more", i, o.Rate, o.Size, o.Cost)
		}
	}
	return total, nil
}

// costLeft returns the normalised cost of saving part of the total.
func costLeft(saved, total float64) float64 {
	if total == 0 {
		return 0
	}
	return max(1-saved/total, 0)
}
