package hazard

import "github.com/cachecost/cachecost/fit/classes"

// row holds a number for each bin of age.
type row [ageBins]float32

var edges, widths, ones = func() (edges, widths, ones row) {
	for b := range ageBins {
		edges[b], widths[b], ones[b] = float32(classes.Edge(b)), float32(classes.Edge(b+1)-classes.Edge(b)), 1
	}
	return edges, widths, ones
}()

// cell counts, since the last fit, the gaps of a class that stopped in a bin of age.
type cell struct {
	ended uint32 // by a request
	cut   int32  // by a fit, or as the object was forgotten
	spent int64  // their ticks within the bin
}

// cells holds a class's cell for each bin.
type cells [ageBins]cell

// end counts a gap that a request ended.
func (c *cells) end(gap tick) {
	b := ageBin(gap)
	c[b].ended++
	c[b].spent += int64(gap) - int64(classes.Edge(b))
}

// cut counts a gap that is still open. Without these, objects that are
// requested only once would leave no trace, and every class would look popular.
func (c *cells) cut(age tick) {
	b := ageBin(age)
	c[b].cut++
	c[b].spent += int64(age) - int64(classes.Edge(b))
}

// evidence is what a class has shown so far, the older the fainter: for each
// bin of age, the requests that came at that age and the ticks spent there.
type evidence struct {
	requests, ticks row
}

// absorb fades the evidence by keep, and adds what has happened since the last
// fit. It empties open into waiting, and leaves in stopped the negative of the gaps
// that are still open, so that the ticks which they have spent count only once.
func (e *evidence) absorb(stopped, open *cells, waiting *row, keep float32, bins int) {
	survivors := int64(0)
	for b := bins - 1; b >= 0; b-- {
		s, o := &stopped[b], &open[b]
		spent := max(0, survivors*int64(widths[b])+s.spent+o.spent)
		survivors += int64(s.ended) + int64(s.cut) + int64(o.cut)
		// The small terms keep faded numbers from becoming so small as to be slow.
		e.requests[b] = keep*e.requests[b] + float32(s.ended) + 1e-12
		e.ticks[b] = keep*e.ticks[b] + float32(spent) + float32(s.ended)/2 + 1e-9
		waiting[b] += float32(o.cut)
		*s, *o = cell{cut: -o.cut, spent: -o.spent}, cell{}
	}
}

// tally sets the requests that came at each age against those that a hazard expects.
type tally struct{ observed, expected row }

const (
	neighbour    = 0.8 // the weight of evidence one bin away
	wideShrink   = 6   // requests
	narrowShrink = 24  // requests
)

// ratio returns observed over expected requests, shrunk toward the ratio in the
// bins around, which is shrunk toward 1. Both pulls are multiplied by doubt.
func (t *tally) ratio(doubt float32, bins int) (factor row) {
	wide, narrow := doubt*wideShrink, doubt*narrowShrink
	var younger tally
	var o, x float32
	for b := range factor[:bins] {
		younger.observed[b], younger.expected[b] = o, x
		o, x = neighbour*(o+t.observed[b]), neighbour*(x+t.expected[b])
	}
	o, x = 0, 0
	for b := bins - 1; b >= 0; b-- {
		o, x = o+t.observed[b], x+t.expected[b]
		around := (younger.expected[b] + x + wide) / (younger.observed[b] + o + wide)
		factor[b] = (t.observed[b] + narrow) / (t.expected[b] + narrow*around)
		o, x = neighbour*o, neighbour*x
	}
	return factor
}

// refit replaces a factor that the tallied hazards include by the ratio without it, and returns the change.
func (t *tally) refit(factor *row, bins int) (change row) {
	for b := range factor[:bins] {
		t.expected[b] /= factor[b]
	}
	ratio := t.ratio(1, bins)
	for b := range factor[:bins] {
		change[b], factor[b] = ratio[b]/factor[b], ratio[b]
	}
	return change
}

func (r *row) scale(by *row, bins int) {
	for b := range r[:bins] {
		r[b] *= by[b]
	}
}
