package soft

import (
	"cmp"
	"math"
	"slices"

	"github.com/cachecost/cachecost/trace/usage"
)

// The numbers of combinations of timers up to which [Auto] and [Exact] search them.
const autoCombinations, exactCombinations = 2e6, 1e8

// timerSolver finds the timers of TTL and fractional TTL. A file's timer is a
// number of slots n, and its option n is the block of its first n slots.
type timerSolver struct {
	*solver
	options [][]block
}

// offer is one way to hold a file: a share for n slots.
type offer struct {
	n                   int
	share, bytes, value float64 // value is U(W)
}

// selection is an offer for each file.
type selection struct {
	offers       []offer
	bytes, value float64
}

func (s *solver) timers() (answer, error) {
	t, combinations, single := newTimerSolver(s), 1.0, true
	for i, f := range s.files {
		combinations *= float64(len(t.options[i]))
		single = single && f.copies == 1
	}
	if s.Alpha.MaxMin() {
		fits, _ := t.fill(0, func(x ease) float64 { return t.selectAt(x, t.cheapest).bytes })
		return t.selectAt(fits.X, t.cheapest).answer(), nil
	}
	if s.Solver == Exact && combinations > exactCombinations {
		return answer{}, usage.Errorf("%d files have too many combinations of timers for the exact solver, which takes %.0f: use the price solver, or fewer slots",
			len(s.files), exactCombinations)
	}
	fits, over := t.fill(0, func(x ease) float64 { return t.selectAt(x, t.best).bytes })
	best := t.selectAt(fits.X, t.best)
	if fits.Y > 0 {
		return best.answer(), nil // over the capacity, which the caller reports
	}
	bound := best.value + math.Exp(-fits.X)*(s.Capacity-best.bytes)
	best = t.improve(best, t.selectAt(over.X, t.best), fits.X)
	if s.Solver == Exact || s.Solver == Auto && combinations <= autoCombinations {
		if best = t.exhaust(best, bound, fits.X); single {
			bound = best.value
		}
	}
	a := best.answer()
	a.price, a.gap = s.price(over), max(0, bound-best.value)
	return a, nil
}

func newTimerSolver(s *solver) timerSolver {
	t := timerSolver{s, make([][]block, len(s.files))}
	for i, f := range s.files {
		t.options[i] = make([]block, len(f.slots)+1)
		for k, slot := range f.slots {
			before := t.options[i][k]
			t.options[i][k+1] = block{before.requests + slot.requests, before.bytes + slot.bytes, k + 1}
		}
	}
	return t
}

func (s selection) answer() answer {
	a := answer{bytes: s.bytes}
	for _, o := range s.offers {
		a.shares = append(a.shares, slices.Repeat([]float64{o.share}, o.n))
	}
	return a
}

func (t timerSolver) total(offers []offer) selection {
	s := selection{offers: offers}
	for i, o := range offers {
		s.bytes += t.files[i].copies * o.bytes
		s.value += t.files[i].copies * o.value
	}
	return s
}

func (t timerSolver) selectAt(x ease, choose func(options []block, x ease) offer) selection {
	offers := make([]offer, len(t.options))
	for i, options := range t.options {
		offers[i] = choose(options, x)
	}
	return t.total(offers)
}

func (t timerSolver) hold(option block, share float64) offer {
	return offer{option.end, share, share * option.bytes, t.Alpha.of(option.requests * t.Utility.Of(share))}
}

// priced returns an option with the share that is best at a price.
func (t timerSolver) priced(option block, x ease) offer {
	e, power := t.Utility.(Power)
	alpha := float64(t.Alpha)
	switch bend := 1 - float64(e)*(1-alpha); {
	case t.Policy == TTL || option.requests == 0:
		return t.hold(option, 1)
	case power && bend > 0:
		logShare := (x + math.Log(float64(e)/option.bytes) + (1-alpha)*math.Log(option.requests)) / bend
		return t.hold(option, math.Exp(min(0, logShare)))
	}
	b := buyer{w: t.Utility, blocks: []block{option}, shares: []float64{0}, more: []float64{0}}
	b.respond(x, t.Alpha)
	return t.hold(option, b.shares[0])
}

// best returns the offer that maximises U(W) − γ·bytes.
func (t timerSolver) best(options []block, x ease) offer {
	price, best := math.Exp(-x), t.hold(options[0], 0)
	for n, option := range options[1:] {
		if option.requests == options[n].requests {
			continue
		}
		if o := t.priced(option, x); math.IsInf(best.value, -1) || o.value-best.value > price*(o.bytes-best.bytes) {
			best = o
		}
	}
	return best
}

// cheapest returns the offer of the fewest bytes that reaches a level of W, or the file's highest W.
func (t timerSolver) cheapest(options []block, x ease) offer {
	whole := t.Utility.Of(1)
	level := min(math.Exp(x), whole*options[len(options)-1].requests)
	best := offer{bytes: math.Inf(1)}
	for _, option := range options {
		if whole*option.requests < level {
			continue
		}
		share := 1.0
		if t.Policy == Fractional {
			share = min(1, shareFor(t.Utility, level/option.requests))
		}
		if share*option.bytes < best.bytes {
			best = offer{n: option.end, share: share, bytes: share * option.bytes}
		}
	}
	return best
}

// improve spends the capacity that a price leaves over, as some files jump from fits to over.
func (t timerSolver) improve(fits, over selection, x ease) selection {
	if t.Policy == Fractional {
		return slices.MaxFunc([]selection{fits, t.refit(fits.offers, x), t.refit(over.offers, x)},
			func(a, b selection) int { return cmp.Compare(a.value, b.value) })
	}
	offers, spare := slices.Clone(fits.offers), t.Capacity-fits.bytes
	for _, jumpersOnly := range []bool{true, false} {
		for i, f := range t.files {
			longest := len(t.options[i]) - 1
			if jumpersOnly {
				longest = max(offers[i].n, over.offers[i].n)
			}
			for _, option := range t.options[i][offers[i].n : longest+1] {
				if extra := f.copies * (option.bytes - offers[i].bytes); extra <= spare && option.requests > t.options[i][offers[i].n].requests {
					offers[i], spare = t.hold(option, 1), spare-extra
				}
			}
		}
	}
	return t.total(offers)
}

// refit keeps the timers of the offers and finds their best shares, which is a convex problem.
func (t timerSolver) refit(offers []offer, x ease) selection {
	blocks := make([][]block, len(offers))
	for i, o := range offers {
		blocks[i] = t.options[i][o.n : o.n+1]
	}
	refitted := make([]offer, len(offers))
	for i, shares := range t.convex(blocks, x).shares {
		refitted[i] = t.hold(blocks[i][0], shares[0])
	}
	return t.total(refitted)
}

// exhaust searches every combination of timers that could beat best. At the
// price that gave the bound, each option loses a known amount against its
// file's best, and a combination's value is at most the bound less its losses.
func (t timerSolver) exhaust(best selection, bound float64, x ease) selection {
	type candidate struct {
		offer
		loss float64
	}
	price, candidates := math.Exp(-x), make([][]candidate, len(t.files))
	for i, options := range t.options {
		top := t.best(options, x)
		for _, option := range options {
			o := t.priced(option, x)
			candidates[i] = append(candidates[i], candidate{o, t.files[i].copies * (top.value - o.value - price*(top.bytes-o.bytes))})
		}
		slices.SortStableFunc(candidates[i], func(a, b candidate) int { return cmp.Compare(a.loss, b.loss) })
	}
	offers := make([]offer, len(t.files))
	var visit func(i int, ceiling float64)
	visit = func(i int, ceiling float64) {
		if i == len(offers) {
			s := t.total(offers)
			if t.Policy == Fractional {
				s = t.refit(offers, x)
			}
			if s.value > best.value && s.bytes <= t.Capacity*(1+precision) {
				best = selection{slices.Clone(s.offers), s.bytes, s.value}
			}
			return
		}
		for _, c := range candidates[i] {
			if ceiling-c.loss <= best.value+10*precision*math.Abs(best.value) || t.ctx.Err() != nil {
				return
			}
			offers[i] = c.offer
			visit(i+1, ceiling-c.loss)
		}
	}
	visit(0, bound)
	return best
}
