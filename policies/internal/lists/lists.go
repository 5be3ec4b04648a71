// Package lists keeps objects in several queues at once, for the policies that
// move them from the middle of one to the end of another.
package lists

import (
	"iter"
	"math"
	"math/bits"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// List names a queue of a [Set], from 1.
type List uint8

// None is the list of an object that is in no queue.
const None List = 0

// Set is a number of queues, each from oldest to newest. An object is in at most one.
//
// A queue is a log of the ids appended to it, with a bit for each entry that is
// still current. Leaving clears that bit, so a move touches no neighbours as it
// would in a linked list, and the objects next in line are known far enough
// ahead to be prefetched.
type Set struct {
	nodes []node
	logs  []log
}

type node struct {
	size units.Bytes
	slot uint32
	list List
}

// log is a ring whose length is a power of two. Entry n is in slot n&mask, from head up to tail.
type log struct {
	ids              []trace.ObjectID
	current          dense.Bits[uint32]
	head, tail, mask uint64
	// warm is the entry up to which the objects have been prefetched.
	warm  uint64
	count int
	bytes units.Bytes
}

// New returns a set of the empty queues 1 to last.
func New(last List) Set { return Set{logs: make([]log, int(last)+1)} }

// Grow makes room for the ids below objects.
func (s *Set) Grow(objects int) { s.nodes = dense.Grow(s.nodes, objects) }

// Prefetch starts loading the state of objects that are about to be requested.
func (s *Set) Prefetch(objects []trace.ObjectID) { dense.Prefetch(s.nodes, objects) }

// Of returns the list that id is in, or [None].
func (s *Set) Of(id trace.ObjectID) List { return s.nodes[id].list }

// Size returns the size that id was last appended with.
func (s *Set) Size(id trace.ObjectID) units.Bytes { return s.nodes[id].size }

// Len returns the number of objects in a list.
func (s *Set) Len(list List) int { return s.logs[list].count }

// Bytes returns the sum of their sizes.
func (s *Set) Bytes(list List) units.Bytes { return s.logs[list].bytes }

// Append makes an object that is in no list the newest of one.
func (s *Set) Append(list List, id trace.ObjectID, size units.Bytes) {
	l := &s.logs[list]
	if l.tail-l.head == uint64(len(l.ids)) {
		s.makeRoom(l)
	}
	slot := uint32(l.tail & l.mask)
	l.tail++
	l.ids[slot] = id
	l.current.Set(slot)
	l.count++
	l.bytes += size
	s.nodes[id] = node{size, slot, list}
}

// Remove takes an object out of the list that it is in, which is not [None].
func (s *Set) Remove(id trace.ObjectID) {
	n := &s.nodes[id]
	l := &s.logs[n.list]
	l.current.Clear(n.slot)
	l.count--
	l.bytes -= n.size
	n.list = None
}

// Move makes an object that is in some list the newest of this one.
func (s *Set) Move(list List, id trace.ObjectID) {
	s.Remove(id)
	s.Append(list, id, s.nodes[id].size)
}

// MoveWithin is Move to a list that may hold limit bytes. It drops that list's
// oldest objects to make room, or the object itself if it alone is too large.
func (s *Set) MoveWithin(list List, limit units.Bytes, id trace.ObjectID) {
	s.Remove(id)
	if size := s.nodes[id].size; size <= limit {
		for s.Bytes(list) > limit-size {
			s.Remove(s.Oldest(list))
		}
		s.Append(list, id, size)
	}
}

// stride is how many entries of a log are prefetched at once.
const stride = 16

// Oldest returns the oldest object of a list that is not empty.
func (s *Set) Oldest(list List) trace.ObjectID {
	l := &s.logs[list]
	for {
		slot := l.head & l.mask
		if word := l.current[slot/64] >> (slot % 64); word != 0 {
			l.head += uint64(bits.TrailingZeros64(word))
			break
		}
		l.head += 64 - slot%64
	}
	if l.head+stride > l.warm {
		from := (l.head + stride) &^ (stride - 1)
		dense.Prefetch(s.nodes, l.ids[from&l.mask:][:stride])
		l.warm = from + stride
	}
	return l.ids[l.head&l.mask]
}

// Upcoming returns up to n ids from near the oldest end of a list, to be prefetched. Some may have left it.
func (s *Set) Upcoming(list List, n int) []trace.ObjectID {
	l := &s.logs[list]
	from := int((l.head + uint64(n/2)) & l.mask)
	return l.ids[from:min(from+n, len(l.ids))]
}

// All yields a list's objects from oldest to newest. The list must not change meanwhile.
func (s *Set) All(list List) iter.Seq[trace.ObjectID] {
	return func(yield func(trace.ObjectID) bool) {
		l := &s.logs[list]
		for n := l.head; n != l.tail; n++ {
			if slot := uint32(n & l.mask); l.current.Has(slot) && !yield(l.ids[slot]) {
				return
			}
		}
	}
}

// makeRoom squeezes a full log, and doubles it if over a quarter is current.
func (s *Set) makeRoom(l *log) {
	old := *l
	if 4*l.count >= len(l.ids) && l.mask < math.MaxUint32 {
		n := max(2*len(l.ids), 256)
		l.ids, l.current, l.mask = dense.Make[trace.ObjectID](n), dense.Make[uint64](n/64), uint64(n-1)
		defer dense.Release(old.ids)
	}
	l.tail = l.head
	for n := old.head; n < old.tail; n++ {
		from := uint32(n & old.mask)
		word := old.current[from/64] >> (from % 64)
		if word&1 == 0 {
			n += uint64(min(bits.TrailingZeros64(word), int(64-from%64))) - 1
			continue
		}
		old.current.Clear(from)
		id, to := old.ids[from], uint32(l.tail&l.mask)
		l.tail++
		l.ids[to], s.nodes[id].slot = id, to
		l.current.Set(to)
	}
}
