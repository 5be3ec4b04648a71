package soft

import (
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// maxSlots is the largest number of finite slots in a grid.
const maxSlots = 10_000

// Grid cuts the age of a file, the seconds since its last request, into slots.
// It holds the age at which each starts, rising from 0. The last slot is endless.
type Grid []float64

// EvenGrid returns the paper's grid: slots of one width, and the endless one.
func EvenGrid(slots int, width float64) (Grid, error) {
	return newGrid(slots, func(k int) float64 { return float64(k) * width })
}

// LogGrid returns slots whose ends grow by a constant factor from first to
// last, and the endless one. It suits gaps of many magnitudes.
func LogGrid(slots int, first, last float64) (Grid, error) {
	return newGrid(slots, func(k int) float64 {
		return last * math.Pow(first/last, float64(slots-k)/float64(max(1, slots-1)))
	})
}

func newGrid(slots int, start func(k int) float64) (Grid, error) {
	if slots < 1 || slots > maxSlots {
		return nil, usage.Errorf("the number of slots must be from 1 to %d, not %d", maxSlots, slots)
	}
	g := make(Grid, slots+1)
	for k := 1; k <= slots; k++ {
		if g[k] = start(k); !(g[k] > g[k-1]) || math.IsInf(g[k], 1) {
			return nil, usage.Errorf("every slot needs a finite width above 0, and slot %d runs from %g to %g seconds", k, g[k-1], g[k])
		}
	}
	return g, nil
}

func (g Grid) end(k int) float64 {
	if k+1 < len(g) {
		return g[k+1]
	}
	return math.Inf(1)
}

// Slot is what becomes of a file in one slot of age, for each of its requests.
type Slot struct {
	// Requests is the chance that the next request falls in the slot.
	Requests float64
	// Seconds is the mean time spent in it: +Inf in the last slot if gaps have no mean.
	Seconds float64
}

// Slots returns the slots of a file whose gaps follow a law.
func (g Grid) Slots(law fit.Law) []Slot {
	slots := make([]Slot, len(g))
	mean := law.Mean()
	logSurvival, held, tail := 0.0, 0.0, mean
	for k := range g {
		next := law.LogSurvival(g.end(k))
		if survival := math.Exp(logSurvival); survival > 0 {
			slots[k].Requests = max(0, -survival*math.Expm1(next-logSurvival))
			// Subtract the smaller of the two integrals, which keeps more digits.
			if held <= mean/2 {
				slots[k].Seconds = max(0, law.Held(g.end(k))-held)
				held += slots[k].Seconds
				tail = mean - held
			} else {
				slots[k].Seconds = max(0, tail-law.Tail(g.end(k)))
				tail = min(tail, law.Tail(g.end(k)))
			}
		}
		logSurvival = next
	}
	return slots
}

// Step is a stretch of ages in which one share of a file is held. It starts
// where the step before it ends.
type Step struct {
	Until units.Seconds `json:"until_seconds"`
	Share float64       `json:"share"`
}

// Steps joins the neighbouring slots that hold equal shares. Nothing is held after the last step.
func (g Grid) Steps(shares []float64) []Step {
	steps := []Step{}
	for k, share := range shares {
		if share > 0 && (k+1 == len(shares) || shares[k+1] != share) {
			steps = append(steps, Step{units.Seconds(g.end(k)), share})
		}
	}
	return steps
}
