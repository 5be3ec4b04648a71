// Package generate makes seeded synthetic traces. Each object is requested by
// a renewal process of its own, started in its steady state, so a trace has no
// warm-up of its own to discard.
package generate

import (
	"math"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Workload describes a synthetic trace. Equal workloads give equal traces.
type Workload struct {
	// Requests is the length of the trace.
	Requests int64
	// Objects is how many objects there are. A trace may never ask for the rare ones.
	Objects int
	// Zipf is the exponent of popularity: an object's rate goes as rank^−Zipf. With 0 all are equal.
	Zipf float64
	// Rate is the requests a second of all objects together; 0 means 1.
	Rate float64
	// Gaps is the law of the time between two requests for one object.
	Gaps Gaps
	// Sizes is the law of object sizes.
	Sizes Sizes
	// Catalog lists the objects one by one, in place of Objects, Zipf and Rate.
	Catalog []Object
	// Seed chooses among the traces that fit the description.
	Seed uint64
}

// Object is an entry of [Workload.Catalog].
type Object struct {
	// Rate is its requests a second, and may be 0.
	Rate float64
	// Size, if not 0, replaces a draw from [Workload.Sizes].
	Size units.Bytes
	// Gaps, if not nil, replaces [Workload.Gaps]. Objects of one law should share the pointer.
	Gaps *Gaps
}

const (
	maxObjects = math.MaxUint32
	maxZipf    = 20
	// Times are whole nanoseconds, which must stay small beside the mean gap.
	maxRate = 1e7
)

// Check returns a usage error if the workload cannot be generated.
func (w Workload) Check() error {
	if w.Requests < 1 {
		return usage.Errorf("cannot generate %d requests: ask for 1 or more", w.Requests)
	}
	if err := w.Gaps.Check(); err != nil {
		return err
	}
	switch {
	case len(w.Catalog) > 0:
		return w.checkCatalog()
	case w.Objects < 1 || int64(w.Objects) > maxObjects:
		return usage.Errorf("cannot generate %d objects: ask for 1 to %d", w.Objects, int64(maxObjects))
	case !(w.Zipf >= 0 && w.Zipf <= maxZipf):
		return usage.Errorf("%g is not a Zipf exponent: write one from 0 to %d, such as 0.8", w.Zipf, maxZipf)
	}
	return checkRate(w.totalRate(), w.Requests)
}

func (w Workload) checkCatalog() error {
	if w.Objects != 0 || w.Zipf != 0 || w.Rate != 0 {
		return usage.Errorf("a catalog gives the objects and their rates: leave Objects, Zipf and Rate at 0")
	}
	var checked *Gaps
	for i, object := range w.Catalog {
		if !(object.Rate >= 0) || object.Size < 0 {
			return usage.Errorf("object %d has rate %g and size %d: both must be 0 or more", i+1, object.Rate, int64(object.Size))
		}
		if object.Gaps != nil && object.Gaps != checked {
			if err := object.Gaps.Check(); err != nil {
				return usage.Errorf("object %d: %w", i+1, err)
			}
			checked = object.Gaps
		}
	}
	return checkRate(w.totalRate(), w.Requests)
}

func checkRate(rate float64, requests int64) error {
	switch {
	case !(rate > 0 && rate <= maxRate):
		return usage.Errorf("cannot generate %g requests a second: choose a rate above 0 and up to %.0f", rate, maxRate)
	case float64(requests)/rate >= units.Forever.Seconds():
		return usage.Errorf("%d requests at %g a second take over 292 years, the span of the clock: raise the rate", requests, rate)
	}
	return nil
}

func (w Workload) totalRate() float64 {
	if len(w.Catalog) == 0 && w.Rate == 0 {
		return 1
	}
	total := w.Rate
	for _, object := range w.Catalog {
		total += object.Rate
	}
	return total
}

// Size returns the size of the object of the given rank. Ranks count from 1: by
// falling popularity, or by place in the catalog. A size depends only on the
// rank, the size law and the seed.
func (w *Workload) Size(rank uint32) units.Bytes {
	if len(w.Catalog) > 0 && w.Catalog[rank-1].Size > 0 {
		return w.Catalog[rank-1].Size
	}
	// The middle of one of 2^52 equal cells, so never 0 or 1.
	return w.Sizes.at((float64(mix(mix(w.Seed)+uint64(rank))>>12) + 0.5) / (1 << 52))
}

// mix is the SplitMix64 step: a one-to-one map that scatters neighbours.
func mix(x uint64) uint64 {
	x = (x + 1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
