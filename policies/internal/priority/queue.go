// Package priority orders cached objects for the policies that evict the lowest key.
package priority

import (
	"math"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Queue holds objects in order of key and, among equal keys, of last request.
// A key is any number but NaN. The zero Queue is empty.
//
// Each object also has a value of type T beside its key, so that a policy's own
// state costs no second memory miss. A value outlasts its object's stay.
//
// The queue is lazy. Raising a rank only notes it, and the object's entry is
// moved if it ever reaches the front. Removing an object, or lowering its rank,
// leaves a dead entry to be skipped or swept. So nothing tracks where entries are.
type Queue[T any] struct {
	objects []object[T]
	// Entries that arrive in order, as most do in LFU and its kin, wait in
	// run[head:] and never enter the heap.
	run  []entry
	head int
	heap heap

	live int
	used units.Bytes
}

type object[T any] struct {
	rank
	size units.Bytes
	// version is odd while the object is queued, and matches its one live entry.
	version uint32
	value   T
}

// Item is a queued object.
type Item struct {
	ID   trace.ObjectID
	Size units.Bytes
	Key  float64
	Last int64
}

// Grow makes room for the ids below objects.
func (q *Queue[T]) Grow(objects int) { q.objects = dense.Grow(q.objects, objects) }

// Prefetch starts loading the state of objects that are about to be requested.
func (q *Queue[T]) Prefetch(objects []trace.ObjectID) { dense.Prefetch(q.objects, objects) }

// Len returns the number of objects queued.
func (q *Queue[T]) Len() int { return q.live }

// Used returns the sum of their sizes.
func (q *Queue[T]) Used() units.Bytes { return q.used }

// Has reports whether id is queued.
func (q *Queue[T]) Has(id trace.ObjectID) bool { return q.objects[id].version&1 != 0 }

// Value returns the policy's state for id, queued or not. The pointer lasts until Grow.
func (q *Queue[T]) Value(id trace.ObjectID) *T { return &q.objects[id].value }

// Size returns the size of a queued object.
func (q *Queue[T]) Size(id trace.ObjectID) units.Bytes { return q.objects[id].size }

// Get returns a queued object.
func (q *Queue[T]) Get(id trace.ObjectID) Item {
	o := &q.objects[id]
	return Item{id, o.size, keyOf(o.order), int64(o.last)}
}

// Push adds an object that is not queued. last is the position of its last request, 0 or more.
func (q *Queue[T]) Push(id trace.ObjectID, size units.Bytes, key float64, last int64) {
	o := &q.objects[id]
	o.rank, o.size = rank{orderOf(key), uint64(last)}, size
	o.version++
	q.live++
	q.used += size
	q.add(entry{o.rank, id, o.version})
}

// Update gives a queued object a new key and last request. Raising them takes constant time.
func (q *Queue[T]) Update(id trace.ObjectID, key float64, last int64) {
	o := &q.objects[id]
	old := o.rank
	o.rank = rank{orderOf(key), uint64(last)}
	if o.below(old) != 0 {
		o.version += 2
		q.add(entry{o.rank, id, o.version})
	}
}

// Remove drops id, and reports whether it was queued.
func (q *Queue[T]) Remove(id trace.ObjectID) bool {
	o := &q.objects[id]
	if o.version&1 == 0 {
		return false
	}
	o.version++
	q.live--
	q.used -= o.size
	return true
}

// Min returns the lowest object of a queue that is not empty.
func (q *Queue[T]) Min() Item {
	id, _ := q.front()
	return q.Get(id)
}

// Pop removes and returns the lowest object of a queue that is not empty.
func (q *Queue[T]) Pop() Item {
	id, inRun := q.front()
	q.drop(inRun)
	q.Remove(id)
	return q.Get(id)
}

// Upcoming fills ids with objects that may soon be the lowest, to be prefetched, and returns those it found.
func (q *Queue[T]) Upcoming(ids []trace.ObjectID) []trace.ObjectID {
	entries := q.run[min(q.head+len(ids)/2, len(q.run)):]
	ids = ids[:min(len(ids), len(entries))]
	for i := range ids {
		ids[i] = entries[i].id
	}
	return ids
}

// Rekey replaces the key of every queued object, in linear time.
func (q *Queue[T]) Rekey(key func(Item) float64) {
	q.heap = q.alive(q.heap[:0], q.heap)
	q.heap = q.alive(q.heap, q.run[q.head:])
	q.run, q.head = q.run[:0], 0
	for i := range q.heap {
		e := &q.heap[i]
		o := &q.objects[e.id]
		o.order = orderOf(key(q.Get(e.id)))
		e.rank = o.rank
	}
	q.heap.build()
}

// front brings the lowest object's entry to the front of the run or of the heap.
func (q *Queue[T]) front() (id trace.ObjectID, inRun bool) {
	for {
		var e *entry
		if inRun = q.head < len(q.run) && (len(q.heap) == 0 || q.run[q.head].below(q.heap[0].rank) != 0); inRun {
			e = &q.run[q.head]
		} else {
			e = &q.heap[0]
		}
		switch o := &q.objects[e.id]; {
		case o.version != e.version:
			q.drop(inRun)
		case o.rank == e.rank:
			return e.id, inRun
		case inRun:
			q.heap.push(entry{o.rank, e.id, e.version})
			q.drop(inRun)
		default:
			q.heap.sink(0, entry{o.rank, e.id, e.version})
		}
	}
}

// drop takes the first entry off the run or the heap, and starts loading the objects that follow.
func (q *Queue[T]) drop(inRun bool) {
	var next [8]trace.ObjectID
	if !inRun {
		q.heap.pop()
		q.prefetchEntries(q.heap, next[:min(len(q.heap), 5)])
		return
	}
	if q.head++; q.head%len(next) == 0 && q.head+2*len(next) <= len(q.run) {
		q.prefetchEntries(q.run[q.head+len(next):], next[:])
	}
}

// prefetchEntries starts loading the objects of as many entries as ids has room for.
func (q *Queue[T]) prefetchEntries(entries []entry, ids []trace.ObjectID) {
	for i := range ids {
		ids[i] = entries[i].id
	}
	dense.Prefetch(q.objects, ids)
}

// slack is how many dead entries a queue of any length may hold.
const slack = 64

func (q *Queue[T]) add(e entry) {
	if len(q.heap)+len(q.run)-q.head > 2*q.live+slack {
		q.run, q.head = q.alive(q.run[:0], q.run[q.head:]), 0
		q.heap = q.alive(q.heap[:0], q.heap)
		q.heap.build()
	}
	if q.head < len(q.run) && e.below(q.run[len(q.run)-1].rank) != 0 {
		q.heap.push(e)
		return
	}
	if len(q.run) == cap(q.run) && 2*q.head >= len(q.run) {
		q.run, q.head = append(q.run[:0], q.run[q.head:]...), 0
	}
	q.run = push(q.run, e)
}

// alive appends the live entries of from to kept.
func (q *Queue[T]) alive(kept, from []entry) []entry {
	var next [32]trace.ObjectID
	for i, e := range from {
		if i%len(next) == 0 && i+2*len(next) <= len(from) {
			q.prefetchEntries(from[i+len(next):], next[:])
		}
		if q.objects[e.id].version == e.version {
			kept = append(kept, e)
		}
	}
	return kept
}

// orderOf maps keys to integers in the same order, with −0 as 0.
func orderOf(key float64) uint64 {
	if key >= 0 {
		return math.Float64bits(key) | 1<<63
	}
	return ^math.Float64bits(key)
}

func keyOf(order uint64) float64 {
	if order>>63 != 0 {
		return math.Float64frombits(order &^ (1 << 63))
	}
	return math.Float64frombits(^order)
}
