package hazard

import "github.com/cachecost/cachecost/trace/dense"

const (
	// rounds is how often a fit visits each trait. The second lets the earlier traits allow for the later.
	rounds = 2
	// ownDoubt is how much more a class's own factor is shrunk than a trait's.
	ownDoubt = 3
)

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
	evidence
	// hazard is the product of its traits' factors, without its own.
	hazard row
	traits traits
}

// add makes a class for a combination of traits.
func (m *model) add(combination int) {
	m.classOf[combination] = class(len(m.estimates))
	e := estimate{traits: traitsOf(combination), hazard: m.base}
	for t, step := range e.traits {
		e.hazard.scale(&m.factors[t][step], m.bins)
	}
	n := len(m.estimates) + 1
	m.stopped, m.open, m.estimates = dense.Grow(m.stopped, n), dense.Grow(m.open, n), dense.Grow(m.estimates, n)
	m.estimates[n-1] = e
}

// fit estimates the hazards in the first bins from the stopped and the open
// gaps. Earlier evidence keeps this share of its weight.
func (m *model) fit(keep float32, bins int) {
	m.bins = bins
	m.countEnded()
	m.absorb(keep)
	m.fitTraits()
}

// absorb brings the evidence up to date, and sets the base hazard and the hope from it.
func (m *model) absorb(keep float32) {
	var pooled [gapSteps]tally
	var waiting, spent [gapSteps]row
	for c := range m.estimates {
		e := &m.estimates[c]
		step := e.traits[byGap]
		e.absorb(&m.stopped[c], &m.open[c], &waiting[step], keep, m.bins)
		e.hazard = ones // so that the expected requests are the ticks
		pooled[step].weigh(e, &ones, m.bins)
	}
	for b := range m.bins {
		requests, ticks := float32(1), edges[b]+1 // so that the hazard is 1 ÷ age without evidence, which ranks as LRU does
		for step := range pooled {
			spent[step][b] = pooled[step].expected[b]
			requests, ticks = requests+pooled[step].observed[b], ticks+spent[step][b]
		}
		m.base[b] = requests / ticks
	}
	m.hope.fit(&waiting, &spent, m.bins)
}

// fitTraits sets each trait's factors to what it explains beyond the other traits.
func (m *model) fitTraits() {
	var change [maxSteps]row
	for step := range change {
		change[step] = m.base
		for t := range m.factors {
			m.factors[t][step] = ones
		}
	}
	changed := 0
	for turn := range rounds * traitCount {
		t := turn % traitCount
		steps := m.apply(&change, changed, t)
		for step := range steps {
			change[step] = steps[step].refit(&m.factors[t][step], m.bins)
		}
		changed = t
	}
	m.apply(&change, changed, changed)
}

// apply multiplies the hazards by the change in one trait's factors, and in the same pass tallies them by the next trait.
func (m *model) apply(change *[maxSteps]row, changed, next int) (steps [maxSteps]tally) {
	for c := range m.estimates {
		e := &m.estimates[c]
		steps[e.traits[next]].weigh(e, &change[e.traits[changed]], m.bins)
	}
	return steps
}

// hazard returns a class's hazard, with its own factor.
func (m *model) hazard(c class) row {
	e := &m.estimates[c]
	var own tally
	own.weigh(e, &ones, m.bins)
	hazard := own.ratio(ownDoubt, m.bins)
	hazard.scale(&e.hazard, m.bins)
	return hazard
}

// index is the Gittins index of a class's hazard and hope, in ranks, with a cheap bound for the exponential.
func (m *model) index(c class) (index indexRow) {
	hazard := m.hazard(c)
	hope, times := m.hope.of(m.estimates[c].traits)
	var hits, helds row
	n := 0
	for b := m.bins - 1; b >= 0; b-- {
		x := min((hazard[b]+times*hope[b])*widths[b], 1e6)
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
