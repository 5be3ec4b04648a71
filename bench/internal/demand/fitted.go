package demand

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// The most objects that get timers of their own, the most of those × caches,
// and the most rare objects that stand for all the others.
const (
	mostObjects = 100_000
	mostCells   = 4_000_000
	mostRare    = 10_000
)

// ErrNoRates is what [Fit] returns for a trace that is too short to fit.
var ErrNoRates = usage.Errorf("the training share has no two requests with a size and with time between them, so it gives no rates: raise --train")

// Fitted is a problem whose rates are a trace's request counts over its length.
//
// Objects requested twice or more come first, busiest first. A sample of the
// rest follows, so that the solver's prices allow for the room that they take.
type Fitted struct {
	hierarchy.Problem
	// Busy lists the trace's ids of the first kind.
	Busy []trace.ObjectID
	// Span is the length of the trace.
	Span time.Duration

	place []int32 // by id: one more than the object's place in the problem, or 0
}

// Fit counts the requests of a trace into the rates of shape, which has none.
func Fit(ctx context.Context, shape hierarchy.Problem, open func() trace.Stream) (*Fitted, error) {
	f := &Fitted{Problem: shape}
	var counts []int64
	var sizes []units.Bytes
	err := eachRequest(ctx, open(), func(b *trace.Batch, i int) {
		counts, sizes = dense.Grow(counts, b.Objects), dense.Grow(sizes, b.Objects)
		id := b.Object[i]
		counts[id]++
		sizes[id], f.Span = max(sizes[id], b.Size[i]), b.Time[i]
	})
	if err != nil {
		return nil, err
	}
	var ids []trace.ObjectID
	for id, size := range sizes {
		if size > 0 { // any cache keeps an empty object
			ids = append(ids, trace.ObjectID(id))
		}
	}
	if len(ids) == 0 || f.Span == 0 {
		return nil, ErrNoRates
	}
	slices.SortStableFunc(ids, func(a, b trace.ObjectID) int { return cmp.Compare(counts[b], counts[a]) })
	busy, _ := slices.BinarySearchFunc(ids, 1, func(id trace.ObjectID, once int64) int { return cmp.Compare(once, counts[id]) })
	busy = min(busy, mostObjects, mostCells/len(f.Caches))
	f.Busy, f.place = ids[:busy:busy], make([]int32, len(counts))
	add := func(id trace.ObjectID, copies float64) {
		f.Sizes, f.Copies = append(f.Sizes, sizes[id]), append(f.Copies, copies)
		f.place[id] = int32(len(f.Sizes))
	}
	for _, id := range f.Busy {
		add(id, 1)
	}
	rare := ids[busy:]
	sampled := min(len(rare), mostRare, mostCells/len(f.Caches))
	for n := range sampled {
		stride := float64(len(rare)) / float64(sampled)
		add(rare[int((float64(n)+0.5)*stride)], stride)
	}
	return f, f.countRates(ctx, open())
}

func (f *Fitted) countRates(ctx context.Context, s trace.Stream) error {
	f.Caches = slices.Clone(f.Caches)
	return eachRequest(ctx, s, func(b *trace.Batch, i int) {
		if place := f.place[b.Object[i]]; place > 0 {
			leaf := &f.Caches[b.Client[i]]
			if leaf.Rates == nil {
				leaf.Rates = make([]float64, len(f.Sizes))
			}
			leaf.Rates[place-1] += 1 / f.Span.Seconds()
		}
	})
}

func eachRequest(ctx context.Context, s trace.Stream, visit func(b *trace.Batch, i int)) error {
	return trace.Each(ctx, s, func(b *trace.Batch) error {
		for i := range b.Len() {
			if b.OpAt(i).IsRequest() {
				visit(b, i)
			}
		}
		return nil
	})
}

// Timer gives the mean timer of an object at one cache.
type Timer = func(id trace.ObjectID, size units.Bytes) units.Seconds

// Timers extends a solution of p, which is f's problem or a variant of it, to
// every object of the trace. It returns a timer for each cache.
//
// Training says nothing of a rare or a new object but that it is requested
// about once in a Span. It gets the occupancy that each cache's price gives such
// an object, split evenly among the caches on the longest path through there.
// So does a busy object, at a leaf that never saw it and has no holder above it.
func (f *Fitted) Timers(p hierarchy.Problem, s *hierarchy.Solution) []Timer {
	levels, wait := make([]float64, len(p.Caches)), make([]units.Seconds, len(p.Caches))
	leaf := slices.Repeat([]bool{true}, len(p.Caches))
	for k, c := range p.Caches {
		if levels[k], wait[k] = 1, c.Delay; k > 0 {
			levels[k], wait[k], leaf[c.Parent] = levels[c.Parent]+1, wait[k]+wait[c.Parent], false
		}
	}
	for k := len(p.Caches) - 1; k > 0; k-- {
		levels[p.Caches[k].Parent] = max(levels[p.Caches[k].Parent], levels[k])
	}
	timers := make([]Timer, len(p.Caches))
	for k, c := range p.Caches {
		once := hierarchy.Stream{Rate: 1 / f.Span.Seconds(), Delay: wait[k]}
		overlooked := make([]bool, len(f.Busy))
		for i := range overlooked {
			overlooked[i] = leaf[k] && (c.Rates == nil || c.Rates[i] == 0)
			for above := c.Parent; above >= 0 && overlooked[i]; above = p.Caches[above].Parent {
				overlooked[i] = s.Timers[above][i] == 0
			}
		}
		timers[k] = func(id trace.ObjectID, size units.Bytes) units.Seconds {
			if int(id) < len(f.place) {
				if i := int(f.place[id]) - 1; i >= 0 && i < len(f.Busy) && !overlooked[i] {
					return s.Timers[k][i]
				}
			}
			return once.Timer(hierarchy.Share(p.Alpha, once.Rate, float64(size), s.Prices[k]) / levels[k])
		}
	}
	return timers
}
