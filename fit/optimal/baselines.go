package optimal

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/usage"
)

var errNeedsObjects = errors.New("this method needs a workload of objects, not of classes")

// Static keeps for ever the objects with the most reward for each byte, and no
// others. It is the best policy for Poisson requests. Of the group that fills
// the cache it keeps a share, given as the [Timer.Chance] of an endless timer.
func Static(w *fit.Workload, capacity float64) (*Solution, error) {
	if err := checkObjects(w, capacity); err != nil {
		return nil, err
	}
	order, density := make([]int, len(w.Groups)), make([]float64, len(w.Groups))
	for i, g := range w.Groups {
		order[i] = i
		if worth := g.Rate * (1 - g.First) * g.Reward; worth > 0 {
			density[i] = worth / g.Size
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(density[b], density[a]) })
	timers, left := make([]Timer, len(w.Groups)), capacity
	for _, i := range order {
		g := w.Groups[i]
		kept := point{math.Inf(1), 1, 1 / g.Rate}
		switch bytes := g.Objects * g.Size; {
		case density[i] == 0, g.Size > capacity:
		case bytes <= left+rounding*capacity:
			timers[i], left = kept.timer(), max(0, left-bytes)
		case left > 0:
			timers[i], left = mix(point{}, kept, left/bytes), 0
		}
	}
	return summarize(w, timers), nil
}

func checkObjects(w *fit.Workload, capacity float64) error {
	if err := cmp.Or(w.Validate(), checkCapacity(capacity)); err != nil {
		return err
	}
	if w.Groups[0].Class != nil {
		return errNeedsObjects
	}
	return nil
}

// Che returns the one timer for all objects that fills the cache: the
// characteristic time of Che, Tung and Wang, which models LRU.
func Che(ctx context.Context, w *fit.Workload, capacity float64, o Options) (*Solution, error) {
	c, err := newChooser(w, o)
	if err := cmp.Or(err, checkCapacity(capacity)); err != nil {
		return nil, err
	}
	at := func(g fit.Group, timer float64) point {
		p := c.menus[g.Law].at(timer / g.Scale)
		return point{timer, p.hit, p.held * g.Scale}
	}
	occupancy := func(timer float64) (bytes float64) {
		for _, g := range w.Groups {
			bytes += g.Objects * g.Rate * g.Size * at(g, min(timer, c.hi)).held
		}
		return bytes
	}
	timer := c.lo
	switch least := occupancy(c.lo); {
	case least > capacity:
		return nil, tooShort(least, capacity)
	case occupancy(c.hi) <= capacity*(1+rounding):
		timer = c.hi
	case least < capacity:
		b, err := search(ctx, occupancy, capacity, capacity/w.Rate())
		if err != nil {
			return nil, err
		}
		timer = max(c.lo, min(b.under, c.hi))
	}
	timers := make([]Timer, len(w.Groups))
	for i, g := range w.Groups {
		timers[i] = at(g, timer).timer()
	}
	return summarize(w, timers), nil
}

func tooShort(least, capacity float64) error {
	return usage.Errorf("the shortest timer alone holds %.6g on average, more than the size %.6g: shorten it or raise the size", least, capacity)
}

// Line chooses timers for an endless line of caches with one copy of each
// object. A request brings the object to the first cache, which has the given
// capacity, and each timer that ends moves it one cache further. The timers
// make the hops least, each weighted by its reward; hops is their mean for a
// request. Requests are taken to be Poisson, whatever the workload's laws.
// The solution's hits are the requests that take no hop.
func Line(ctx context.Context, w *fit.Workload, capacity float64, exponential bool) (s *Solution, hops float64, err error) {
	if err := checkObjects(w, capacity); err != nil {
		return nil, 0, err
	}
	if capacity == 0 || slices.ContainsFunc(w.Groups, func(g fit.Group) bool { return g.Reward == 0 && g.Size > 0 }) {
		return nil, 0, usage.Errorf("a line of caches needs a size and costs above 0: otherwise an object drifts endlessly far")
	}
	held := func(g fit.Group, level float64) float64 {
		if g.Size == 0 {
			return 1
		}
		return min(1, level*math.Sqrt(g.Rate*g.Reward/g.Size))
	}
	b := bracket{under: math.Inf(1)}
	if w.Footprint() > capacity {
		b, err = search(ctx, func(level float64) (bytes float64) {
			for _, g := range w.Groups {
				bytes += g.Objects * g.Size * held(g, level)
			}
			return bytes
		}, capacity, 1)
		if err != nil {
			return nil, 0, err
		}
	}
	timers := make([]Timer, len(w.Groups))
	for i, g := range w.Groups {
		u := held(g, b.under)
		timers[i] = Timer{Seconds: -math.Log1p(-u) / g.Rate, Hit: u, Held: u / g.Rate}
		if exponential {
			timers[i].Seconds = u / (1 - u) / g.Rate
		}
		hops += g.Objects * g.Rate * (1/u - 1)
	}
	return summarize(w, timers), hops / w.Rate(), nil
}
