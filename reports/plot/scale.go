package plot

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/trace"
)

// scale maps the values of an axis to places from 0 to 1, and holds its ticks.
type scale struct {
	label  string
	log    bool
	lo, hi float64 // as logarithms on a log axis
	ticks  []tick
}

type tick struct {
	at    float64 // from 0 to 1
	label string
}

// holds reports whether v has a place on the axis. The limits leave room for arithmetic on the range.
func (a Axis) holds(v float64) bool { return math.Abs(v) < 1e300 && (!a.Log || v > 1e-300) }

func newScale(a Axis, values []float64) scale {
	s := scale{label: trace.Printable(a.Label), log: a.Log && len(a.Names) == 0}
	lo, hi := a.span(values)
	s.lo, s.hi = s.warp(lo), s.warp(hi)
	margin := 0.03 * (s.hi - s.lo)
	s.hi += margin
	if s.log || lo != 0 {
		s.lo -= margin
	}
	for i, name := range a.Names {
		s.ticks = append(s.ticks, tick{s.place(float64(i)), trace.Printable(name)})
	}
	if len(a.Names) > 0 {
		return s
	}
	var marks []float64
	if s.log {
		marks = a.Unit.logMarks(math.Pow(10, s.lo), math.Pow(10, s.hi))
	}
	if len(marks) < 3 {
		marks = a.Unit.evenMarks(s.unwarp(s.lo), s.unwarp(s.hi))
	}
	for _, v := range marks {
		suited := v // each tick of a log axis takes its own multiple, and those of a linear axis share one
		if !s.log {
			suited = max(-lo, hi) / 2
		}
		s.ticks = append(s.ticks, tick{s.place(v), a.Unit.write(v, suited)})
	}
	return s
}

// span returns the range to show, which is never empty.
func (a Axis) span(values []float64) (lo, hi float64) {
	if len(a.Names) > 0 {
		values = append([]float64{-0.4, float64(len(a.Names)) - 0.6}, values...)
	} else if len(values) == 0 {
		values = []float64{1}
	}
	lo, hi = slices.Min(values), slices.Max(values)
	if a.FromZero && !a.Log {
		lo, hi = min(lo, 0), max(hi, 0)
	}
	switch size := max(-lo, hi); {
	case hi-lo > 1e-6*size && size > 1e-300:
		return lo, hi
	case a.Log:
		return lo / 2, hi * 2
	case size <= 1e-300:
		return 0, 1
	default:
		return lo - size/10, hi + size/10
	}
}

func (s scale) warp(v float64) float64 {
	if s.log {
		return math.Log10(v)
	}
	return v
}

func (s scale) unwarp(v float64) float64 {
	if s.log {
		return min(math.Pow(10, v), math.MaxFloat64)
	}
	return v
}

func (s scale) place(v float64) float64 { return (s.warp(v) - s.lo) / (s.hi - s.lo) }

// multiple is a step on the ladder of a unit, such as MB.
type multiple struct {
	size   float64
	suffix string
}

var ladders = map[Unit][]multiple{
	InNumbers: {{1, ""}, {1e3, "k"}, {1e6, "M"}, {1e9, "G"}},
	InBytes:   {{1, " B"}, {1e3, " kB"}, {1e6, " MB"}, {1e9, " GB"}, {1e12, " TB"}, {1e15, " PB"}},
	InSeconds: {{1e-9, " ns"}, {1e-6, " µs"}, {1e-3, " ms"}, {1, " s"}, {60, " min"}, {3600, " h"}, {86400, " d"}},
	InPercent: {{0.01, "%"}},
}

// multipleFor returns the largest multiple that v reaches, or else the smallest.
func (u Unit) multipleFor(v float64) multiple {
	best := multiple{size: 1}
	for i, m := range ladders[u] {
		if i == 0 || v >= m.size*(1-1e-9) {
			best = m
		}
	}
	return best
}

// write labels the tick at v, in the multiple that suits the given magnitude.
func (u Unit) write(v, suited float64) string {
	if v == 0 && u != InPercent {
		return "0"
	}
	m := u.multipleFor(suited)
	text := strconv.FormatFloat(v/m.size, 'g', 9, 64)
	return strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(text) + m.suffix
}

const mostTicks = 8

// evenMarks returns round values at equal steps from lo to hi.
func (u Unit) evenMarks(lo, hi float64) []float64 {
	unit := u.multipleFor(max(-lo, hi) / 2).size
	least := (hi - lo) / (mostTicks - 1)
	decade := math.Pow(10, math.Floor(math.Log10(least/unit))) * unit
	step := 10 * decade
	for _, k := range []float64{5, 2, 1} {
		if k*decade >= least {
			step = k * decade
		}
	}
	var marks []float64
	for k := math.Ceil(lo / step); k*step <= hi && len(marks) <= mostTicks; k++ {
		marks = append(marks, k*step+0) // adding 0 turns −0 into 0
	}
	return marks
}

// logMarks returns round values at about equal ratios from lo to hi.
func (u Unit) logMarks(lo, hi float64) []float64 {
	within := func(marks []float64) []float64 {
		return slices.DeleteFunc(marks, func(v float64) bool { return v < lo || v > hi })
	}
	marks := within(u.roundValues(true))
	if len(marks) <= mostTicks {
		return marks
	}
	marks = within(u.roundValues(false))
	stride := (len(marks) + mostTicks - 1) / mostTicks
	var kept []float64
	for i := 0; i < len(marks); i += stride {
		kept = append(kept, marks[i])
	}
	return kept
}

// roundValues returns the powers of ten, with their doubles and fivefolds if
// fine is set. Times above ten seconds follow the clock instead.
func (u Unit) roundValues(fine bool) []float64 {
	const minute, hour, day = 60, 3600, 86400
	var values []float64
	for exponent := -300; exponent <= 300; exponent++ {
		v := math.Pow10(exponent)
		if u == InSeconds && exponent >= 2 {
			v *= day / 100
		}
		values = append(values, v)
		if fine && (u != InSeconds || exponent != 1) {
			values = append(values, 2*v, 5*v)
		}
	}
	if u == InSeconds {
		values = append(values, minute, 10*minute, hour, 6*hour)
		if fine {
			values = append(values, 30, 2*minute, 5*minute, 30*minute, 2*hour, 12*hour)
		}
		slices.Sort(values)
	}
	return values
}
