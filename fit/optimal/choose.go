package optimal

import (
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/usage"
)

// point is a timer, its chance of a hit, and the mean time that it holds its object.
type point struct{ at, hit, held float64 }

func (p point) timer() Timer { return Timer{Seconds: p.at, Hit: p.hit, Held: p.held} }

func (p point) scaled(factor float64) point { return point{p.at * factor, p.hit, p.held * factor} }

// menu is the timers on offer for one law.
type menu interface {
	at(timer float64) point
	// best returns the timer from lo to hi that makes hit − y·held largest, for a y above 0.
	best(y, lo, hi float64) point
}

// chooser gives each group of a workload its best timer at a price.
type chooser struct {
	w      *fit.Workload
	menus  []menu
	lo, hi float64
}

func newChooser(w *fit.Workload, o Options) (*chooser, error) {
	if err := w.Validate(); err != nil {
		return nil, err
	}
	c := &chooser{w: w, lo: o.Shortest, hi: o.Longest}
	if c.hi == 0 {
		c.hi = math.Inf(1)
	}
	if !(c.lo >= 0 && c.lo <= c.hi) {
		return nil, usage.Errorf("the shortest timer must be 0 or more, and no longer than the longest")
	}
	if w.Horizon > 0 {
		if c.lo > w.Horizon {
			return nil, usage.Errorf("the shortest timer is longer than the trace, which says nothing of such ages: shorten it or fit a longer trace")
		}
		c.hi = min(c.hi, w.Horizon)
	}
	for _, law := range w.Laws {
		if math.IsInf(c.hi, 1) && math.IsInf(law.Mean(), 1) {
			return nil, usage.Errorf("%s gaps have no finite mean, so an endless timer holds without bound: set a longest timer", law.Name())
		}
		c.menus = append(c.menus, newMenu(law, o.Exponential))
	}
	return c, nil
}

func newMenu(law fit.Law, exponential bool) menu {
	falling, invertible := law.(fit.FallingLaw)
	switch trend := law.Trend(); {
	case trend == fit.Constant && exponential, trend == fit.Rising && exponential:
		return &hullMenu{curve: newDrawn(law).at}
	case exponential:
		return newDrawn(law)
	case trend == fit.Constant, trend == fit.Rising:
		// A timer at which a rising hazard meets the price is the worst one.
		return &hullMenu{curve: fixed{law}.at}
	case trend == fit.Falling && invertible:
		return equalHazard{fixed{law}, falling}
	}
	return &hullMenu{curve: fixed{law}.at, candidates: candidateTimers(law)}
}

func (c *chooser) choose(group int, price float64) point {
	g := &c.w.Groups[group]
	m, lo, hi := c.menus[g.Law], c.lo/g.Scale, c.hi/g.Scale
	var p point
	switch worth := g.Reward * (1 - g.First); {
	case worth == 0, g.Size > 0 && math.IsInf(price, 1):
		p = m.at(lo)
	case g.Size == 0, price == 0:
		p = m.at(hi)
	default:
		p = m.best(price*(g.Size/worth*g.Scale), lo, hi)
	}
	scaled := p.scaled(g.Scale)
	switch p.at { // scaling back must not move a bound by a digit
	case lo:
		scaled.at = c.lo
	case hi:
		scaled.at = c.hi
	}
	return scaled
}

func (c *chooser) occupancy(price float64) (bytes float64) {
	for i := range c.w.Groups {
		if g := &c.w.Groups[i]; g.Size > 0 {
			bytes += g.Objects * g.Rate * g.Size * c.choose(i, price).held
		}
	}
	return bytes
}

// fixed is the curve of timers that are not drawn at random.
type fixed struct{ law fit.Law }

func (f fixed) at(timer float64) point {
	if timer == 0 {
		return point{}
	}
	return point{timer, fit.CDF(f.law, timer), f.law.Held(timer)}
}

// equalHazard keeps an object until its falling hazard meets the price.
type equalHazard struct {
	fixed
	falling fit.FallingLaw
}

func (e equalHazard) best(y, lo, hi float64) point {
	return e.at(max(lo, min(e.falling.AgeAtHazard(y), hi)))
}

// hullMenu serves any hazard. Only a vertex of the upper concave hull of the
// points (held, hit) can be best: the last that an edge steeper than y reaches.
type hullMenu struct {
	curve func(timer float64) point
	// candidates rise. With none, only the bounds are on offer.
	candidates []point

	lo, hi float64
	hull   []point // for those bounds
}

func (h *hullMenu) at(timer float64) point { return h.curve(timer) }

func (h *hullMenu) best(y, lo, hi float64) point {
	if len(h.hull) == 0 || lo != h.lo || hi != h.hi {
		h.lo, h.hi, h.hull = lo, hi, append(h.hull[:0], h.curve(lo))
		for _, p := range h.candidates {
			if p.at > lo && p.at < hi {
				h.hull = extendHull(h.hull, p)
			}
		}
		h.hull = extendHull(h.hull, h.curve(hi))
	}
	first, last := 0, len(h.hull)-1
	for first < last {
		mid := (first + last) / 2
		if from, to := h.hull[mid], h.hull[mid+1]; to.hit-from.hit > y*(to.held-from.held) {
			first = mid + 1
		} else {
			last = mid
		}
	}
	return h.hull[first]
}

func extendHull(hull []point, p point) []point {
	if p.hit <= hull[len(hull)-1].hit {
		return hull
	}
	for ; len(hull) > 1; hull = hull[:len(hull)-1] {
		a, b := hull[len(hull)-2], hull[len(hull)-1]
		if (b.hit-a.hit)*(p.held-b.held) > (p.hit-b.hit)*(b.held-a.held) {
			break
		}
	}
	return append(hull, p)
}

// candidateTimers returns the edges of a binned law. For any other it returns
// quantiles, closer and closer together where the hull leaves the curve.
func candidateTimers(law fit.Law) (points []point) {
	const quantiles, rounds, splits = 2048, 3, 32
	curve := fixed{law}
	if binned, ok := law.(*fit.Binned); ok {
		for _, edge := range binned.Bins() {
			points = append(points, curve.at(edge))
		}
		return points
	}
	for i := range quantiles {
		// Evenly spaced log-odds reach far into both tails.
		if timer := fit.Quantile(law, 1/(1+math.Exp(16-32*float64(i)/quantiles))); !math.IsInf(timer, 1) {
			points = append(points, curve.at(timer))
		}
	}
	for range rounds {
		hull := []point{{}}
		for _, p := range points {
			hull = extendHull(hull, p)
		}
		onHull := func(p point) bool { return slices.Contains(hull, p) }
		var finer []point
		for i, p := range points {
			finer = append(finer, p)
			around := points[max(i-1, 0):min(i+3, len(points))]
			if i+1 < len(points) && len(finer) < 4*quantiles && slices.ContainsFunc(around, onHull) && slices.ContainsFunc(around, func(p point) bool { return !onHull(p) }) {
				for j := 1; j < splits; j++ {
					finer = append(finer, curve.at(p.at+(points[i+1].at-p.at)*float64(j)/splits))
				}
			}
		}
		points = finer
	}
	return points
}
