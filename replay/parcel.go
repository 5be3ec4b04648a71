package replay

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// warmingUp is the window of the rows before the first scored one.
const warmingUp = -1

// parcel is a batch with what every lane needs to know of it, worked out once.
type parcel struct {
	trace.Batch
	plain    bool        // all rows are reads of a size above 0
	largest  units.Bytes // if plain, no size is above it
	segments []segment
	costs    map[Cost][]float64
	ones     []float64
	readers  atomic.Int32 // the lanes that have yet to serve it
}

// segment is a run of rows within one window.
type segment struct{ from, to, window int }

func (p *parcel) prices(cost Cost) []float64 {
	if cost == "" || cost == CostMiss {
		return p.ones
	}
	return p.costs[cost]
}

// packer turns a trace's batches into parcels.
type packer struct {
	settings *Settings
	priced   []Cost // the costs that some lane optimises, other than the miss cost
	warmup   *trace.Boundary
	ones     []float64

	scoring     bool
	firstScored int64
	start, end  time.Duration
}

func newPacker(settings *Settings, lanes []Lane) *packer {
	k := &packer{settings: settings, warmup: trace.NewBoundary(settings.Warmup)}
	for _, l := range lanes {
		if l.Optimize != "" && l.Optimize != CostMiss && !slices.Contains(k.priced, l.Optimize) {
			k.priced = append(k.priced, l.Optimize)
		}
	}
	return k
}

func (k *packer) pack(p *parcel) error {
	bits := bitsBelow(p.Size)
	p.plain = bits >= 0 && !slices.ContainsFunc(p.Op, func(op trace.Op) bool { return op != trace.Read })
	p.largest = min(bits, units.MaxBytes-1) + 1
	if len(k.ones) < p.Len() {
		k.ones = slices.Repeat([]float64{1}, 2*p.Len())
	}
	p.ones = k.ones
	for _, cost := range k.priced {
		prices := slices.Grow(p.costs[cost][:0], p.Len())[:p.Len()]
		for i := range prices {
			prices[i] = k.settings.Costs.Of(cost, &p.Batch, i)
		}
		p.costs[cost] = prices
	}
	return k.cut(p)
}

// bitsBelow joins the bits of each size less one. That bounds them all, and is negative if a size is 0.
func bitsBelow(sizes []units.Bytes) (bits units.Bytes) {
	for ; len(sizes) >= 4; sizes = sizes[4:] {
		bits |= (sizes[0] - 1) | (sizes[1] - 1) | (sizes[2] - 1) | (sizes[3] - 1)
	}
	for _, size := range sizes {
		bits |= size - 1
	}
	return bits
}

// cut splits a parcel at the end of the warm-up and of each window.
func (k *packer) cut(p *parcel) error {
	p.segments = p.segments[:0]
	from := k.warmup.Before(&p.Batch)
	if from > 0 {
		p.segments = append(p.segments, segment{0, from, warmingUp})
	}
	for from < p.Len() {
		if !k.scoring {
			k.scoring, k.firstScored, k.start = true, p.First+int64(from), p.Time[from]
		}
		s := segment{from, p.Len(), 0}
		if every := k.settings.Every; every > 0 {
			window := (p.Time[from] - k.start) / every
			if int64(window) >= int64(k.settings.MaxWindows) {
				return usage.Errorf("--every %s cuts the trace into more than %s windows: choose longer ones, or raise --max-windows",
					every, units.Count(k.settings.MaxWindows))
			}
			s.window = int(window)
			rows, _ := slices.BinarySearch(p.Time[from:], units.After(k.start+window*every, every))
			s.to = from + max(rows, 1)
		}
		p.segments = append(p.segments, s)
		from, k.end = s.to, p.Time[s.to-1]
	}
	return nil
}
