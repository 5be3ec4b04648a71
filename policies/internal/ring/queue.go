// Package ring is a first-in, first-out queue of objects and their sizes, for
// the policies in which a hit moves nothing.
package ring

import (
	"math"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Queue is a ring that grows with its contents. The zero Queue is empty.
//
// Until the first Remove it keeps nothing for each object of the trace, so Push
// and Pop touch only the two ends of the ring.
type Queue struct {
	// Entry n is in slot n&mask, from head up to tail. A removed one has size 0.
	ids              []trace.ObjectID
	sizes            []units.Bytes
	head, tail, mask uint
	removed          int
	bytes            units.Bytes

	objects int
	// slots has the slot of each object whose entry is below indexed, from the first Remove on.
	slots   []uint32
	indexed uint
	// warm is the entry up to which Upcoming has told.
	warm uint
}

// Grow makes room for the ids below objects.
func (q *Queue) Grow(objects int) {
	if q.objects = max(q.objects, objects); q.slots != nil {
		q.slots = dense.Grow(q.slots, objects)
	}
}

// Len returns the number of objects queued.
func (q *Queue) Len() int { return int(q.tail-q.head) - q.removed }

// Bytes returns the sum of their sizes.
func (q *Queue) Bytes() units.Bytes { return q.bytes }

// Push appends an object that is not queued, with a size above 0.
func (q *Queue) Push(id trace.ObjectID, size units.Bytes) {
	q.Reserve()
	q.Offer(id, size)
}

// Reserve makes room for one Offer. The two are apart so that both are inlined.
func (q *Queue) Reserve() {
	if q.tail-q.head == uint(len(q.ids)) {
		q.makeRoom()
	}
}

// Offer is Push if size is above 0, and else does nothing, without a branch between the two.
func (q *Queue) Offer(id trace.ObjectID, size units.Bytes) {
	slot := q.tail & q.mask
	q.ids[slot], q.sizes[slot] = id, size
	q.tail += uint(uint64(-size) >> 63)
	q.bytes += size
}

// Pop removes and returns the oldest object of a queue that is not empty.
func (q *Queue) Pop() (trace.ObjectID, units.Bytes) {
	for {
		slot := q.head & q.mask
		q.head++
		if size := q.sizes[slot]; size != 0 {
			q.bytes -= size
			return q.ids[slot], size
		}
		q.removed--
	}
}

// Remove drops id if it is queued.
func (q *Queue) Remove(id trace.ObjectID) {
	if q.bytes == 0 {
		return
	}
	if q.slots == nil {
		q.slots = dense.Make[uint32](q.objects)
	}
	for n := q.notPopped(q.indexed); n != q.tail; n++ {
		q.slots[q.ids[n&q.mask]] = uint32(n & q.mask)
	}
	q.indexed = q.tail
	slot := uint(q.slots[id])
	if (slot-q.head)&q.mask < q.tail-q.head && q.ids[slot] == id && q.sizes[slot] != 0 {
		q.bytes -= q.sizes[slot]
		q.sizes[slot] = 0
		q.removed++
	}
}

// Upcoming returns the ids that have come near the front since the last call, to
// be prefetched. Some may be of objects that are no longer queued.
func (q *Queue) Upcoming() []trace.ObjectID {
	const near = 48
	from := q.notPopped(q.warm)
	ids := q.ids[from&q.mask:]
	ids = ids[:min(uint(len(ids)), q.tail-from, near-(from-q.head))]
	q.warm = from + uint(len(ids))
	return ids
}

// notPopped returns entry n, or the head if that has passed it. Entry numbers may wrap around.
func (q *Queue) notPopped(n uint) uint { return q.head + uint(max(int(n-q.head), 0)) }

// makeRoom squeezes the removed entries out of a full ring, and doubles it unless they were half.
func (q *Queue) makeRoom() {
	old := *q
	if 2*q.Len() >= len(q.ids) && uint64(q.mask) < math.MaxUint32 {
		n := max(2*len(q.ids), 16)
		q.ids, q.sizes, q.mask = dense.Make[trace.ObjectID](n), dense.Make[units.Bytes](n), uint(n-1)
		defer dense.Release(old.ids)
		defer dense.Release(old.sizes)
	}
	q.tail, q.indexed, q.warm, q.removed = q.head, q.head, q.head, 0
	for n := old.head; n != old.tail; n++ {
		if size := old.sizes[n&old.mask]; size != 0 {
			q.ids[q.tail&q.mask], q.sizes[q.tail&q.mask] = old.ids[n&old.mask], size
			q.tail++
		}
	}
}
