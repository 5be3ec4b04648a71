package irm

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cachecost/cachecost/trace/units"
)

// Bounds brackets the cost of the best fixed set of objects, which under this
// model no policy beats in the long run. Finding the set itself is NP-hard.
//
// Both bounds take objects in order of cost saved per byte. The lower one ends
// with a fraction of the first that does not fit. The upper one is a real set:
// it goes on to take whatever fits, or takes the best single object instead.
// The expected time is linear in the number of objects.
func Bounds(objects []Object, capacity units.Bytes) (lower, upper float64, err error) {
	total, err := totalWorth(objects, capacity)
	if err != nil {
		return 0, 0, err
	}
	items, bestSingle := itemsUpTo(objects, capacity), 0.0
	for _, it := range items {
		bestSingle = max(bestSingle, it.worth)
	}
	p := pack(items, capacity)
	upper = costLeft(max(p.worth, bestSingle), total)
	if !p.overflowed {
		return upper, upper, nil
	}
	return min(costLeft(p.worthAtSplit, total), upper), upper, nil
}

// Timer is how long to keep an object so that it is cached for a given share of the time.
type Timer struct {
	// Held is that share, which is also the object's hit ratio.
	Held float64
	// Restarting is the timer if each hit restarts it, and Fixed if none does.
	// Both are 0 for "never store" and +Inf for "never expire".
	Restarting, Fixed float64
}

// OptimalTimers returns the cheapest timers, one for each object, that hold
// capacity bytes on average when requests are Poisson, and their cost. They
// solve the fractional knapsack: all but one object are always or never held.
func OptimalTimers(objects []Object, capacity units.Bytes) (timers []Timer, cost float64, err error) {
	total, err := totalWorth(objects, capacity)
	if err != nil {
		return nil, 0, err
	}
	p := pack(itemsUpTo(objects, units.MaxBytes), capacity)
	timers = make([]Timer, len(objects))
	saved := 0.0
	for i, o := range objects {
		switch {
		case o.worth() == 0:
		case !p.overflowed || itemOf(o, i).before(p.split):
			timers[i] = Timer{1, math.Inf(1), math.Inf(1)}
		case i == p.split.index:
			h := p.splitShare
			timers[i] = Timer{h, -math.Log1p(-h) / o.Rate, h / (o.Rate * (1 - h))}
		}
		saved += timers[i].Held * o.worth()
	}
	return timers, costLeft(saved, total), nil
}

type item struct {
	density, worth float64
	size           units.Bytes
	index          int
}

// itemOf takes an object of some worth. At size 0 its density is +Inf.
func itemOf(o Object, index int) item {
	return item{o.worth() / float64(o.Size), o.worth(), o.Size, index}
}

func (a item) before(b item) bool {
	return a.density > b.density || a.density == b.density && a.index < b.index
}

func itemsUpTo(objects []Object, largest units.Bytes) []item {
	items := make([]item, 0, len(objects))
	for i, o := range objects {
		if o.Size <= largest && o.worth() > 0 {
			items = append(items, itemOf(o, i))
		}
	}
	return items
}

// packing is a knapsack that is offered items in order, and takes each that fits.
type packing struct {
	room  units.Bytes
	worth float64

	// split is the first item that did not fit, splitShare how much of it
	// would have, and worthAtSplit the worth then with that share included.
	overflowed               bool
	split                    item
	splitShare, worthAtSplit float64
}

func pack(items []item, capacity units.Bytes) packing {
	p := packing{room: capacity}
	p.offerAll(items, rand.New(rand.NewPCG(1, 1)))
	return p
}

// offerAll is a quicksort that does not bother to order a part which fits as a whole, or not at all.
func (p *packing) offerAll(items []item, pivots *rand.Rand) {
	for len(items) > 0 {
		at := pivots.IntN(len(items))
		pivot := items[at]
		items[at] = items[0]
		items = items[1:]

		ahead, size, worth := 0, units.Bytes(0), 0.0
		for i, it := range items {
			if it.before(pivot) {
				items[i], items[ahead] = items[ahead], it
				ahead, size, worth = ahead+1, size+it.size, worth+it.worth
			}
		}
		if size <= p.room {
			p.room, p.worth = p.room-size, p.worth+worth
		} else {
			p.offerAll(items[:ahead], pivots)
		}
		p.offer(pivot)
		if items = items[ahead:]; p.overflowed {
			items = slices.DeleteFunc(items, func(it item) bool { return it.size > p.room })
		}
	}
}

func (p *packing) offer(it item) {
	if it.size <= p.room {
		p.room, p.worth = p.room-it.size, p.worth+it.worth
	} else if !p.overflowed {
		p.overflowed, p.split, p.splitShare = true, it, float64(p.room)/float64(it.size)
		p.worthAtSplit = p.worth + p.splitShare*it.worth
	}
}
