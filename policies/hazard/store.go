package hazard

import (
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

// resident is a cached object. Its size is 0 in a vacant slot.
type resident struct {
	last       tick
	class      class
	weight     rank
	next, prev slot // in its bucket; next also links the vacant slots
	filed      rank // its bucket
	id         trace.ObjectID
	size       units.Bytes
}

const (
	// sweepRate is how many residents the sweeps rank for each request, at most.
	sweepRate = 4
	// sweepOverhead is what a sweep costs beyond that, in residents.
	sweepOverhead = 40
	// incumbency is how far a newcomer must outrank its victims. Ranks are estimates, and a swap cannot be undone.
	incumbency = ranksPerOctave * 3 / 4
)

// store holds the cached objects, and finds those of least worth.
//
// Every resident is in a bucket, that of the rank it had when last looked at.
// A rank that has risen since is found out when the resident comes up for
// eviction, so a hit moves nothing. A rank that has fallen is found out by the
// next sweep, a sequential pass that fills the buckets anew, or by an alarm if
// the resident is so young that it cannot wait for that.
type store struct {
	objects []object
	index   []indexRow // by class
	now     tick

	residents []resident
	vacant    slot
	held      int
	used      units.Bytes
	capacity  units.Bytes

	buckets   [ranks]slot
	low, high rank // no bucket outside them holds a resident
	swept     tick
	alarms    alarms
	// price is the highest rank that lost since the sweep before last, and rising that since the last.
	price, rising rank

	victims, upcoming []slot
	history           *history // nil if no object is ever forgotten
}

func newStore(capacity units.Bytes) store {
	return store{capacity: capacity, residents: make([]resident, 1), low: ranks - 1, alarms: make(alarms, 1)}
}

func (s *store) Grow(objects int) {
	s.objects = dense.Grow(s.objects, objects)
	s.history.grow(objects)
}

func (s *store) Prefetch(ids []trace.ObjectID) { dense.Prefetch(s.objects, ids) }
func (s *store) Holds(id trace.ObjectID) bool  { return s.objects[id].slot != 0 }
func (s *store) Used() units.Bytes             { return s.used }

// prefetchResidents starts loading the entries of objects whose own state is loaded.
func (s *store) prefetchResidents(ids []trace.ObjectID) {
	s.upcoming = s.upcoming[:0]
	for _, id := range ids {
		s.upcoming = append(s.upcoming, s.objects[id].slot)
	}
	dense.Prefetch(s.residents, s.upcoming)
}

func (s *store) Remove(id trace.ObjectID) {
	if at := s.objects[id].slot; at != 0 {
		s.unfile(at)
		s.vacate(at)
	}
}

// vacate frees the slot of a resident that is in no bucket.
func (s *store) vacate(at slot) {
	r := &s.residents[at]
	s.objects[r.id].slot = 0
	s.used -= r.size
	s.held--
	r.size, r.next, s.vacant = 0, s.vacant, at
	s.history.absent(r.id)
}

// touch brings a cached object's entry up to date with its latest request.
func (s *store) touch(o *object, cost float64) {
	r := &s.residents[o.slot]
	r.last, r.class, r.weight = o.last, o.class, weightRank(cost, r.size)
	s.watch(o.slot)
}

func (s *store) rankOf(r *resident) rank {
	return (s.index[r.class][ageBin(s.now-r.last+1)] + r.weight) % ranks
}

// offer caches an absent object, unless that would evict one of nearly its worth or more.
func (s *store) offer(id trace.ObjectID, size units.Bytes, cost float64) {
	o := &s.objects[id]
	r := resident{last: o.last, class: o.class, weight: weightRank(cost, size), id: id, size: size}
	worth := s.rankOf(&r)
	if short := size - (s.capacity - s.used); short > 0 && (size > s.capacity || !s.evict(short, max(worth, incumbency)-incumbency)) {
		return
	}
	if o.slot = s.vacant; o.slot != 0 {
		s.vacant = s.residents[o.slot].next
	} else {
		o.slot, s.residents = slot(len(s.residents)), dense.Grow(s.residents, len(s.residents)+1)
	}
	s.residents[o.slot] = r
	s.used += size
	s.held++
	s.history.cached(id)
	s.file(o.slot, worth)
	s.watch(o.slot)
}

func (s *store) file(at slot, under rank) {
	r, first := &s.residents[at], &s.buckets[under%ranks]
	r.next, r.prev, r.filed = *first, 0, under
	s.residents[*first].prev, *first = at, at
	s.low, s.high = min(s.low, under), max(s.high, under)
}

func (s *store) unfile(at slot) {
	r := &s.residents[at]
	s.residents[r.next].prev = r.prev
	if r.prev == 0 {
		s.buckets[r.filed%ranks] = r.next
	} else {
		s.residents[r.prev].next = r.next
	}
}

// evict frees at least short bytes from residents ranked below limit, lowest
// first. If they do not hold so many it evicts none, and returns false.
func (s *store) evict(short units.Bytes, limit rank) bool {
	if int64(s.now-s.swept)*sweepRate >= int64(len(s.residents))+sweepOverhead {
		s.sweep()
	}
	s.victims = s.victims[:0]
	for short > 0 && s.low < limit {
		at := s.buckets[s.low]
		if at == 0 {
			s.low++
			continue
		}
		s.unfile(at)
		if r := &s.residents[at]; s.rankOf(r) > s.low {
			s.file(at, s.rankOf(r))
			s.watch(at)
		} else {
			s.victims = append(s.victims, at)
			short -= r.size
		}
	}
	s.price, s.rising = max(s.price, min(s.low, limit)), max(s.rising, min(s.low, limit))
	for _, at := range s.victims {
		if short > 0 {
			s.file(at, s.rankOf(&s.residents[at]))
		} else {
			s.vacate(at)
		}
	}
	return short <= 0
}

// sweep files every resident under its present rank.
func (s *store) sweep() {
	if len(s.residents) > 2*s.held+sweepOverhead {
		s.compact()
	}
	if s.low <= s.high {
		clear(s.buckets[s.low : s.high+1])
	}
	s.alarms.reach(len(s.residents) + sweepOverhead)
	low, high := rank(ranks-1), rank(0)
	residents, index, now := s.residents, s.index, s.now+1
	for at := range residents {
		r := &residents[at]
		if r.size == 0 {
			continue
		}
		worth := (index[r.class][ageBin(now-r.last)] + r.weight) % ranks
		first := s.buckets[worth]
		r.next, r.prev, r.filed = first, 0, worth
		residents[first].prev, s.buckets[worth] = slot(at), slot(at)
		low, high = min(low, worth), max(high, worth)
	}
	s.low, s.high, s.swept = low, high, s.now
	s.price, s.rising = s.rising, 0
}

// compact closes the vacant slots. It breaks the buckets.
func (s *store) compact() {
	kept := s.residents[:1]
	for _, r := range s.residents {
		if r.size > 0 {
			s.objects[r.id].slot, kept = slot(len(kept)), append(kept, r)
		}
	}
	clear(s.residents[len(kept):]) // as dense.Grow expects
	s.residents, s.vacant = kept, 0
}
