// Package classes learns request hazards from traffic in which most objects are
// seen only once or twice. Each request gets a [Class] from what was known of
// its object by then, and the gap that follows is a sample of that class.
//
// A [Tracker] follows the objects, a [Tally] counts each class's gaps in
// half-octave bins of age, and a [Curve] is the hazard that those counts give.
// All ages are in [Ticks], so the clock may count requests or time.
package classes

import (
	"fmt"
	"math/bits"

	"github.com/cachecost/cachecost/trace/units"
)

// Ticks is an instant or an age on the caller's clock: requests, or a unit of
// time. Classes tell gaps apart from 1 to 2^24 ticks, so the mean time between
// two requests of the trace is a good tick.
type Ticks uint64

// The number of values that each of a class's [Fields] takes, and of classes.
const (
	CountSteps = 6
	GapSteps   = 17
	SizeSteps  = 8
	Total      = CountSteps * GapSteps * SizeSteps
)

// Class numbers a kind of request, from 0 to [Total] − 1. Files should name a
// class by its [Fields].
type Class uint16

// Fields is what the requests of a class have in common.
type Fields struct {
	// Count is the step of the object's requests so far, this one included:
	// 1, 2, 3–4, 5–8, 9–16, more.
	Count int `json:"count"`
	// Gap is the smoothed log2 of its past gaps in ticks, in steps of 1.5. It
	// is 0 at a first request.
	Gap int `json:"gap"`
	// Size is the step of its size: below 1 KiB, then in factors of 4.
	Size int `json:"size"`
}

// Fields returns what the class's requests have in common.
func (c Class) Fields() Fields {
	return Fields{Count: int(c) / (GapSteps * SizeSteps), Gap: int(c) / SizeSteps % GapSteps, Size: int(c) % SizeSteps}
}

// Class returns the class with these fields, or an error if one is out of range.
func (f Fields) Class() (Class, error) {
	if min(f.Count, f.Gap, f.Size) < 0 || f.Count >= CountSteps || f.Gap >= GapSteps || f.Size >= SizeSteps {
		return 0, fmt.Errorf("no class has count %d, gap %d and size %d: they run from 0 to %d, %d and %d",
			f.Count, f.Gap, f.Size, CountSteps-1, GapSteps-1, SizeSteps-1)
	}
	return f.class(), nil
}

func (f Fields) class() Class { return Class((f.Count*GapSteps+f.Gap)*SizeSteps + f.Size) }

// SizeStep returns the [Fields.Size] of a size.
func SizeStep(size units.Bytes) int {
	return min(SizeSteps-1, max(0, bits.Len64(uint64(size))-9)/2)
}

// Past sums up an object's requests in two bytes. The zero value has seen none.
type Past struct {
	count  uint8 // stops at its largest value
	logGap uint8 // in eighths of an octave
}

// Seen reports whether the object has had a request.
func (p Past) Seen() bool { return p.count > 0 }

// After returns the past after one more request, gap ticks from the one
// before. The gap of a first request is ignored.
func (p Past) After(gap Ticks) Past {
	eighths := uint(min(4*Bin(gap), 255))
	switch p.count {
	case 0:
		return Past{count: 1}
	case 1:
		return Past{2, uint8(eighths)}
	}
	return Past{min(p.count, 254) + 1, uint8((3*uint(p.logGap) + 2*eighths + 2) / 5)}
}

// CountStep returns the [Fields.Count] of the object's latest request.
func (p Past) CountStep() int { return min(CountSteps-1, bits.Len8(max(p.count, 1)-1)) }

// GapBin returns the [Bin] of its smoothed past gap, which is 0 at a first request.
func (p Past) GapBin() int { return int(p.logGap) / 4 }

// Class returns the class of the object's latest request, which had this size.
func (p Past) Class(size units.Bytes) Class {
	return Fields{
		Count: p.CountStep(),
		Gap:   min(GapSteps-1, p.GapBin()/3),
		Size:  SizeStep(size),
	}.class()
}
