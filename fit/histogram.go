package fit

import (
	"math"
	"math/bits"
	"time"
)

// Gaps is a sample of gaps, as a histogram.
type Gaps struct {
	Clock Clock `json:"clock"`
	// Cells rise in length and do not overlap.
	Cells []Cell `json:"cells"`
}

// Clock says how gaps were measured. The zero value measures them exactly.
type Clock struct {
	// Tick is the step of the timestamps, in seconds.
	Tick float64 `json:"tick_seconds"`
	// Counter is set if the clock counts requests, so that a gap is rounded up
	// to a whole tick. Otherwise the timestamps are cut, and a gap can be 0.
	Counter bool `json:"counter"`
}

// Cell holds the gaps from Low to High seconds, both included.
type Cell struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Ended are the gaps that a request ended. Open are censored: they last at least that long.
	Ended Lengths `json:"ended"`
	Open  Lengths `json:"open"`
}

// Lengths is a number of gaps, and their mean length.
type Lengths struct {
	Count float64 `json:"count"`
	Mean  float64 `json:"mean"`
}

func (l Lengths) plus(other Lengths) Lengths {
	if count := l.Count + other.Count; other.Count > 0 {
		return Lengths{count, l.Mean + (other.Mean-l.Mean)*(other.Count/count)}
	}
	return l
}

// totals returns the gaps that ended, and those that are still open.
func (g Gaps) totals() (ended, open Lengths) {
	for _, c := range g.Cells {
		ended, open = ended.plus(c.Ended), open.plus(c.Open)
	}
	return ended, open
}

// coarse merges cells until about perOctave span a doubling of length. Fitting
// takes time by the cell, and with 3 an octave a shape moves by 1% or less.
func (g Gaps) coarse(perOctave int) Gaps {
	ratio := math.Exp2(1 / float64(perOctave))
	coarse := Gaps{Clock: g.Clock}
	for _, c := range g.Cells {
		n := len(coarse.Cells)
		if n == 0 || c.High > ratio*coarse.Cells[n-1].Low || g.Clock.resolves(coarse.Cells[n-1].Low) {
			coarse.Cells = append(coarse.Cells, c)
			continue
		}
		last := &coarse.Cells[n-1]
		last.High, last.Ended, last.Open = c.High, last.Ended.plus(c.Ended), last.Open.plus(c.Open)
	}
	return coarse
}

func (g Gaps) scaled(factor float64) Gaps {
	out := Gaps{Clock: Clock{g.Clock.Tick * factor, g.Clock.Counter}, Cells: make([]Cell, len(g.Cells))}
	for i, c := range g.Cells {
		out.Cells[i] = Cell{c.Low * factor, c.High * factor, Lengths{c.Ended.Count, c.Ended.Mean * factor}, Lengths{c.Open.Count, c.Open.Mean * factor}}
	}
	return out
}

// histogram counts gaps in 16 bins an octave, with the mean of each bin, so
// that a fit costs the same however long the trace. The zero value is empty.
type histogram struct{ ended, open tally }

// addEnded counts a gap that a request ended. It must not be negative.
func (h *histogram) addEnded(gap time.Duration) { h.ended.add(uint64(gap)) }

// addOpen counts a gap that no request has ended, such as the time from an
// object's last request to the end of the trace.
func (h *histogram) addOpen(gap time.Duration) { h.open.add(uint64(gap)) }

func (h *histogram) pool(other *histogram) {
	h.ended.pool(&other.ended)
	h.open.pool(&other.open)
}

// sample returns the gaps. Every gap must be a multiple of the clock's tick,
// which counts as a nanosecond if it is less.
func (h *histogram) sample(clock Clock) Gaps {
	const second = float64(time.Second)
	tick := max(1, uint64(math.Round(clock.Tick*second)))
	g := Gaps{Clock: Clock{float64(tick) / second, clock.Counter}}
	for i := range h.ended {
		if h.ended[i].count == 0 && h.open[i].count == 0 {
			continue
		}
		low, high := (binStart(i)+tick-1)/tick*tick, (binStart(i+1)-1)/tick*tick
		g.Cells = append(g.Cells, Cell{
			float64(min(low, high)) / second, float64(high) / second,
			h.ended.lengths(i, second), h.open.lengths(i, second),
		})
	}
	return g
}

// tally counts and sums whole numbers below 2^63. Those below 32 have a bin each.
type tally [binsInAll]struct {
	count int64
	sum   float64
}

const (
	binBits   = 4
	binsInAll = (64 - binBits) << binBits
)

func binOf(x uint64) int {
	shift := max(bits.Len64(x), binBits+1) - (binBits + 1)
	return shift<<binBits + int(x>>(shift&63))
}

func binStart(bin int) uint64 {
	shift := max(bin>>binBits, 1) - 1
	return uint64(bin-shift<<binBits) << shift
}

func (t *tally) add(x uint64) {
	bin := &t[binOf(x)]
	bin.count++
	bin.sum += float64(int64(x))
}

func (t *tally) pool(other *tally) {
	for i, bin := range other {
		t[i].count += bin.count
		t[i].sum += bin.sum
	}
}

func (t *tally) lengths(bin int, unit float64) Lengths {
	if t[bin].count == 0 {
		return Lengths{}
	}
	return Lengths{float64(t[bin].count), t[bin].sum / float64(t[bin].count) / unit}
}

func (t *tally) total() (count int64) {
	for _, bin := range t {
		count += bin.count
	}
	return count
}
