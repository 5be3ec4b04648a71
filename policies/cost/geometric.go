package cost

import (
	"math"
	"math/bits"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// geometricMean is the geometric mean of a value over a changing set of
// objects, weighted by size. It sums logarithms in fixed point, so a removal
// undoes an addition exactly and a huge object that has left leaves no error.
type geometricMean struct {
	logs      []uint32 // for each object, (ln x + logOffset)·logSteps; 0 if it is not in the set
	high, low uint64   // Σ size·log, in 128 bits
	bytes     units.Bytes
	mean      float64 // 0 until computed
}

// The logarithm of any float64 above 0 is within ±logOffset.
const logOffset, logSteps = 1 << 10, 1 << 21

func (g *geometricMean) grow(objects int) { g.logs = dense.Grow(g.logs, objects) }

func (g *geometricMean) add(id trace.ObjectID, size units.Bytes, x float64) {
	g.logs[id] = uint32((math.Log(x)+logOffset)*logSteps + 0.5)
	high, low := bits.Mul64(uint64(size), uint64(g.logs[id]))
	low, carry := bits.Add64(g.low, low, 0)
	g.high, g.low, g.bytes, g.mean = g.high+high+carry, low, g.bytes+size, 0
}

// remove takes the size that id was added with, if it was.
func (g *geometricMean) remove(id trace.ObjectID, size units.Bytes) {
	if g.logs[id] == 0 {
		return
	}
	high, low := bits.Mul64(uint64(size), uint64(g.logs[id]))
	low, borrow := bits.Sub64(g.low, low, 0)
	g.high, g.low, g.bytes, g.mean = g.high-high-borrow, low, g.bytes-size, 0
	g.logs[id] = 0
}

// value returns the mean, or 0 for an empty set.
func (g *geometricMean) value() float64 {
	if g.mean == 0 && g.bytes > 0 {
		sum := float64(g.high)*(1<<64) + float64(g.low)
		g.mean = math.Exp(sum/float64(g.bytes)/logSteps - logOffset)
	}
	return g.mean
}
