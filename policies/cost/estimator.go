package cost

import (
	"cmp"
	"context"
	"math"

	"github.com/cachecost/cachecost/policies/internal/recency"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// The ways to estimate popularity.
const (
	byCount  = "count"  // requests so far
	byOracle = "oracle" // requests in the whole trace
	byWindow = "window" // requests since the object last joined the most recently requested
	byRate   = "rate"   // requests so far over all requests so far, as of its last request
)

const (
	defaultWindow = 100_000
	// estimatorBytes is the most memory an estimator takes for an object: a total and a place in the window.
	estimatorBytes = 12
)

var estimatorParams = []spec.Param{
	{Name: "estimator", Doc: "popularity by count (the default), window, rate, or oracle, which sees the future", Check: spec.OneOf(byCount, byWindow, byRate, byOracle)},
	{Name: "window", Doc: "count only this many of the objects requested last, 100000 if not given; implies estimator=window", Check: spec.Integer(1, 1<<29)},
	toggle("keep", "off", "cached objects keep their counts on leaving the window; implies estimator=window"),
	{Name: "refresh", Doc: "recompute all rates after this many requests, or never if 0; implies estimator=rate", Check: spec.Integer(0, math.MaxInt)},
}

func estimatorSight(args spec.Args) spec.Sight {
	if args.Text("estimator") == byOracle {
		return spec.WholeTrace
	}
	return spec.Online
}

// estimatorKind returns the estimator that the parameters name or imply.
func estimatorKind(args spec.Args) (string, error) {
	kind := args.Text("estimator")
	windowed, refreshed := args.Has("window") || isOn(args, "keep"), args.Has("refresh")
	if windowed {
		kind = cmp.Or(kind, byWindow)
	} else if refreshed {
		kind = cmp.Or(kind, byRate)
	}
	if windowed && kind != byWindow || refreshed && kind != byRate {
		return "", usage.Errorf("window and keep go with estimator=window, and refresh with estimator=rate: keep those of one estimator")
	}
	return cmp.Or(kind, byCount), nil
}

// valuer is a cache that keeps a copy of each resident's utility.
type valuer interface {
	Holds(trace.ObjectID) bool
	// revalue and revalueAll fetch the utility of one resident, or of all, again.
	revalue(trace.ObjectID)
	revalueAll()
}

// estimator gives each object's utility: its popularity times its cost. It
// sums the costs of the object's requests, which is their count times their
// mean, so a cost may vary from one request to the next.
type estimator struct {
	cache    valuer
	requests int64 // n

	totals  []float64
	largest float64 // of the totals so far
	// foreseen is the number of requests behind an oracle's totals, which lanes share. Otherwise it is 0.
	foreseen int64

	windowSize units.Bytes // in objects; 0 without a window
	window     recency.Queue
	keep       bool

	rate    bool
	refresh int64
}

func (e *estimator) init(ctx context.Context, s spec.Setup, cache valuer) error {
	kind, err := estimatorKind(s.Args)
	e.cache = cache
	switch kind {
	case byOracle:
		var f foresight
		f, err = foresee(ctx, s)
		e.totals, e.foreseen = f.totals, max(f.requests, 1)
	case byWindow:
		e.windowSize, e.keep = units.Bytes(cmp.Or(s.Args.Int("window"), defaultWindow)), isOn(s.Args, "keep")
	case byRate:
		e.rate, e.refresh = true, int64(s.Args.Int("refresh"))
	}
	return err
}

func (e *estimator) grow(objects int) {
	if e.foreseen == 0 {
		e.totals = dense.Grow(e.totals, objects)
	} else if objects > len(e.totals) { // objects that the oracle never saw; the shared totals must stay as they are
		e.totals = append(e.totals[:len(e.totals):len(e.totals)], make([]float64, max(objects-len(e.totals), len(e.totals)))...)
	}
	if e.windowSize > 0 {
		e.window.Grow(objects)
	}
}

func (e *estimator) prefetch(objects []trace.ObjectID) {
	dense.Prefetch(e.totals, objects)
	e.window.Prefetch(objects)
}

// observe takes every request. One that the cache could never hold only advances n.
func (e *estimator) observe(r *replay.Request, storable bool) {
	e.requests++
	if storable {
		if e.foreseen == 0 {
			e.totals[r.Object] += r.Cost
		}
		if total := e.totals[r.Object]; total > e.largest {
			e.largest = total
		}
		if e.windowSize > 0 {
			e.slide(r.Object)
		}
	}
	if e.refresh > 0 && e.requests%e.refresh == 0 {
		e.cache.revalueAll()
	}
}

// slide makes id the newest in the window, and forgets whichever object that pushes out.
func (e *estimator) slide(id trace.ObjectID) {
	if e.window.Touch(id) {
		return
	}
	if e.window.Bytes() == e.windowSize {
		oldest, _ := e.window.Pop()
		if cached := e.cache.Holds(oldest); !cached || !e.keep {
			e.totals[oldest] = 0
			if cached {
				e.cache.revalue(oldest)
			}
		}
	}
	e.window.Push(id, 1)
}

// evicted forgets an object that kept its count only by being cached.
func (e *estimator) evicted(id trace.ObjectID) {
	if e.keep && !e.window.Has(id) {
		e.totals[id] = 0
	}
}

func (e *estimator) utility(id trace.ObjectID) float64 { return e.scaled(e.totals[id]) }

// largestUtility takes the largest total as of now, not the largest rate ever
// estimated, which would for ever be that of the first request.
func (e *estimator) largestUtility() float64 { return e.scaled(e.largest) }

// utilityOfUnitCost is the utility of an object of cost 1 that every request asks for.
func (e *estimator) utilityOfUnitCost() float64 {
	return e.scaled(float64(cmp.Or(e.foreseen, e.requests)))
}

// scaled turns a total into a utility. Only rates divide by n: for the others
// it cancels in every comparison, and leaving it out keeps keys from going stale.
func (e *estimator) scaled(total float64) float64 {
	if e.rate {
		return total / float64(max(e.requests, 1))
	}
	return total
}

// words returns the size of the estimator's state in a real cache.
func (e *estimator) words() float64 {
	if e.windowSize > 0 {
		return (listWords + 1) * float64(e.window.Bytes())
	}
	counted := 0.0
	for _, total := range e.totals {
		if total > 0 {
			counted++
		}
	}
	return counterWords * counted
}
