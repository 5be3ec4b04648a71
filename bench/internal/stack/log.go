package stack

import (
	"container/heap"
	"errors"
	"math"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	fanout = 8 // a cache line of sums

	absent = 0              // the place of an object that no cache holds
	empty  = math.MaxUint32 // the place of an object of size 0

	hole = math.MaxUint32 // the owner of free space

	// Places have 32 bits, and the log is twice as long as its objects and the holes between them.
	mostObjects = 1<<30 - 1<<10
)

// log is an LRU stack, with the newest object at the highest place. A cache
// holds exactly the objects whose depth, the bytes from them up, is within its capacity.
//
// A removed object leaves a hole, as the room that it frees brings no evicted
// object back. New objects use up the highest holes before they push others down.
type log struct {
	places []uint32         // by object
	owners []trace.ObjectID // by place
	// sums[0] has the bytes at each place, and each further level sums fanout entries of the one below.
	sums  [][]units.Bytes
	top   uint32
	holes highestFirst

	nearing []uint32
}

func (l *log) grow(objects int) error {
	if objects > mostObjects {
		return errors.New("a curve takes at most a billion objects: use a share of the keys, as with --sample 1%")
	}
	l.places = dense.Grow(l.places, objects)
	return nil
}

// prefetch starts loading the places of later, and the sums at the places of soon.
func (l *log) prefetch(soon, later []trace.ObjectID) {
	dense.Prefetch(l.places, later)
	if len(l.sums) == 0 {
		return
	}
	l.nearing = l.nearing[:0]
	for _, id := range soon {
		l.nearing = append(l.nearing, min(l.places[id], l.top))
	}
	for _, level := range l.sums[:2] {
		dense.Prefetch(level, l.nearing)
		for i := range l.nearing {
			l.nearing[i] /= fanout
		}
	}
}

func (l *log) find(id trace.ObjectID) (depth, size units.Bytes, held bool) {
	at := l.places[id]
	if at == absent || at == empty {
		return 0, 0, at == empty
	}
	size = l.sums[0][at]
	depth = size
	for _, level := range l.sums {
		s, m := (*[fanout]units.Bytes)(level[at-at%fanout:]), (*[fanout]units.Bytes)(above[fanout-1-at%fanout:])
		depth += s[1]&m[1] + s[2]&m[2] + s[3]&m[3] + s[4]&m[4] + s[5]&m[5] + s[6]&m[6] + s[7]&m[7]
		at /= fanout
	}
	return depth, size, true
}

// above, read from fanout−1−i on, masks the entries of a group that come after entry i.
var above = [2 * fanout]units.Bytes{fanout: -1, -1, -1, -1, -1, -1, -1, -1}

// raise makes an object of a size above 0 the newest.
func (l *log) raise(id trace.ObjectID) {
	at := l.places[id]
	size := l.sums[0][at]
	if len(l.holes) > 0 {
		l.remove(id)
	} else {
		l.add(at, -size) // its own hole would be the only one
	}
	l.push(id, size)
}

func (l *log) remove(id trace.ObjectID) {
	if at := l.places[id]; at != absent && at != empty {
		l.owners[at] = hole
		l.holes = append(l.holes, at)
		heap.Fix(&l.holes, len(l.holes)-1)
	}
	l.places[id] = absent
}

// push adds an object that is not in the stack.
func (l *log) push(id trace.ObjectID, size units.Bytes) {
	if size == 0 {
		l.places[id] = empty
		return
	}
	for left := size; left > 0 && len(l.holes) > 0; {
		at := l.holes[0]
		used := min(left, l.sums[0][at])
		l.add(at, -used)
		if left -= used; l.sums[0][at] == 0 {
			heap.Pop(&l.holes)
		}
	}
	if int(l.top)+1 >= len(l.owners) {
		l.compact()
	}
	l.top++
	l.places[id], l.owners[l.top] = l.top, id
	l.add(l.top, size)
}

func (l *log) add(at uint32, bytes units.Bytes) {
	for _, level := range l.sums {
		level[at] += bytes
		at /= fanout
	}
}

// compact closes the gaps and joins neighbouring holes, and leaves half of the log free.
func (l *log) compact() {
	var sizes []units.Bytes
	if len(l.sums) > 0 {
		sizes = l.sums[0]
	}
	end := l.top
	l.top, l.holes = 0, l.holes[:0]
	for at := uint32(1); at <= end; at++ {
		owner, size := l.owners[at], sizes[at]
		switch sizes[at] = 0; {
		case size == 0:
			continue
		case owner != hole:
			l.top++
			l.places[owner] = l.top
		case l.owners[l.top] != hole:
			l.top++
			l.holes = append(l.holes, l.top)
		}
		l.owners[l.top] = owner
		sizes[l.top] += size
	}
	heap.Init(&l.holes)
	length := max(len(sizes), wholeGroups(2*int(l.top)+1024))
	l.owners = dense.Grow(l.owners, length)
	l.sumUp(dense.Grow(sizes, length))
}

// sumUp builds the levels above sizes.
func (l *log) sumUp(sizes []units.Bytes) {
	old := l.sums
	l.sums = [][]units.Bytes{sizes}
	for below := sizes; len(below) > fanout; below = l.sums[len(l.sums)-1] {
		var level []units.Bytes
		if len(l.sums) < len(old) {
			level = old[len(l.sums)]
			clear(level)
		}
		level = dense.Grow(level, wholeGroups(len(below)/fanout))
		for i, bytes := range below[:min(len(below), int(l.top)+1)] {
			level[i/fanout] += bytes
		}
		l.sums = append(l.sums, level)
	}
}

func wholeGroups(n int) int { return (n + fanout - 1) / fanout * fanout }

func (l *log) release() {
	dense.Release(l.places)
	dense.Release(l.owners)
	for _, level := range l.sums {
		dense.Release(level)
	}
}

// highestFirst is a heap of places. It is pushed to by append and heap.Fix, and
// its Pop returns nothing, as a place in an interface would be an allocation.
type highestFirst []uint32

func (h *highestFirst) Len() int           { return len(*h) }
func (h *highestFirst) Less(i, j int) bool { return (*h)[i] > (*h)[j] }
func (h *highestFirst) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *highestFirst) Push(place any)     { *h = append(*h, place.(uint32)) }

func (h *highestFirst) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}
