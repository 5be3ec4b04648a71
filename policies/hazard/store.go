package hazard

import (
	"math"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// tick counts requests. It wraps, so only differences mean anything.
type tick uint32

// ageBins is the number of bins that the ages of 32 bits fall in.
const ageBins = 64

func ageBin(age tick) int { return classes.Bin(classes.Ticks(age)) % ageBins }

// indexRow holds a class's index for each bin of age.
type indexRow [ageBins]rank

// slot is a resident's place in the store. Slot 0 stands for none.
type slot uint32

// resident is what a sweep reads of a cached object.
type resident struct {
	last   tick
	class  class
	weight rank
	next   slot // in its bucket, or among the free slots
}

// tenant is the rest of a cached object. Its size is 0 in a vacant slot.
type tenant struct {
	size units.Bytes
	id   trace.ObjectID
}

// sweepRate is how many residents are ranked afresh for each request, at most.
const sweepRate = 16

// store holds the cached objects, and finds those of least worth.
//
// Every resident is in a bucket, that of the rank it had when last looked at.
// A rank that has risen since is found out when the resident comes up for
// eviction, so a hit moves nothing. A rank that has fallen is found out by the
// next sweep, a sequential pass that fills the buckets anew.
type store struct {
	objects []object
	index   []indexRow // by class
	now     tick

	residents []resident
	tenants   []tenant
	free      slot
	held      int
	used      units.Bytes
	capacity  units.Bytes

	buckets   [ranks]slot
	low, high rank // no bucket outside them holds a resident
	swept     tick
	victims   []slot
	// evicted is told of each object that leaves, if set.
	evicted func(trace.ObjectID)
}

func newStore(capacity units.Bytes) store {
	return store{capacity: capacity, residents: make([]resident, 1), tenants: make([]tenant, 1), low: ranks - 1}
}

func (s *store) Grow(objects int)              { s.objects = dense.Grow(s.objects, objects) }
func (s *store) Prefetch(ids []trace.ObjectID) { dense.Prefetch(s.objects, ids) }
func (s *store) Holds(id trace.ObjectID) bool  { return s.objects[id].slot != 0 }
func (s *store) Used() units.Bytes             { return s.used }

// Remove leaves the slot in its bucket, where the next to meet it frees it.
func (s *store) Remove(id trace.ObjectID) {
	if at := s.objects[id].slot; at != 0 {
		s.vacate(at)
	}
}

func (s *store) vacate(at slot) {
	t := &s.tenants[at]
	s.objects[t.id].slot = 0
	s.used -= t.size
	s.held--
	t.size = 0
	if s.evicted != nil {
		s.evicted(t.id)
	}
}

// touch brings a cached object's entry up to date with its latest request.
func (s *store) touch(o *object, cost float64) {
	r := &s.residents[o.slot]
	r.last, r.class, r.weight = o.last, o.class, weightRank(cost, s.tenants[o.slot].size)
}

func (s *store) rankOf(r *resident) rank {
	return (s.index[r.class][ageBin(s.now-r.last+1)] + r.weight) % ranks
}

// offer caches an absent object, unless that would evict one of more worth.
func (s *store) offer(id trace.ObjectID, size units.Bytes, cost float64) {
	o := &s.objects[id]
	r := resident{last: o.last, class: o.class, weight: weightRank(cost, size)}
	worth := s.rankOf(&r)
	if short := size - (s.capacity - s.used); short > 0 && (size > s.capacity || !s.evict(short, worth)) {
		return
	}
	at := s.vacancy()
	s.residents[at], s.tenants[at] = r, tenant{size, id}
	o.slot = at
	s.used += size
	s.held++
	s.file(at, worth)
}

func (s *store) vacancy() slot {
	if s.free == 0 && len(s.residents) > 2*s.held+16 {
		s.sweep() // only removals leave so many slots vacant and not free
	}
	if at := s.free; at != 0 {
		s.free = s.residents[at].next
		return at
	}
	s.residents, s.tenants = append(s.residents, resident{}), append(s.tenants, tenant{})
	return slot(len(s.residents) - 1)
}

func (s *store) release(at slot) { s.residents[at].next, s.free = s.free, at }

func (s *store) file(at slot, r rank) {
	s.residents[at].next, s.buckets[r] = s.buckets[r], at
	s.low, s.high = min(s.low, r), max(s.high, r)
}

// evict frees at least short bytes from residents ranked below limit, lowest
// first. If they do not hold so many it evicts none, and returns false.
func (s *store) evict(short units.Bytes, limit rank) bool {
	if int(min(s.now-s.swept, math.MaxInt32/sweepRate))*sweepRate >= len(s.residents) {
		s.sweep()
	}
	s.victims = s.victims[:0]
	for short > 0 && s.low < limit {
		at := s.buckets[s.low]
		if at == 0 {
			s.low++
			continue
		}
		r := &s.residents[at]
		s.buckets[s.low] = r.next
		if size := s.tenants[at].size; size == 0 {
			s.release(at)
		} else if worth := s.rankOf(r); worth > s.low {
			s.file(at, worth)
		} else {
			s.victims = append(s.victims, at)
			short -= size
		}
	}
	for _, at := range s.victims {
		if short > 0 {
			s.file(at, s.rankOf(&s.residents[at]))
		} else {
			s.vacate(at)
			s.release(at)
		}
	}
	return short <= 0
}

// sweep files every resident under its present rank.
func (s *store) sweep() {
	s.compact()
	if s.low <= s.high {
		clear(s.buckets[s.low : s.high+1])
	}
	low, high := rank(ranks-1), rank(0)
	residents, index, now := s.residents, s.index, s.now+1
	for at := 1; at < len(residents); at++ {
		r := &residents[at]
		worth := (index[r.class][ageBin(now-r.last)] + r.weight) % ranks
		r.next, s.buckets[worth] = s.buckets[worth], slot(at)
		low, high = min(low, worth), max(high, worth)
	}
	s.low, s.high, s.swept = low, high, s.now
}

// compact moves the last residents into the vacant slots. It breaks the buckets.
func (s *store) compact() {
	end := len(s.tenants) - 1
	for at := 1; end > s.held; at++ {
		if s.tenants[at].size > 0 {
			continue
		}
		for end > s.held && s.tenants[end].size == 0 {
			end--
		}
		if end > s.held {
			s.residents[at], s.tenants[at] = s.residents[end], s.tenants[end]
			s.objects[s.tenants[at].id].slot = slot(at)
			end--
		}
	}
	s.residents, s.tenants, s.free = s.residents[:s.held+1], s.tenants[:s.held+1], 0
}
