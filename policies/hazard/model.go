package hazard

import "github.com/cachecost/cachecost/fit/classes"

// row holds a number for each bin of age.
type row [ageBins]float32

var edges, widths = func() (edges, widths row) {
	for b := range ageBins {
		edges[b], widths[b] = float32(classes.Edge(b)), float32(classes.Edge(b+1)-classes.Edge(b))
	}
	return edges, widths
}()

// cell counts, since the last fit, the gaps of a class that stopped in a bin of age.
type cell struct {
	ended uint32 // by a request
	cut   int32  // by a fit, or as the object was forgotten
	spent int64  // their ticks within the bin
}

// evidence is what a class has shown so far, the older the fainter.
type evidence struct {
	traits          traits
	requests, ticks row
	hazard          row
}

const (
	maxSteps = 32 // of any trait

	priorHazard  = 0.3 // ÷ age
	keep         = 0.8 // of the evidence, at each fit
	neighbour    = 0.6 // the weight of evidence one bin away
	wideShrink   = 2   // requests
	narrowShrink = 4   // requests
)

// model learns each class's hazard, as a product of one factor for each trait.
type model struct {
	classOf  [combinations]class
	cells    [][ageBins]cell
	evidence []evidence
	base     row
	factors  [traitCount][maxSteps]row
	bins     int // the bins that were fitted
}

func (m *model) ended(c class, gap tick) {
	b := ageBin(gap)
	cell := &m.cells[c][b]
	cell.ended++
	cell.spent += int64(gap) - int64(classes.Edge(b))
}

// cut counts a gap that is still open, or with sign −1 takes back its past so
// that the ticks which it has spent count only once.
func (m *model) cut(c class, age tick, sign int32) {
	b := ageBin(age)
	cell := &m.cells[c][b]
	cell.cut += sign
	cell.spent += int64(sign) * (int64(age) - int64(classes.Edge(b)))
}

// add makes a class for a combination of traits, and returns its index.
func (m *model) add(combination int) indexRow {
	m.classOf[combination] = class(len(m.cells))
	e := evidence{traits: traitsOf(combination), hazard: m.base}
	for t, step := range e.traits {
		e.hazard.scale(&m.factors[t][step], m.bins)
	}
	m.cells, m.evidence = append(m.cells, [ageBins]cell{}), append(m.evidence, e)
	return gittins(&e.hazard, m.bins)
}

func (r *row) scale(by *row, bins int) {
	for b := range r[:bins] {
		r[b] *= by[b]
	}
}

// fit estimates the hazards from the cells and the open gaps, and fills index.
func (m *model) fit(open [][ageBins]cell, bins int, index []indexRow) {
	m.bins = bins
	var requests, ticks row
	for c := range m.evidence {
		e := &m.evidence[c]
		survivors := int64(0)
		for b := bins - 1; b >= 0; b-- {
			cell, open := &m.cells[c][b], &open[c][b]
			spent := survivors*int64(widths[b]) + cell.spent + open.spent
			survivors += int64(cell.ended) + int64(cell.cut) + int64(open.cut)
			e.requests[b] = keep*e.requests[b] + float32(cell.ended) + 1e-12
			e.ticks[b] = keep*e.ticks[b] + float32(spent) + float32(cell.ended)/2 + 1e-9
			requests[b] += e.requests[b]
			ticks[b] += e.ticks[b]
			cell.ended, cell.cut, cell.spent = 0, -open.cut, -open.spent
			open.cut, open.spent = 0, 0
		}
	}
	for b := range bins {
		m.base[b] = (requests[b] + 1) / (ticks[b] + (edges[b]+1)/priorHazard)
	}
	for c := range m.evidence {
		m.evidence[c].hazard = m.base
	}
	for t := range traitCount {
		m.fitTrait(t)
	}
	for c := range m.evidence {
		e := &m.evidence[c]
		expected := e.ticks
		expected.scale(&e.hazard, bins)
		own := ratio(&e.requests, &expected, bins)
		e.hazard.scale(&own, bins)
		index[c] = gittins(&e.hazard, bins)
	}
}

func (m *model) fitTrait(t int) {
	var observed, expected [maxSteps]row
	for c := range m.evidence {
		e := &m.evidence[c]
		o, x := &observed[e.traits[t]], &expected[e.traits[t]]
		for b := range o[:m.bins] {
			o[b] += e.requests[b]
			x[b] += e.ticks[b] * e.hazard[b]
		}
	}
	for step := range maxSteps {
		m.factors[t][step] = ratio(&observed[step], &expected[step], m.bins)
	}
	for c := range m.evidence {
		e := &m.evidence[c]
		e.hazard.scale(&m.factors[t][e.traits[t]], m.bins)
	}
}

// ratio returns observed over expected requests, shrunk toward the ratio in
// the bins around, which is shrunk toward 1.
func ratio(observed, expected *row, bins int) (factor row) {
	var youngerObserved, youngerExpected row
	var o, x float32
	for b := range factor[:bins] {
		youngerObserved[b], youngerExpected[b] = o, x
		o, x = neighbour*(o+observed[b]), neighbour*(x+expected[b])
	}
	o, x = 0, 0
	for b := bins - 1; b >= 0; b-- {
		o, x = o+observed[b], x+expected[b]
		wide := (youngerExpected[b] + x + wideShrink) / (youngerObserved[b] + o + wideShrink)
		factor[b] = (observed[b] + narrowShrink) / (expected[b] + narrowShrink*wide)
		o, x = neighbour*o, neighbour*x
	}
	return factor
}

// gittins is [classes.Curve.Index] in ranks, with a cheap bound for the exponential.
func gittins(hazard *row, bins int) (index indexRow) {
	var hits, helds row
	n := 0
	for b := bins - 1; b >= 0; b-- {
		x := min(hazard[b]*widths[b], 1e6)
		held := widths[b] * (1 + x/2) / (1 + x + x*x/2)
		hit := x / widths[b] * held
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
