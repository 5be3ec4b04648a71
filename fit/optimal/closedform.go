package optimal

import (
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/usage"
)

// LomaxZipf is the paper's solved case: objects of size 1 whose rates follow
// Zipf's law and sum to 1, with Lomax gaps of one shape.
type LomaxZipf struct {
	// Shape is above 1, and Zipf is 0 or more.
	Shape, Zipf float64
	Objects     int64
	Capacity    float64
}

// workload returns the case in the form that [Solve] takes.
func (c LomaxZipf) workload() (*fit.Workload, error) {
	law, err := fit.NewLaw("lomax", fit.Parameters{"shape": c.Shape})
	if err == nil {
		err = checkCapacity(c.Capacity)
	}
	if err != nil {
		return nil, err
	}
	return fit.Zipf(c.Objects, c.Zipf, 1, law)
}

// Exact returns what [Solve] finds for this case, in one pass and with no search.
func (c LomaxZipf) Exact() (*Solution, error) {
	w, err := c.workload()
	if err != nil {
		return nil, err
	}
	// An object is absent for the share K·rate^(1−Shape) of the time, or always.
	// The power overflows, so the sum is kept relative to its latest term.
	var objects, sum, last float64
	price := 0.0
	for _, g := range w.Groups {
		objects, sum, last = objects+g.Objects, sum*math.Pow(last/g.Rate, 1-c.Shape)+g.Objects, g.Rate
		if last == w.Groups[0].Rate {
			sum = objects
		}
		if absent := (objects - c.Capacity) / sum; absent > 0 && absent <= 1 {
			price = c.Shape / (c.Shape - 1) * g.Rate * math.Pow(absent, 1/(c.Shape-1))
		}
	}
	timers := make([]Timer, len(w.Groups))
	for i, g := range w.Groups {
		if c.Capacity > 0 {
			timers[i] = fixed{w.Gaps(g)}.at(max(0, c.Shape/price-(c.Shape-1)/g.Rate)).timer()
		}
	}
	s := summarize(w, timers)
	s.Price = price
	return s, nil
}

// Fluid is the limit of a [LomaxZipf] as objects and capacity grow in proportion.
type Fluid struct {
	// HitRatio and StaticHitRatio are those of the optimal and the static policy.
	HitRatio       float64 `json:"hit_ratio"`
	StaticHitRatio float64 `json:"static_hit_ratio"`
	// Estimate corrects HitRatio roughly for the finite number of objects. It is nil unless Zipf is below 1.
	Estimate *float64 `json:"finite_estimate"`
	// Timed is the share of the objects with a timer above 0.
	Timed float64 `json:"share_with_timer"`
	// Variance is that of the occupancy, for each object.
	Variance float64 `json:"variance_per_object"`

	power, edge float64 // an object at edge or beyond is never held
	flat        float64 // the occupancy of all, if power is 0
}

// Fluid returns the limit, for a capacity above 0 and below the number of objects.
func (c LomaxZipf) Fluid() (Fluid, error) {
	share, alpha, beta := c.Capacity/float64(c.Objects), c.Shape, c.Zipf
	if !(alpha > 1 && alpha <= 1e6 && beta >= 0 && beta <= 1e6 && share > 0 && share < 1) {
		return Fluid{}, usage.Errorf("the fluid limit needs a shape above 1, a Zipf exponent of 0 or more, and a size above 0 and below the number of objects")
	}
	g := beta * (alpha - 1)
	f := Fluid{HitRatio: 1, StaticHitRatio: 1, Timed: 1, power: g, flat: share}
	var limit float64
	if critical := g / (1 + g); share < critical {
		f.Timed, f.edge, f.Variance = share/critical, share/critical, share/(2*g+1)
		limit = math.Pow(f.Timed, 1-beta) * alpha * beta / (alpha*beta + 1 - beta)
	} else {
		kappa := (1 - share) * (1 + g)
		f.edge, f.Variance = math.Pow(kappa, -1/g), 1-share-kappa*kappa/(2*g+1)
		limit = 1 - (1-beta)*(1-share)*math.Pow(kappa, 1/(alpha-1))
	}
	if beta < 1 {
		q := math.Pow(2*float64(c.Objects), 1-beta)
		f.HitRatio, f.StaticHitRatio = limit, math.Pow(share, 1-beta)
		f.Estimate = new((q*limit - (1+beta)*math.Exp2(-beta)) / (q - 1))
	}
	return f, nil
}

// Occupancy returns the share of the time for which an object is held, given its rank over the number of objects.
func (f Fluid) Occupancy(place float64) float64 {
	if f.power == 0 {
		return f.flat
	}
	return max(0, 1-math.Pow(place/f.edge, f.power))
}
