// Package recency keeps objects in the order of their last use.
package recency

import (
	"math"

	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	// huge stands in an entry for a size that needs more than 32 bits.
	huge = math.MaxUint32
	// Positions are renumbered on reaching lastPosition, which needs a ring of at most longestRing.
	lastPosition = 3 << 30
	longestRing  = 1 << 30

	// MostMark is the highest mark. Positions start above it.
	MostMark = 7
)

// Queue orders objects from oldest to newest. The zero Queue is empty.
//
// It is a log, not a linked list. A use appends an entry and blanks the
// object's earlier one; an object is queued while its last entry lies past
// the tail. So a use touches two places in memory, and an eviction only the tail.
type Queue struct {
	position   []uint32 // for each object: its last entry's, or a mark
	ring       []entry  // the entry at position p is ring[p&mask]
	mask       uint32
	tail, head uint32 // entries lie above tail, up to head
	bytes      units.Bytes
	hugeSizes  []units.Bytes    // for each object; nil until one is huge
	nearing    []trace.ObjectID // the ids of the last Prefetch
}

type entry struct {
	id   trace.ObjectID
	size uint32 // 0 once the object has left or has a later entry
}

// Grow makes room for the ids below objects.
func (q *Queue) Grow(objects int) {
	if q.position = dense.Grow(q.position, objects); q.head == 0 {
		q.head, q.tail = MostMark, MostMark
	}
}

// SetMark keeps a number up to MostMark for an object that is not queued, until
// it is pushed. So a policy's own state costs no second memory miss.
func (q *Queue) SetMark(id trace.ObjectID, mark uint32) { q.position[id] = mark }

// Mark returns what SetMark kept. For any other object it is 0, or above MostMark.
func (q *Queue) Mark(id trace.ObjectID) uint32 { return q.position[id] }

// Prefetch starts loading the positions of ids. Those of the call before have
// arrived by now, so it also starts loading the entries that they point to.
func (q *Queue) Prefetch(ids []trace.ObjectID) {
	q.PrefetchMarks(ids)
	q.PrefetchEntries(q.nearing)
	q.nearing = append(q.nearing[:0], ids...)
}

// PrefetchMarks starts loading the positions or marks of ids.
func (q *Queue) PrefetchMarks(ids []trace.ObjectID) { dense.Prefetch(q.position, ids) }

// PrefetchEntries starts loading the entries of a stride of ids whose positions have arrived.
func (q *Queue) PrefetchEntries(ids []trace.ObjectID) {
	if len(q.ring) == 0 {
		return
	}
	var slots [stride.Length]uint32
	position, tail, mask := q.position, q.tail, q.mask
	ids = ids[:min(len(ids), len(slots))]
	for i, id := range ids {
		slots[i] = max(position[id], tail) & mask
	}
	dense.Prefetch(q.ring, slots[:len(ids)])
}

// Bytes returns the total size of the queued objects.
func (q *Queue) Bytes() units.Bytes { return q.bytes }

// Has reports whether id is queued.
func (q *Queue) Has(id trace.ObjectID) bool { return q.position[id] > q.tail }

// Touch makes id the newest if it is queued, and reports whether it is.
func (q *Queue) Touch(id trace.ObjectID) bool {
	if !q.Has(id) {
		return false
	}
	e := &q.ring[q.position[id]&q.mask]
	size := e.size
	e.size = 0
	q.append(entry{id, size})
	return true
}

// Push adds an object that is not queued as the newest. Its size is above 0.
func (q *Queue) Push(id trace.ObjectID, size units.Bytes) {
	if size >= huge {
		q.hugeSizes = dense.Grow(q.hugeSizes, len(q.position))
		q.hugeSizes[id] = size
	}
	q.bytes += size
	q.append(entry{id, uint32(min(size, huge))})
}

// Oldest returns the oldest object of a queue that is not empty.
func (q *Queue) Oldest() (trace.ObjectID, units.Bytes) {
	for q.ring[(q.tail+1)&q.mask].size == 0 {
		q.tail++
	}
	e := q.ring[(q.tail+1)&q.mask]
	return e.id, q.size(e)
}

// Pop removes and returns the oldest object of a queue that is not empty.
func (q *Queue) Pop() (trace.ObjectID, units.Bytes) {
	id, size := q.Oldest()
	q.tail++
	q.bytes -= size
	return id, size
}

// Trim drops the oldest objects until at most limit bytes, 0 or more, are left.
func (q *Queue) Trim(limit units.Bytes) {
	for q.bytes > limit {
		q.tail++
		q.bytes -= q.size(q.ring[q.tail&q.mask])
	}
}

// Remove drops id and returns its size, or 0 if it is not queued.
func (q *Queue) Remove(id trace.ObjectID) units.Bytes {
	if !q.Has(id) {
		return 0
	}
	e := &q.ring[q.position[id]&q.mask]
	size := q.size(*e)
	e.size, q.position[id] = 0, 0
	q.bytes -= size
	return size
}

// Count returns the number of queued objects. It walks the whole log.
func (q *Queue) Count() (objects int) {
	for p := q.tail + 1; p <= q.head; p++ {
		if q.ring[p&q.mask].size != 0 {
			objects++
		}
	}
	return objects
}

func (q *Queue) size(e entry) units.Bytes {
	if e.size == huge {
		return q.hugeSizes[e.id]
	}
	return units.Bytes(e.size)
}

func (q *Queue) append(e entry) {
	if int(q.head-q.tail) == len(q.ring) || q.head == lastPosition {
		q.makeRoom()
	}
	q.head++
	q.ring[q.head&q.mask], q.position[e.id] = e, q.head
}

// makeRoom leaves room for an entry: it compacts the ring, and doubles it if a third is then in use.
func (q *Queue) makeRoom() {
	if q.head == lastPosition {
		q.renumber()
	}
	q.compact()
	if queued := int(q.head - q.tail); queued >= len(q.ring)/3 && len(q.ring) < longestRing {
		q.double()
	} else if queued == len(q.ring) {
		panic("more than 2^30 objects are cached at once: use --sample")
	}
}

func (q *Queue) double() {
	ring := dense.Make[entry](max(64, 2*len(q.ring)))
	mask := uint32(len(ring) - 1)
	for p := q.tail + 1; p <= q.head; p++ {
		ring[p&mask] = q.ring[p&q.mask]
	}
	dense.Release(q.ring)
	q.ring, q.mask = ring, mask
}

// compact moves the entries in use up to the head. It copies the blank ones
// too, and then overwrites them, as no processor can predict which is which.
func (q *Queue) compact() {
	ring, mask, position, to := q.ring, q.mask, q.position, q.head
	for p, tail := q.head, q.tail; p > tail; p-- {
		e := ring[p&mask]
		ring[to&mask] = e
		to -= uint32(-uint64(e.size) >> 63)
	}
	for p, head := to+1, q.head; p <= head; p++ {
		position[ring[p&mask].id] = p
	}
	q.tail = to
}

// renumber lowers all positions by whole turns of the ring.
func (q *Queue) renumber() {
	turns := (q.tail - MostMark) &^ q.mask
	for id, p := range q.position {
		if p > q.tail {
			q.position[id] = p - turns
		} else if p > MostMark {
			q.position[id] = 0
		}
	}
	q.tail -= turns
	q.head -= turns
}
