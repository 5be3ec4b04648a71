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
	last  tick
	slot  slot
	heat  float32 // its requests, each fading with age
	class class
	past  classes.Past
}

// The traits of a request, which say what gap is likely to follow it.
const (
	byCount = iota
	byGap
	bySize
	byHeat
	byNovelty
	traitCount
)

// traits holds the step of each trait.
type traits [traitCount]uint8

const (
	heatSteps    = 16
	noveltySteps = 4
	combinations = classes.Total * heatSteps * noveltySteps
)

// classifier gives requests their traits.
type classifier struct {
	// novelty is the share of the latest few requests that were for new objects.
	novelty float32
	// fade is the share of its heat that an object keeps over a gap in each bin.
	fade [ageBins]float32
}

// setHalfLife sets the requests in which heat halves.
func (c *classifier) setHalfLife(requests float64) {
	for b := range c.fade {
		c.fade[b] = float32(math.Exp2(-min(64, float64(classes.Edge(b)+classes.Edge(b+1))/2/requests)))
	}
}

// observe records a request, and returns the number of its combination of traits.
func (c *classifier) observe(o *object, now tick, size units.Bytes) int {
	gap, novel := now-o.last, float32(1)
	if o.past.Seen() {
		novel = 0
	}
	o.last, o.past, o.heat = now, o.past.After(classes.Ticks(gap)), o.heat*c.fade[ageBin(gap)]+1
	heat := min(heatSteps-1, int(math.Float32bits(o.heat)>>22)-2*127)
	novelty := min(noveltySteps-1, int(c.novelty*noveltySteps))
	c.novelty += (novel-c.novelty)/8 + 1e-9 // never so small as to be slow
	return (int(o.past.Class(size))*heatSteps+heat)*noveltySteps + novelty
}

func traitsOf(combination int) traits {
	f := classes.Class(combination / (heatSteps * noveltySteps)).Fields()
	return traits{
		byCount: uint8(f.Count), byGap: uint8(f.Gap), bySize: uint8(f.Size),
		byHeat: uint8(combination / noveltySteps % heatSteps), byNovelty: uint8(combination % noveltySteps),
	}
}
