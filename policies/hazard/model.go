package hazard

import (
	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace/dense"
)

// ownDoubt is how much more a class's own factor is shrunk than a trait's.
const ownDoubt = 3

// model learns each class's hazard, as a product of one factor for each trait
// and one of the class's own. Its slices are by class.
type model struct {
	classOf       [combinations]class
	stopped, open []cells
	estimates     []estimate
	// ended holds the gaps that are yet to be counted in stopped. A run of them is
	// counted at once, so that the memory misses overlap.
	ended []gap

	bins    int // that were fitted
	base    row
	factors [traitCount][maxSteps]row
	hope    hope
}

type gap struct {
	class  class
	length tick
}

func (m *model) end(c class, length tick) {
	if m.ended = append(m.ended, gap{c, length}); len(m.ended) == 256 {
		m.countEnded()
	}
}

func (m *model) countEnded() {
	for _, g := range m.ended {
		m.stopped[g.class].end(g.length)
	}
	m.ended = m.ended[:0]
}

// estimate is what is known of a class.
type estimate struct {
	traits traits
	evidence
	hazard row
}

// add makes a class for a combination of traits, and returns its index.
func (m *model) add(combination int) indexRow {
	m.classOf[combination] = class(len(m.estimates))
	e := estimate{traits: traitsOf(combination), hazard: m.base}
	for t, step := range e.traits {
		e.hazard.scale(&m.factors[t][step], m.bins)
	}
	n := len(m.estimates) + 1
	m.stopped, m.open, m.estimates = dense.Grow(m.stopped, n), dense.Grow(m.open, n), dense.Grow(m.estimates, n)
	m.estimates[n-1] = e
	return m.index(&e)
}

// fit estimates the hazards in the first bins from the stopped and the open
// gaps, and fills index. Earlier evidence keeps this share of its weight.
func (m *model) fit(keep float32, bins int, index []indexRow) {
	m.bins = bins
	m.countEnded()
	m.absorb(keep)
	for t := range traitCount {
		m.fitTrait(t)
	}
	for c := range m.estimates {
		e := &m.estimates[c]
		var own tally
		own.add(&e.evidence, &e.hazard, bins)
		factor := own.ratio(ownDoubt, bins)
		e.hazard.scale(&factor, bins)
		index[c] = m.index(e)
	}
}

// absorb brings the evidence up to date, and sets the base hazard and the hope from it.
func (m *model) absorb(keep float32) {
	var requests row
	var waiting, spent [classes.GapSteps]row
	for c := range m.estimates {
		e := &m.estimates[c]
		stopped, waiting, spent := &m.stopped[c], &waiting[e.traits[byGap]], &spent[e.traits[byGap]]
		e.absorb(stopped, &m.open[c], keep, m.bins)
		for b := range requests[:m.bins] {
			requests[b] += e.requests[b]
			spent[b] += e.ticks[b]
			waiting[b] -= float32(stopped[b].cut)
		}
	}
	m.hope.fit(&waiting, &spent, m.bins)
	for b := range m.bins {
		ticks := edges[b] + 1 // so that the hazard is 1 ÷ age without evidence, which ranks as LRU does
		for step := range spent {
			ticks += spent[step][b]
		}
		m.base[b] = (requests[b] + 1) / ticks
	}
	for c := range m.estimates {
		m.estimates[c].hazard = m.base
	}
}

// fitTrait corrects the hazards by what a trait explains beyond the earlier ones.
func (m *model) fitTrait(t int) {
	var steps [maxSteps]tally
	for c := range m.estimates {
		e := &m.estimates[c]
		steps[e.traits[t]].add(&e.evidence, &e.hazard, m.bins)
	}
	for step := range steps {
		m.factors[t][step] = steps[step].ratio(1, m.bins)
	}
	for c := range m.estimates {
		e := &m.estimates[c]
		e.hazard.scale(&m.factors[t][e.traits[t]], m.bins)
	}
}

// index is [classes.Curve.Index] of a class's hazard and hope, in ranks, with a cheap bound for the exponential.
func (m *model) index(e *estimate) (index indexRow) {
	hope, times := m.hope.of(e.traits)
	var hits, helds row
	n := 0
	for b := m.bins - 1; b >= 0; b-- {
		x := min((e.hazard[b]+times*hope[b])*widths[b], 1e6)
		share := (1 + x/2) / (1 + x + x*x/2)
		hit, held := x*share, widths[b]*share
		for ; n > 0 && hits[n-1]*held > hit*helds[n-1]; n-- {
			alive := max(0, 1-hit)
			hit, held = hit+alive*hits[n-1], held+alive*helds[n-1]
		}
		hits[n], helds[n] = hit, held
		n++
		index[b] = indexRank(float64(hit / held))
	}
	return index
}
