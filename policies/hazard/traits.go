package hazard

import (
	"math"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace/units"
)

// class numbers the combinations of traits from 1, in order of first appearance.
type class uint16

// object is what is remembered of an object. The zero value is one never seen, or forgotten.
type object struct {
	last tick
	slot slot
	// heat and fame count its requests, each fading with age. Fame lasts longer.
	heat, fame float32
	class      class
	past       classes.Past
}

// The traits of a request, which say what gap is likely to follow it. The
// first three are its [classes.Class].
const (
	byCount = iota
	byGap
	bySize
	byHeat
	byMisses
	byFame
	traitCount
)

// traits holds the step of each trait.
type traits [traitCount]uint8

// Heat and fame are at most the count, so fewer than 2^16 combinations can occur.
const (
	heatSteps    = 8
	missSteps    = 4
	fameSteps    = 6
	maxSteps     = max(classes.CountSteps, classes.GapSteps, classes.SizeSteps, heatSteps, missSteps, fameSteps)
	combinations = classes.Total * heatSteps * missSteps * fameSteps
)

// The half-lives, in requests for each cached object.
const heatLife, fameLife = 32, 256

// classifier gives requests their traits.
type classifier struct {
	// missed is the share of the latest few requests that missed.
	missed float32
	// fade holds the shares of heat and fame that an object keeps over a gap in each bin.
	fade [ageBins]struct{ heat, fame float32 }
}

// scale sets the half-lives for a cache of so many objects.
func (c *classifier) scale(residents int) {
	for b := range c.fade {
		gap := float64(edges[b]+widths[b]/2) / float64(residents+1)
		c.fade[b].heat, c.fade[b].fame = float32(math.Exp2(-min(64, gap/heatLife))), float32(math.Exp2(-min(64, gap/fameLife)))
	}
}

// observe records a request, and returns the number of its combination of traits.
func (c *classifier) observe(o *object, now tick, size units.Bytes) int {
	gap, missed := now-o.last, float32(1)
	if o.slot != 0 {
		missed = 0
	}
	fade := c.fade[ageBin(gap)]
	o.last, o.past, o.heat, o.fame = now, o.past.After(classes.Ticks(gap)), o.heat*fade.heat+1, o.fame*fade.fame+1
	heat, fame := min(octave(o.heat), heatSteps-1), min(max(octave(o.fame)-3, 0), fameSteps-1)
	misses := min(int(c.missed*missSteps), missSteps-1)
	c.missed += (missed-c.missed)/8 + 1e-9 // never so small as to be slow
	return ((int(o.past.Class(size))*heatSteps+heat)*missSteps+misses)*fameSteps + fame
}

// octave returns log2 of a number of 1 or more, rounded down.
func octave(x float32) int { return int(math.Float32bits(x)>>23) - 127 }

func traitsOf(combination int) (t traits) {
	t[byFame], combination = uint8(combination%fameSteps), combination/fameSteps
	t[byMisses], combination = uint8(combination%missSteps), combination/missSteps
	t[byHeat], combination = uint8(combination%heatSteps), combination/heatSteps
	f := classes.Class(combination).Fields()
	t[byCount], t[byGap], t[bySize] = uint8(f.Count), uint8(f.Gap), uint8(f.Size)
	return t
}
