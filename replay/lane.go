package replay

import (
	"math"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	// stretch is how many reads a lane decides before it counts them: few enough to stay in the first-level cache.
	stretch = 1024
	// lookahead is how many reads are prefetched at a time, that far ahead.
	lookahead = 16
)

// Lane is one policy at one size.
type Lane struct {
	// Name stands in errors.
	Name   string
	Policy Policy
	// Optimize is the cost that the policy is told in [Request.Cost]. Empty means [CostMiss].
	Optimize Cost
}

// Score is how a lane did after the warm-up.
type Score struct {
	Charges
	Occupancy
	// Delayed is nil without fetch delays, and Partial unless the policy holds parts of objects.
	Delayed *Delayed     `json:"delayed"`
	Partial *PartialHits `json:"partial"`
	Description
	// Windows holds the charges in each window of time, if the run had any.
	Windows []Charges `json:"windows,omitempty"`
}

// PartialHits is what a [Partial] policy adds to a result.
type PartialHits struct {
	// Hits counts the requests that found part of the object. They are among the misses.
	Hits int64 `json:"hits"`
	// Bytes is what they found. It is not among the missed bytes.
	Bytes float64 `json:"bytes"`
	// Utility is the mean over all requests of the square root of the share found.
	Utility float64 `json:"sqrt_utility"`
}

// lane runs a Lane and counts.
type lane struct {
	Lane
	settings *Settings
	cache    *Cache
	batcher  Batcher  // nil unless the policy is one
	fetches  *fetches // nil without delays

	ledger      ledger
	delayedHits int64
	waits       *Waits // nil without delays
	partialHits int64
	rootsFound  float64

	request Request
	reads   trace.Batch
	hit     [stretch]bool
	used    [stretch]units.Bytes
}

func newLane(l Lane, settings *Settings) *lane {
	run := &lane{Lane: l, settings: settings, cache: NewCache(l.Policy)}
	run.batcher, _ = l.Policy.(Batcher)
	if !settings.Delay.IsZero() {
		typical := settings.Delay.Fixed
		if settings.Delay.FromTrace {
			typical = time.Second
		}
		run.fetches, run.waits = &fetches{wheel: NewWheel(typical)}, new(Waits)
	}
	return run
}

func (l *lane) serve(p *parcel) {
	l.cache.Grow(p.Objects)
	if l.fetches != nil {
		l.fetches.slotOf = dense.Grow(l.fetches.slotOf, p.Objects)
	}
	cost := p.prices(l.Optimize)
	simple := p.plain && l.fetches == nil && l.cache.expirer == nil && l.cache.partial == nil && l.cache.empty == nil
	for _, s := range p.segments {
		if l.ledger.enter(s.window) {
			l.startScoring(p.Time[s.from])
		}
		for from := s.from; from < s.to; from += stretch {
			to := min(from+stretch, s.to)
			l.reads = p.Slice(from, to)
			if simple {
				l.serveReads(cost[from:to], p.largest)
			} else {
				l.serveRows(cost[from:to])
			}
		}
	}
}

func (l *lane) startScoring(now time.Duration) {
	l.advance(now)
	l.cache.StartScoring()
	l.delayedHits, l.partialHits, l.rootsFound = 0, 0, 0
	if l.waits != nil {
		*l.waits = Waits{}
	}
}

// serveReads is the fast path: plain reads, and a policy that changes only at requests.
func (l *lane) serveReads(cost []float64, largest units.Bytes) {
	out := Decisions{Hit: l.hit[:len(cost)], Used: l.used[:len(cost)]}
	if l.batcher != nil {
		l.batcher.Serve(&l.reads, cost, out)
	} else {
		policy, r := l.Policy, &l.request
		for i := range cost {
			l.load(i, cost[i])
			if out.Hit[i] = policy.Lookup(r); !out.Hit[i] {
				policy.Admit(r)
			}
			out.Used[i] = policy.Used()
		}
	}
	l.ledger.bill.addMisses(&l.settings.Costs, &l.reads, out.Hit, largest)
	l.cache.gauge.follow(l.reads.Time, out.Used)
}

// serveRows handles every kind of row and of policy.
func (l *lane) serveRows(cost []float64) {
	r := &l.request
	for i := range cost {
		l.load(i, cost[i])
		l.advance(r.Time)
		op := l.reads.OpAt(i)
		if op != trace.Read {
			l.cache.Remove(r.Object)
			if l.fetches != nil {
				l.fetches.drop(r.Object)
			}
		}
		if op == trace.Write {
			l.cache.Admit(r)
		} else if op.IsRequest() {
			if wait := l.serveRequest(i); l.waits != nil {
				l.waits.Add(wait)
			}
		}
	}
}

func (l *lane) serveRequest(i int) (wait time.Duration) {
	r := &l.request
	found := l.cache.Lookup(r)
	if found == 1 {
		return 0
	}
	if l.fetches != nil {
		if wait, joined := l.fetches.join(r); joined {
			l.delayedHits++
			return wait
		}
	}
	l.ledger.bill.Add(&l.settings.Costs, &l.reads, i, found)
	if found > 0 {
		l.partialHits++
		l.rootsFound += math.Sqrt(found)
	}
	if wait = l.settings.Delay.Fixed; l.settings.Delay.FromTrace {
		wait = units.FromSeconds(l.settings.Costs.Of(CostTime, &l.reads, i))
	}
	if wait > 0 {
		l.fetches.start(r, wait)
	} else {
		l.cache.Admit(r)
	}
	return wait
}

// load fills the request from row i, and prefetches for the rows to come.
func (l *lane) load(i int, cost float64) {
	b, r := &l.reads, &l.request
	if i%lookahead == 0 && i+2*lookahead <= len(b.Object) {
		l.cache.prefetch(b.Object[i+lookahead : i+2*lookahead])
	}
	r.Object, r.Size, r.Time, r.Cost, r.Position = b.Object[i], b.Size[i], b.Time[i], cost, b.First+int64(i)
	if len(b.Next) > 0 {
		r.Next = b.Next[i]
	}
}

func (l *lane) advance(now time.Duration) {
	if l.fetches != nil {
		l.fetches.deliver(now, l.cache)
	}
	l.cache.Advance(now)
}

func (l *lane) score(noCache *ledger) Score {
	s := Score{Occupancy: l.cache.Occupancy()}
	s.Charges, s.Windows = l.ledger.charges(l.settings, noCache)
	if l.waits != nil {
		s.Delayed = &Delayed{Hits: l.delayedHits, Latency: l.waits.Latency()}
	}
	if l.cache.partial != nil {
		wholeHits := float64(s.Requests - s.Misses - l.delayedHits)
		s.Partial = &PartialHits{
			Hits: l.partialHits, Bytes: l.ledger.bill.all.found,
			Utility: (wholeHits + l.rootsFound) / float64(max(s.Requests, 1)),
		}
	}
	if describer, ok := l.Policy.(Describer); ok {
		s.Description = describer.Describe()
	}
	return s
}
