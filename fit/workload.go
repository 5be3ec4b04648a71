package fit

import (
	"errors"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace/usage"
)

// Workload is the traffic that an optimiser works on. [Zipf], [Model.ByObject]
// and [Model.ByClass] build one.
type Workload struct {
	// Laws holds the shapes of gaps, which groups share.
	Laws []Law
	// Groups of objects come by falling rate, so that their order gives ranks.
	Groups []Group
	// Horizon is the length of the trace behind a workload of classes, and
	// otherwise 0. Nothing is known of older ages, so no timer may be longer.
	Horizon float64
}

// Group is a number of objects that are alike, or else a class of requests.
// With a timer T it has Objects·Rate·(1 − First)·F(T) hits a second, and holds
// Objects·Rate·Size·G(T) bytes on average.
type Group struct {
	// Objects is 1 for a class.
	Objects float64
	// Rate (requests a second, above 0) and Size (bytes) are those of each object.
	Rate, Size float64
	// Reward is what a hit is worth: 1 to count hits, Size to count bytes, or the price of a miss.
	Reward float64
	// First is the share of the requests that are the first for their object, and so cannot hit.
	First float64
	// Law and Scale give the gaps: those of Laws[Law], multiplied by Scale.
	Law   int
	Scale float64
	// Class is nil for a group of objects.
	Class *classes.Fields
}

// Gaps returns the law of a group's gaps.
func (w *Workload) Gaps(g Group) Law { return w.Laws[g.Law].Scaled(g.Scale) }

// Rate returns the requests a second of all groups.
func (w *Workload) Rate() (rate float64) {
	for _, g := range w.Groups {
		rate += g.Objects * g.Rate
	}
	return rate
}

// Footprint returns the bytes of all objects. It means nothing for classes.
func (w *Workload) Footprint() (bytes float64) {
	for _, g := range w.Groups {
		bytes += g.Objects * g.Size
	}
	return bytes
}

// Validate returns an error if a group breaks the rules of [Group].
func (w *Workload) Validate() error {
	if len(w.Groups) == 0 {
		return errors.New("the workload has no requests")
	}
	if w.Horizon != 0 && !positive(w.Horizon) {
		return errors.New("the workload's horizon must be finite and not negative")
	}
	for i, g := range w.Groups {
		switch {
		case g.Law < 0 || g.Law >= len(w.Laws) || w.Laws[g.Law] == nil:
			return fmt.Errorf("group %d of the workload has no law", i)
		case !positive(g.Objects) || !positive(g.Rate) || !positive(g.Scale):
			return fmt.Errorf("group %d of the workload needs objects, a rate and a scale that are finite and above 0", i)
		case g.Size != 0 && !positive(g.Size), g.Reward != 0 && !positive(g.Reward), !(g.First >= 0 && g.First <= 1):
			return fmt.Errorf("group %d of the workload needs a size and a reward that are finite and not negative, and a share of first requests from 0 to 1", i)
		}
	}
	return nil
}

// Zipf returns objects of size 1 whose rates fall as rank^−exponent and sum to
// rate, all with gaps of one shape. The first 20,000 ranks have a group each.
// Later groups are 0.01% wide, which moves a hit ratio by less than 1e-8.
func Zipf(objects int64, exponent, rate float64, shape Law) (*Workload, error) {
	const mostObjects, steepest, width = 1 << 40, 10, 1e-4
	switch {
	case objects < 1 || objects > mostObjects:
		return nil, usage.Errorf("--objects must be from 1 to 2^40")
	case !(exponent >= 0 && exponent <= steepest):
		return nil, usage.Errorf("--zipf must be from 0 to %d, such as 0.8", steepest)
	case !(rate >= 1e-12 && rate <= 1e12):
		return nil, usage.Errorf("--rate must be from 1e-12 to 1e12 requests a second")
	}
	unit, err := WithRate(shape, 1)
	if err != nil {
		return nil, usage.Errorf("%w", err)
	}
	w := &Workload{Laws: []Law{unit}}
	for _, r := range rankBins(objects, width) {
		w.Groups = append(w.Groups, Group{Objects: r.count, Rate: math.Pow(r.middle, -exponent), Size: 1, Reward: 1})
	}
	factor := rate / w.Rate()
	for i := range w.Groups {
		g := &w.Groups[i]
		g.Rate *= factor
		g.Scale = 1 / g.Rate
	}
	return w, nil
}

type rankBin struct{ middle, count float64 }

// rankBins covers the ranks from 1 to n with bins of the given relative width.
func rankBins(n int64, width float64) (bins []rankBin) {
	for first := int64(1); first <= n; {
		count := min(max(1, int64(width*float64(first-1))), n-first+1)
		bins = append(bins, rankBin{float64(first) + float64(count-1)/2, float64(count)})
		first += count
	}
	return bins
}
