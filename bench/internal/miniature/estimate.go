package miniature

import (
	"context"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Samples is how many disjoint samples make one estimate.
const Samples = 5

// LeastCapacity returns the smallest miniature cache that models a larger one
// on this trace. It holds some hundreds of objects, and is large beside the
// objects that carry nearly all the bytes, as some policies refuse an object
// over a tenth of the cache.
func LeastCapacity(ctx context.Context, s trace.Stream, summary trace.Summary) (units.Bytes, error) {
	const meanObjects, largeObjects, neglected = 200, 10, 0.01
	var byLength [64]struct{ bytes, largest units.Bytes }
	var total units.Bytes
	err := trace.Each(ctx, s, func(b *trace.Batch) error {
		for _, size := range b.Size {
			class := &byLength[bits.Len64(uint64(size))]
			class.bytes, class.largest, total = class.bytes+size, max(class.largest, size), total+size
		}
		return nil
	})
	var large, below units.Bytes
	for _, class := range byLength {
		if float64(below) < (1-neglected)*float64(total) {
			large, below = max(large, class.largest), below+class.bytes
		}
	}
	mean := float64(summary.Footprint) / float64(max(summary.Objects, 1))
	return units.Bytes(min(max(meanObjects*mean, largeObjects*float64(large), 1), 1<<62)), err
}

// Run is what one miniature cache cost, and what an endless one did on the same sample.
type Run struct{ Charges, Floor replay.Charges }

// Estimate scales up runs on samples that each have one of so many parts of the
// objects. The cost of first requests is known from whole, so only the rest is
// estimated. margin is half the width of each share's 95% interval.
func Estimate(runs []Run, parts int, whole *replay.Outcome) (c replay.Charges, margin replay.Shares) {
	n := float64(len(runs))
	student := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	c = whole.Floor
	c.Cost = replay.Shares{}
	for _, cost := range replay.AllCosts() {
		most, least := amount(&whole.NoCache, cost), amount(&whole.Floor, cost)
		if most == 0 {
			continue
		}
		beyond := make([]float64, len(runs))
		for i, run := range runs {
			beyond[i] = float64(parts) * (amount(&run.Charges, cost) - amount(&run.Floor, cost))
		}
		mean, variance := stat.MeanVariance(beyond, nil)
		estimate := min(least+max(mean, 0), most)
		setAmount(&c, cost, estimate)
		c.Cost.Set(cost, estimate/most)
		margin.Set(cost, student*math.Sqrt(max(variance, 0)/n)/most)
	}
	return c, margin
}

func amount(c *replay.Charges, cost replay.Cost) float64 {
	switch {
	case cost == replay.CostMiss:
		return float64(c.Misses)
	case cost == replay.CostBytes:
		return float64(c.MissedBytes)
	case cost == replay.CostTime:
		return c.RetrievalSeconds
	case cost == replay.CostHDD:
		return c.HDDSeconds
	case c.ColumnCost != nil:
		return *c.ColumnCost
	}
	return 0
}

func setAmount(c *replay.Charges, cost replay.Cost, amount float64) {
	switch cost {
	case replay.CostMiss:
		c.Misses = int64(math.Round(amount))
	case replay.CostBytes:
		c.MissedBytes = units.Bytes(math.Round(amount))
	case replay.CostTime:
		c.RetrievalSeconds = amount
	case replay.CostHDD:
		c.HDDSeconds = amount
	case replay.CostColumn:
		c.ColumnCost = &amount
	}
}
