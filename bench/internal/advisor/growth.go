package advisor

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/replay"
)

// allowForGrowth enlarges a cache that the training share is too short to fill,
// where larger sizes all look alike. It stops at the footprint that the whole
// trace would reach if it went on growing as in the training share.
func (a *advisor) allowForGrowth(ctx context.Context, t *trial) (setup, error) {
	if t.isNone() {
		return t.setup, nil
	}
	ceiling := a.grownTo(t.setup, float64(a.Summary.Requests)/float64(a.training.requests))
	size, err := a.sizeThatPays(ctx, t, ceiling)
	if t.excess > 0 {
		size = max(size, min(a.sizeForTargets(t), ceiling))
	}
	if size == float64(t.size) {
		return t.setup, err
	}
	return t.at(t.roundSize(size, 3, math.Ceil)), err
}

// growth is the power of the number of requests, from 0 to 1, by which the footprint grows.
func (a *advisor) growth() float64 {
	return math.Log2(min(max(a.training.bytes/max(a.warm.bytes, 1), 1), 2))
}

// grownTo returns the size that holds so many times the training share.
func (a *advisor) grownTo(s setup, times float64) float64 {
	return a.roomy(s) * math.Pow(times, a.growth())
}

// sizeThatPays goes on doubling while that would pay if each doubling returned
// a quarter as much for its price as the one before.
func (a *advisor) sizeThatPays(ctx context.Context, t *trial, ceiling float64) (float64, error) {
	size := float64(t.size)
	half, err := a.try(ctx, "sizing", t.times(0.5))
	if err != nil || half[0].cannot != nil {
		return size, err
	}
	saved := (half[0].bill.Total - half[0].bill.Storage) - (t.bill.Total - t.bill.Storage)
	payback := float64(saved / a.prices.Bill(size/2, replay.Charges{}, 0).Total) // infinite if storage is free
	for payback /= 4; payback > 1 && size < ceiling; payback /= 4 {
		size = min(2*size, ceiling)
	}
	return size, nil
}

// sizeForTargets serves a trial whose misses are all first requests. Those grow
// rarer as the footprint's slope falls, and a warm LRU that holds the footprint
// of n requests misses as often as the nth request is a first one.
func (a *advisor) sizeForTargets(t *trial) float64 {
	const measuredAt = math.Sqrt2 / 2 // the middle of the training share's second half
	over := 1.0
	for _, target := range a.Targets {
		share, _ := t.Cost.Get(target.Cost)
		if share > 0 {
			over = max(over, withMargin(share, t.Requests)/target.Most.Float())
		}
	}
	return a.grownTo(t.setup, measuredAt*math.Pow(over, 1/(1-a.growth())))
}
