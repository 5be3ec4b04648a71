package cost

import (
	"math"

	"github.com/cachecost/cachecost/policies/internal/recency"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// lru is plain LRU, which the qLRU family builds on by refusing some misses.
type lru struct {
	queue    recency.Queue
	capacity units.Bytes
}

// batchedLRU is an lru that refuses nothing, and so can serve many reads at once.
type batchedLRU struct{ *lru }

func (l batchedLRU) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	l.queue.Serve(reads, l.capacity, out)
}

func newLRU(s spec.Setup) *lru { return &lru{capacity: s.Capacity} }

func (l *lru) Grow(objects int)                  { l.queue.Grow(objects) }
func (l *lru) Prefetch(objects []trace.ObjectID) { l.queue.Prefetch(objects) }
func (l *lru) Holds(id trace.ObjectID) bool      { return l.queue.Has(id) }
func (l *lru) Lookup(r *replay.Request) bool     { return l.queue.Touch(r.Object) }
func (l *lru) Remove(id trace.ObjectID)          { l.queue.Remove(id) }
func (l *lru) Used() units.Bytes                 { return l.queue.Bytes() }

func (l *lru) Admit(r *replay.Request) { l.queue.Admit(r.Object, r.Size, l.capacity) }

func (l *lru) Describe() replay.Description {
	return replay.Description{MetadataPerObject: new(listWords * wordBytes)}
}

func (l *lru) hasRoom(size units.Bytes) bool { return size <= l.capacity-l.queue.Bytes() }

// bytesPerCost returns x = s/c. It is not priced where a miss is free, or so nearly that x overflows.
func bytesPerCost(size units.Bytes, cost float64) (x float64, priced bool) {
	x = float64(size) / cost
	return x, cost > 0 && x <= math.MaxFloat64
}

// chanceOfExp is true with probability exp(−z). Two bounds settle most draws without the exponential.
func chanceOfExp(dice *resident.Dice, z float64) bool {
	u := dice.Float()
	return u*(1+z*(1+z/2)) < 1 && (u < 1-z || u < math.Exp(-z))
}
