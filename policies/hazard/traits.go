package hazard

import (
	"math"
	"math/bits"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace/units"
)

// class numbers the combinations of traits from 1, in order of first appearance.
type class uint16

// object is what is remembered of an object. The zero value is one never seen, or forgotten.
type object struct {
	last  tick
	slot  slot
	class class
	past  classes.Past
	heat  heat
	burst burst
}

// The traits of a request, which say what gap is likely to follow it.
const (
	byCount = iota
	byGap
	bySize
	byHeat
	byMisses
	byBurst
	traitCount
)

// traits holds the step of each trait.
type traits [traitCount]uint8

// Heat is at most the count, so fewer than 2^16 combinations can occur.
const (
	gapSteps     = 13
	sizeSteps    = 12
	heatSteps    = 8
	missSteps    = 4
	burstSteps   = 4
	maxSteps     = max(classes.CountSteps, gapSteps, sizeSteps, heatSteps, missSteps, burstSteps)
	combinations = classes.CountSteps * gapSteps * sizeSteps * heatSteps * missSteps * burstSteps
)

// binsPerGapStep makes a step of the past gap two octaves.
const binsPerGapStep = 4

// Times in requests for each cached object: the half-life of heat, and the longest gap within a burst.
const heatLife, burstGap = 192, 2

// heat counts an object's requests, each fading with age, in units of 1 ÷ oneRequest.
type heat uint16

const oneRequest heat = 64

// after returns the heat with one more request, when the earlier ones keep this share of 2^16.
func (h heat) after(kept uint16) heat {
	return heat(min((uint32(h)*uint32(kept)+1<<15)>>16+uint32(oneRequest), math.MaxUint16))
}

func (h heat) step() int { return min(bits.Len16(uint16(h/oneRequest))-1, heatSteps-1) }

// burst holds the number of requests in an object's present burst, and in the one before.
// A program that reads a block three times and leaves it is likely to do so again.
type burst struct{ length, before uint8 }

func (b burst) after(pause bool) burst {
	if pause {
		return burst{1, b.length}
	}
	return burst{min(b.length, math.MaxUint8-1) + 1, b.before}
}

// step is 0 in the first burst, and then 1, 2 or 3 as the burst is shorter than the one before, as long, or longer.
func (b burst) step() int {
	return min(int(b.before), 1) * (2 + max(-1, min(1, int(b.length)-int(b.before))))
}

// sizeStep is 0 below 16 bytes, and rises with each factor of 4.
func sizeStep(size units.Bytes) int { return min(max(bits.Len64(uint64(size))-3, 0)/2, sizeSteps-1) }

// classifier gives requests their traits.
type classifier struct {
	// missed is the share of the latest few requests that missed.
	missed float32
	// fade holds the share of its heat, in 2^16, that an object keeps over a gap in each bin.
	fade [ageBins]uint16
	// pause is the gap above which a new burst begins.
	pause tick
}

// scale sets the times for a cache of so many objects.
func (c *classifier) scale(residents int) {
	for b := range c.fade {
		gap := float64(edges[b]+widths[b]/2) / float64(residents+1)
		c.fade[b] = uint16(math.MaxUint16 * math.Exp2(-gap/heatLife))
	}
	c.pause = tick(min(burstGap*int64(residents), math.MaxUint32))
}

// observe records a request, and returns the number of its combination of traits.
func (c *classifier) observe(o *object, now tick, size units.Bytes) int {
	gap, missed := now-o.last, float32(1)
	if o.slot != 0 {
		missed = 0
	}
	o.last, o.past = now, o.past.After(classes.Ticks(gap))
	o.heat, o.burst = o.heat.after(c.fade[ageBin(gap)]), o.burst.after(gap > c.pause)
	misses := min(int(c.missed*missSteps), missSteps-1)
	c.missed += (missed-c.missed)/8 + 1e-9 // never so small as to be slow
	number := o.past.CountStep()*gapSteps + min(o.past.GapBin()/binsPerGapStep, gapSteps-1)
	return (((number*sizeSteps+sizeStep(size))*heatSteps+o.heat.step())*missSteps+misses)*burstSteps + o.burst.step()
}

func traitsOf(combination int) (t traits) {
	steps := [traitCount]int{classes.CountSteps, gapSteps, sizeSteps, heatSteps, missSteps, burstSteps}
	for i := traitCount - 1; i >= 0; i-- {
		t[i], combination = uint8(combination%steps[i]), combination/steps[i]
	}
	return t
}
