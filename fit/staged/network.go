package staged

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/trace/usage"
)

// DefaultMaxStates is the usual limit on the states of a miss stream. Memory
// grows with their square, and time with their cube.
const DefaultMaxStates = 2000

// Cache is a staged cache in a [Network].
type Cache struct {
	Name string
	// Policy has exponential or Erlang timers: fixed ones have no Markov model.
	Policy Policy
	// Timer is the mean of the first timer, in seconds.
	Timer float64
	// Rates holds the Poisson requests a second from the cache's own clients,
	// an entry an object. It is empty for a cache that only serves other caches.
	Rates []float64
	// Parents gives the share of the misses that goes to each named cache, at
	// random. The rest goes to the origin.
	Parents map[string]float64
}

// Network is caches that pass their misses to one another, with no loop.
type Network struct {
	Caches []Cache
	// MaxStates limits the states of any miss stream. 0 means [DefaultMaxStates].
	MaxStates int
}

// CacheError is a fault in one cache of a [Network].
type CacheError struct {
	// Index is the cache's place in [Network.Caches].
	Index  int
	Reason string
}

func (e *CacheError) Error() string { return e.Reason }

func cacheErrorf(index int, format string, args ...any) error {
	return &CacheError{index, fmt.Sprintf(format, args...)}
}

// Flow is the long-run traffic through a cache, of one object or of all. Rates are per second.
type Flow struct {
	RequestRate float64 `json:"request_rate"`
	MissRate    float64 `json:"miss_rate"`
	// HitRatio is nil if there are no requests.
	HitRatio *float64 `json:"hit_ratio"`
	// Occupancy is the mean number of objects held. For one object it equals
	// the hit ratio only if the requests are Poisson.
	Occupancy float64 `json:"mean_occupancy"`
	// PoissonHitRatio is what HitRatio would be if the requests were Poisson.
	PoissonHitRatio *float64 `json:"hit_ratio_if_poisson"`
	// MissSCV is the variance of the gaps between misses over their squared
	// mean: 1 for Poisson, more for bursts. It is nil for a sum of several objects.
	MissSCV *float64 `json:"miss_gap_scv"`
}

// Flows is the traffic through one cache of a [Network].
type Flows struct {
	Name   string `json:"name"`
	Policy Policy `json:"policy"`
	// States is the size of the Markov model of each object's misses.
	States  int    `json:"states"`
	Total   Flow   `json:"total"`
	Objects []Flow `json:"objects"`
}

// Solve returns the exact traffic through each cache, in the order of n.Caches.
func (n Network) Solve(ctx context.Context) ([]Flows, error) {
	objects, err := n.validate()
	if err != nil {
		return nil, err
	}
	order, states, err := n.order()
	if err != nil {
		return nil, err
	}
	flows := make([]Flows, len(n.Caches))
	for i, c := range n.Caches {
		flows[i] = Flows{Name: c.Name, Policy: c.Policy, States: states[i], Objects: make([]Flow, objects)}
	}
	for object := range objects {
		misses := make([]stream, len(n.Caches))
		for _, i := range order {
			c, own := n.Caches[i], 0.0
			if len(c.Rates) > 0 {
				own = c.Rates[object]
			}
			requests, rate := poisson(own), own
			for child, share := range n.children(i) {
				requests = requests.merge(misses[child].split(share))
				rate += share * flows[child].Objects[object].MissRate
			}
			misses[i] = requests.misses(c.Policy, c.Timer)
			m := misses[i].moments(ctx)
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			flows[i].Objects[object] = Flow{
				RequestRate: rate, MissRate: m.rate, MissSCV: m.scv, Occupancy: floats.Sum(m.share[requests.states():]),
				HitRatio: ratio(rate-m.rate, rate), PoissonHitRatio: ratio(rate*c.Policy.Cached(rate, c.Timer), rate),
			}
		}
	}
	for i := range flows {
		flows[i].Total = total(flows[i].Objects)
	}
	return flows, nil
}

func total(objects []Flow) Flow {
	if len(objects) == 1 {
		return objects[0]
	}
	var sum Flow
	var poissonHits float64
	for _, f := range objects {
		sum.RequestRate += f.RequestRate
		sum.MissRate += f.MissRate
		sum.Occupancy += f.Occupancy
		if f.PoissonHitRatio != nil {
			poissonHits += f.RequestRate * *f.PoissonHitRatio
		}
	}
	sum.HitRatio, sum.PoissonHitRatio = ratio(sum.RequestRate-sum.MissRate, sum.RequestRate), ratio(poissonHits, sum.RequestRate)
	return sum
}

func ratio(part, whole float64) *float64 {
	if whole == 0 {
		return nil
	}
	return new(max(0, part/whole))
}

// children yields the caches that send misses to cache i, and the share that each sends.
func (n Network) children(i int) func(func(int, float64) bool) {
	return func(yield func(int, float64) bool) {
		for child, c := range n.Caches {
			if share := c.Parents[n.Caches[i].Name]; share > 0 && !yield(child, share) {
				return
			}
		}
	}
}

// order puts children before their parents, and counts the states of each cache's miss stream.
func (n Network) order() (order, states []int, err error) {
	limit := cmp.Or(n.MaxStates, DefaultMaxStates)
	states = make([]int, len(n.Caches))
	below := make([][]int, len(n.Caches)) // each cache, and all whose misses reach it
	var visit func(i int) error
	visit = func(i int) error {
		c := n.Caches[i]
		switch {
		case states[i] > 0:
			return nil
		case below[i] != nil:
			return cacheErrorf(i, "the misses of cache %.40q come back to it: remove the loop of parents", c.Name)
		}
		below[i] = []int{i}
		count := float64(c.Policy.states())
		for child := range n.children(i) {
			if err := visit(child); err != nil {
				return err
			}
			if at := slices.IndexFunc(below[child], func(j int) bool { return slices.Contains(below[i], j) }); at >= 0 {
				return cacheErrorf(i, "the misses of cache %.40q split and meet again at %.40q: such streams are dependent, and the model cannot merge them",
					n.Caches[below[child][at]].Name, c.Name)
			}
			below[i] = append(below[i], below[child]...)
			count *= float64(states[child])
		}
		if count > float64(limit) {
			return cacheErrorf(i, "the misses of cache %.40q need %.6g states, above the limit of %d: use fewer caches, stages or phases, or raise --max-states",
				c.Name, count, limit)
		}
		states[i], order = int(count), append(order, i)
		return nil
	}
	for i := range n.Caches {
		if err := visit(i); err != nil {
			return nil, nil, err
		}
	}
	return order, states, nil
}

// validate checks every cache, and returns the number of objects.
func (n Network) validate() (objects int, err error) {
	var names []string
	for i, c := range n.Caches {
		if c.Name == "" || slices.Contains(names, c.Name) {
			return 0, cacheErrorf(i, "cache %d needs a name of its own, not %.40q", i+1, c.Name)
		}
		names, objects = append(names, c.Name), max(objects, len(c.Rates))
	}
	if objects == 0 {
		return 0, fmt.Errorf("the network has no requests: give a cache its rates")
	}
	for i, c := range n.Caches {
		if err := c.validate(names, objects); err != nil {
			return 0, cacheErrorf(i, "cache %.40q: %v", c.Name, err)
		}
	}
	return objects, nil
}

func (c Cache) validate(names []string, objects int) error {
	const extreme = 1e12 // keeps every product of rates within a float64
	switch err := c.Policy.validate(); {
	case err != nil:
		return err
	case c.Policy.Law == Fixed:
		return fmt.Errorf("fixed timers have no Markov model: use exponential ones, or erlang-N, which nears fixed as N grows")
	case !(c.Timer >= 1/extreme && c.Timer <= extreme):
		return fmt.Errorf("its timer must be finite and above 0")
	case len(c.Rates) != 0 && len(c.Rates) != objects:
		return fmt.Errorf("it has %d rates and another cache has %d: give one for each object", len(c.Rates), objects)
	case slices.ContainsFunc(c.Rates, func(rate float64) bool { return !(rate >= 0 && rate <= extreme) }):
		return fmt.Errorf("its rates must be from 0 to %g", extreme)
	}
	sum := 0.0
	for _, parent := range slices.Sorted(maps.Keys(c.Parents)) {
		if !slices.Contains(names, parent) {
			return usage.Unknown("parent", parent, names)
		}
		share := c.Parents[parent]
		if sum += share; share < 0 || math.IsNaN(share) || sum > 1+1e-9 {
			return fmt.Errorf("the shares of its parents must be 0 or more, and sum to at most 1")
		}
	}
	return nil
}
