package replay

import (
	"math"
	"math/bits"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	wheelBuckets = 4096
	noTimer      = trace.ObjectID(math.MaxUint32)
)

// Where a timer is queued: a bucket's number plus inBucket, or one of the others.
const (
	unset = iota
	inNear
	inFar
	inBucket
)

// Wheel holds at most one timer for each id, and ends them in exact order:
// by time, and among equal times by when they were last set.
//
// Timers wait unsorted in a ring of buckets. The current bucket and those
// beyond the ring are heaps. Postponing a timer only notes the new time; the
// timer moves when its old place comes up.
type Wheel struct {
	timers []timer
	sets   uint64

	shift     int   // a bucket spans 2^shift nanoseconds
	cursor    int64 // buckets up to this one are in near
	first     [wheelBuckets]trace.ObjectID
	occupied  [wheelBuckets / 64]uint64
	near, far timerHeap
	wake      time.Duration // no timer ends before this
}

type timer struct {
	due        time.Duration
	order      uint64
	prev, next trace.ObjectID // in a bucket; in a heap, prev is the index
	place      uint32
}

// NewWheel returns an empty wheel that is fastest for timers of up to about
// typical. Any other length works too.
func NewWheel(typical time.Duration) *Wheel {
	w := &Wheel{shift: bits.Len64(uint64(max(typical, 0)) / (wheelBuckets / 2)), wake: units.Forever}
	for i := range w.first {
		w.first[i] = noTimer
	}
	return w
}

// Grow makes room for the ids below n.
func (w *Wheel) Grow(n int) { w.timers = dense.Grow(w.timers, n) }

// Prefetch starts loading the timers of ids.
func (w *Wheel) Prefetch(ids []trace.ObjectID) { dense.Prefetch(w.timers, ids) }

// Due returns when id's timer ends, if it has one.
func (w *Wheel) Due(id trace.ObjectID) (at time.Duration, set bool) {
	t := &w.timers[id]
	return t.due, t.place != unset
}

// Set starts or moves id's timer, to end at an instant of 0 or later.
func (w *Wheel) Set(id trace.ObjectID, at time.Duration) {
	t := &w.timers[id]
	postponed := t.place != unset && at >= t.due
	w.sets++
	t.due, t.order = at, w.sets
	if !postponed {
		w.Cancel(id)
		w.enqueue(id)
		w.wake = min(w.wake, at)
	}
}

// Cancel drops id's timer, if it has one.
func (w *Wheel) Cancel(id trace.ObjectID) {
	t := &w.timers[id]
	switch t.place {
	case unset:
	case inNear:
		w.near.remove(w.timers, int(t.prev))
	case inFar:
		w.far.remove(w.timers, int(t.prev))
	default:
		w.unlink(t)
	}
	t.place = unset
}

// Pop removes and returns the first timer that ends at or before now.
// Pop([units.Forever]) returns the first of all.
func (w *Wheel) Pop(now time.Duration) (id trace.ObjectID, at time.Duration, ok bool) {
	for now >= w.wake {
		if len(w.near) == 0 {
			if !w.turn(now) {
				break
			}
			continue
		}
		top := w.near[0]
		if top.due > now {
			w.wake = top.due
			break
		}
		w.Cancel(top.id)
		if w.timers[top.id].order == top.order {
			return top.id, top.due, true
		}
		w.enqueue(top.id) // it was postponed
	}
	return 0, 0, false
}

// turn moves the cursor to the next bucket with timers and empties it into
// near. If that bucket lies beyond now, it stops at now and returns false.
func (w *Wheel) turn(now time.Duration) bool {
	next, found := w.nextBucket()
	if len(w.far) > 0 && (!found || w.bucket(w.far[0].due) < next) {
		next, found = w.bucket(w.far[0].due), true
	}
	if !found || next > w.bucket(now) {
		w.wake = units.Forever
		if found {
			w.wake = time.Duration(next << w.shift)
		}
		if now != units.Forever {
			w.cursor = max(w.cursor, w.bucket(now))
		}
		return false
	}
	w.cursor = next
	for slot := next % wheelBuckets; w.first[slot] != noTimer; {
		w.requeue(w.first[slot])
	}
	for len(w.far) > 0 && w.bucket(w.far[0].due) <= next {
		w.requeue(w.far[0].id)
	}
	return true
}

// nextBucket finds the first bucket of the ring that holds a timer.
func (w *Wheel) nextBucket() (bucket int64, found bool) {
	for ahead := uint64(1); ahead < wheelBuckets; {
		slot := (uint64(w.cursor) + ahead) % wheelBuckets
		if word := w.occupied[slot/64] >> (slot % 64); word != 0 {
			return w.cursor + int64(ahead) + int64(bits.TrailingZeros64(word)), true
		}
		ahead += 64 - slot%64
	}
	return 0, false
}

func (w *Wheel) bucket(at time.Duration) int64 { return int64(at) >> w.shift }

func (w *Wheel) requeue(id trace.ObjectID) {
	w.Cancel(id)
	w.enqueue(id)
}

func (w *Wheel) enqueue(id trace.ObjectID) {
	t := &w.timers[id]
	switch bucket := w.bucket(t.due); {
	case bucket <= w.cursor:
		t.place = inNear
		w.near.push(w.timers, id)
	case bucket-w.cursor >= wheelBuckets:
		t.place = inFar
		w.far.push(w.timers, id)
	default:
		slot := bucket % wheelBuckets
		t.place, t.prev, t.next = inBucket+uint32(slot), noTimer, w.first[slot]
		if t.next != noTimer {
			w.timers[t.next].prev = id
		}
		w.first[slot] = id
		w.occupied[slot/64] |= 1 << (slot % 64)
	}
}

func (w *Wheel) unlink(t *timer) {
	if t.next != noTimer {
		w.timers[t.next].prev = t.prev
	}
	if t.prev != noTimer {
		w.timers[t.prev].next = t.next
		return
	}
	slot := t.place - inBucket
	w.first[slot] = t.next
	if t.next == noTimer {
		w.occupied[slot/64] &^= 1 << (slot % 64)
	}
}
