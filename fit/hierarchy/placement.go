package hierarchy

import (
	"context"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
)

const (
	levels = 49 // of occupancy that an inner cache may offer; level 0 is none
	sweeps = 30
)

// shelf is the objects that one cache serves, hottest first.
type shelf struct {
	object              []int32
	weight, space, held []float64
}

// placement says which cache serves each stream, and what that is worth.
type placement struct {
	shelves []shelf
	prices  []float64
	score   float64
}

func (p *placement) reset() {
	for k, s := range p.shelves {
		p.shelves[k] = shelf{s.object[:0], s.weight[:0], s.space[:0], s.held[:0]}
	}
}

func (p *placement) copyFrom(from *placement) {
	p.reset()
	p.score = from.score
	copy(p.prices, from.prices)
	for k, f := range from.shelves {
		s := &p.shelves[k]
		*s = shelf{append(s.object, f.object...), append(s.weight, f.weight...), append(s.space, f.space...), append(s.held, f.held...)}
	}
}

// placer searches for the best placement from one start. Given a price for each
// cache, each object's best placement is a recursion over the tree.
type placer struct {
	*model
	order    []int   // the objects by falling rate
	a        float64 // α, kept from 0 so that shares move smoothly with prices
	worth    [levels]float64
	height   [levels]float64
	load     []float64 // the bytes that each cache is asked to hold
	pressure []float64 // the price, raised or lowered by that load

	// The recursion's memory, by cache.
	tables []*table // of inner caches
	need   []int    // the least level from above at which a leaf keeps no copy
	level  []int    // on offer at a cache or above it
	server []int
	served []float64
}

// table is an inner cache's part of the recursion, by the level on offer.
type table struct {
	asked bool
	// A leaf is worth its own copy below some level, and rate × ψ(level) from there on.
	ownBelow, rateFrom [levels]float64
	inner              [levels]float64 // the summed values of the inner children
	choice             [levels]uint8
}

func (m *model) newPlacement() *placement {
	return &placement{shelves: make([]shelf, m.caches), prices: make([]float64, m.caches), score: math.Inf(-1)}
}

func (m *model) newPlacer(order []int) *placer {
	n := m.caches
	p := &placer{
		model: m, order: order, a: max(m.Alpha, 0.1), load: make([]float64, n), pressure: make([]float64, n),
		tables: make([]*table, n), need: make([]int, n), level: make([]int, n), server: make([]int, n), served: make([]float64, n),
	}
	for k := range n {
		if !m.leaf[k] {
			p.tables[k] = new(table)
		}
	}
	return p
}

// search starts by dealing the objects round the depths, beginning at offset.
func (p *placer) search(ctx context.Context, offset int) (*placement, error) {
	now, next, best := p.newPlacement(), p.newPlacement(), p.newPlacement()
	for rank, i := range p.order {
		p.deal(i, (rank+offset)%(p.model.height+1))
		p.shelve(now, i)
	}
	p.fill(now, p.a)
	best.copyFrom(now)
	if p.caches == 1 {
		return best, nil
	}
	p.chooseLevels(now)
	for range sweeps {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		p.sweep(now, next)
		now, next = next, now
		if p.fill(now, p.a); now.score > best.score {
			best.copyFrom(now)
		}
	}
	return best, nil
}

// deal serves object i at a depth, or as near it as the object fits.
func (p *placer) deal(i, depth int) {
	for k, parent := range p.parent {
		p.server[k] = -1
		if k > 0 {
			p.server[k] = p.server[parent]
		}
		if p.fits(i, k) && (p.depth[k] <= depth || p.server[k] < 0) {
			p.server[k] = k
		}
	}
}

// shelve records object i at the servers of its leaves.
func (p *placer) shelve(to *placement, i int) {
	clear(p.served)
	for k, rate := range p.rate[i] {
		if rate > 0 {
			p.served[p.server[k]] += rate * p.copies[i]
		}
	}
	for k, weight := range p.served {
		if weight > 0 {
			s := &to.shelves[k]
			s.object, s.weight = append(s.object, int32(i)), append(s.weight, weight)
			s.space, s.held = append(s.space, p.space(i)), append(s.held, 0)
		}
	}
}

// fill shares out each cache among the objects that it serves, and scores the result.
func (p *placer) fill(to *placement, alpha float64) {
	to.score = 0
	for k, s := range to.shelves {
		price := waterFill(alpha, s.weight, s.space, p.capacity[k], s.held)
		if roomy := floats.Sum(s.space) <= p.capacity[k]; roomy && to.prices[k] > 0 {
			price = min(price, to.prices[k])
		}
		if math.IsInf(price, 1) {
			price = p.leastDensity()
		}
		to.prices[k] = price
		for n, held := range s.held {
			to.score += s.weight[n] * Utility(p.Alpha, held)
		}
	}
}

// leastDensity is the least rate per byte of any object.
func (p *placer) leastDensity() float64 {
	least := math.MaxFloat64
	for _, i := range p.order {
		least = min(least, floats.Sum(p.rate[i])/p.size[i])
	}
	return least
}

func (p *placer) chooseLevels(from *placement) {
	lowest := 1.0
	for _, s := range from.shelves {
		for _, held := range s.held {
			if held > 0 {
				lowest = min(lowest, held)
			}
		}
	}
	floats.LogSpan(p.height[1:], max(1e-6, lowest/4), 1)
	p.height[levels-1] = 1
	for h := 1; h < levels; h++ {
		p.worth[h] = Utility(p.a, p.height[h])
	}
}

// sweep places every object afresh. Prices move after each one: with prices
// fixed for a sweep, objects that tie would all change cache together.
func (p *placer) sweep(from, to *placement) {
	to.reset()
	copy(to.prices, from.prices)
	addLoad := func(k int, bytes float64) {
		p.load[k] += bytes
		p.pressure[k] = from.prices[k] * math.Pow(max(p.load[k]/max(p.capacity[k], 1), 0.5), p.a)
	}
	clear(p.load)
	for k, s := range from.shelves {
		addLoad(k, floats.Dot(s.space, s.held))
	}
	passed := make([]int, p.caches)
	for _, i := range p.order {
		p.value(i)
		p.choose(i)
		p.shelve(to, i)
		for k, weight := range p.served {
			change := 0.0
			if old, at := &from.shelves[k], passed[k]; at < len(old.object) && int(old.object[at]) == i {
				change -= old.held[at]
				passed[k]++
			}
			if weight > 0 {
				change += Share(p.a, weight, p.space(i), from.prices[k])
			}
			if change != 0 {
				addLoad(k, change*p.space(i))
			}
		}
	}
}

// value works out, from the leaves up, what each subtree is worth for object i
// at each level that an ancestor might offer.
func (p *placer) value(i int) {
	for k := p.caches - 1; k >= 0; k-- {
		price := p.pressure[k] * p.size[i]
		if !p.fits(i, k) {
			price = math.Inf(1)
		}
		if t := p.tables[k]; t != nil {
			if t.asked {
				p.valueInner(k, price)
			}
		} else if rate := p.rate[i][k]; rate > 0 {
			own := math.Inf(-1)
			if p.fits(i, k) {
				share := Share(p.a, rate, 1, price)
				own = Utility(p.a, share) - price*share/rate
			}
			need := min(1+sort.SearchFloat64s(p.worth[1:], own), levels-1)
			above := p.tables[p.parent[k]]
			above.asked, p.need[k] = true, need
			above.ownBelow[need] += rate * own
			above.rateFrom[need] += rate
		}
	}
}

func (p *placer) valueInner(k int, price float64) {
	t := p.tables[k]
	rate := 0.0
	for h := 1; h < levels; h++ {
		rate += t.rateFrom[h]
		t.inner[h] += rate * p.worth[h]
	}
	own, bestRaise, raiseTo := 0.0, math.Inf(-1), 0
	for h := levels - 1; h >= 0; h-- {
		asOffered := t.inner[h] + own
		own += t.ownBelow[h]
		t.inner[h], t.choice[h] = asOffered, uint8(h)
		if bestRaise > asOffered {
			t.inner[h], t.choice[h] = bestRaise, uint8(raiseTo)
		}
		if raised := asOffered - price*p.height[h]; raised > bestRaise {
			bestRaise, raiseTo = raised, h
		}
	}
	if k > 0 {
		above := p.tables[p.parent[k]]
		above.asked = true
		floats.Add(above.inner[:], t.inner[:])
	}
}

// choose follows the best choices down from the root. A leaf is served by the
// lowest cache that raised the level.
func (p *placer) choose(i int) {
	for k, parent := range p.parent {
		offered, server := 0, -1
		if k > 0 {
			offered, server = p.level[parent], p.server[parent]
		}
		if t := p.tables[k]; t == nil {
			if offered < p.need[k] && p.fits(i, k) {
				server = k
			}
		} else if t.asked {
			if chosen := int(t.choice[offered]); chosen > offered {
				offered, server = chosen, k
			}
			*t = table{}
		}
		p.level[k], p.server[k] = offered, server
	}
}
