package cost

import (
	"math"
	"math/bits"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// risingQueue is a priority queue for keys that are never below the last one
// popped, nor below 0. Equal keys leave in the order they were given.
//
// It is a radix heap, which reads and writes memory in runs where a binary heap
// jumps about. A key's bits, as digits, are compared with those of a base that
// is at most every key: the first digit that differs gives its level, and that
// digit's value its bucket. So the lowest bucket holds the lowest key, and is
// spread over the levels below when its turn comes.
//
// An update adds an entry and leaves the old one, dead, to be skipped or swept.
type risingQueue struct {
	objects []risingObject
	used    units.Bytes
	live    int
	entries int // dead ones too

	base     uint64
	buckets  [levels][radix]bucket
	occupied [levels]uint64 // a bit for each bucket that is not empty
	inUse    uint16         // a bit for each such level

	// A bucket is a chain of chunks of pool. next links the chunks by their first
	// places, and also the free ones, from free. Place 0 is unused and ends that chain.
	pool []risingEntry
	next []int
	free int
}

const (
	digitBits = 6
	radix     = 1 << digitBits
	levels    = (64 + digitBits - 1) / digitBits
	chunk     = 32
	// A bucket of up to few entries is searched instead of spread, and one of up to soon is about to be popped.
	few, soon = 4, 512
)

type risingObject struct {
	// version is odd while the object is queued, and matches its one live entry.
	version           uint32
	sizeLow, sizeHigh uint32 // in halves, to pack into 12 bytes
}

type risingEntry struct {
	key     uint64 // the bits of a float64 of 0 or more, which are in its order
	id      trace.ObjectID
	version uint32
}

type bucket struct {
	first, last, count int
	least              uint64 // at most its lowest key
}

func (q *risingQueue) grow(objects int)              { q.objects = dense.Grow(q.objects, objects) }
func (q *risingQueue) prefetch(ids []trace.ObjectID) { dense.Prefetch(q.objects, ids) }
func (q *risingQueue) has(id trace.ObjectID) bool    { return q.objects[id].version&1 != 0 }

func (q *risingQueue) size(id trace.ObjectID) units.Bytes {
	o := &q.objects[id]
	return units.Bytes(o.sizeHigh)<<32 | units.Bytes(o.sizeLow)
}

// push adds an object that is not queued.
func (q *risingQueue) push(id trace.ObjectID, size units.Bytes, key float64) {
	o := &q.objects[id]
	*o = risingObject{o.version + 1, uint32(size), uint32(size >> 32)}
	q.used += size
	q.live++
	q.add(risingEntry{math.Float64bits(key), id, o.version})
}

// update gives a queued object a new key.
func (q *risingQueue) update(id trace.ObjectID, key float64) {
	o := &q.objects[id]
	o.version += 2
	q.add(risingEntry{math.Float64bits(key), id, o.version})
}

func (q *risingQueue) remove(id trace.ObjectID) {
	if q.has(id) {
		q.objects[id].version++
		q.used -= q.size(id)
		q.live--
	}
}

// pop removes the lowest object of a queue that is not empty.
func (q *risingQueue) pop() (trace.ObjectID, float64) {
	for {
		level := bits.TrailingZeros16(q.inUse)
		digit := bits.TrailingZeros64(q.occupied[level])
		b := &q.buckets[level][digit]
		if level > 0 { // on level 0 a bucket's keys are equal
			if b.count > few {
				q.base = b.least
				q.refile(level, digit, false)
				continue
			}
			q.lowestFirst(b)
		}
		e := q.pool[b.first]
		q.entries--
		if b.count--; b.count == 0 {
			q.release(b.first)
			q.vacate(level, digit)
		} else if b.first++; b.first%chunk == 0 {
			b.first = q.release(b.first - 1)
			q.prefetchEntries(q.pool[b.first:][:min(b.count, chunk)])
		}
		if q.objects[e.id].version == e.version {
			q.remove(e.id)
			return e.id, math.Float64frombits(e.key)
		}
	}
}

// lowestFirst brings a bucket's first lowest entry to its front, and keeps the order of equal keys.
func (q *risingQueue) lowestFirst(b *bucket) {
	var places [few]int
	lowest := 0
	places[0] = b.first
	for i := 1; i < b.count; i++ {
		if places[i] = places[i-1] + 1; places[i]%chunk == 0 {
			places[i] = q.next[places[i-1]/chunk]
		}
		if q.pool[places[i]].key < q.pool[places[lowest]].key {
			lowest = i
		}
	}
	for i := lowest; i > 0; i-- {
		q.pool[places[i]], q.pool[places[i-1]] = q.pool[places[i-1]], q.pool[places[i]]
	}
}

func (q *risingQueue) add(e risingEntry) {
	const slack = 1024
	if q.entries > 2*q.live+slack {
		for level, digits := range q.occupied {
			for ; digits != 0; digits &= digits - 1 {
				q.refile(level, bits.TrailingZeros64(digits), true)
			}
		}
	}
	q.entries++
	q.file(e)
}

// file appends an entry to its bucket.
func (q *risingQueue) file(e risingEntry) {
	level := uint(bits.Len64(e.key^q.base|1)-1) / digitBits
	digit := e.key >> (level * digitBits) % radix
	b := &q.buckets[level][digit]
	switch {
	case b.count == 0:
		b.first = q.acquire()
		b.last, b.least = b.first, e.key
		q.occupied[level] |= 1 << digit
		q.inUse |= 1 << level
	case (b.last+1)%chunk == 0:
		start := q.acquire()
		q.next[b.last/chunk], b.last = start, start
	default:
		b.last++
	}
	q.pool[b.last] = e
	b.count++
	b.least = min(b.least, e.key)
}

// refile empties a bucket and files its entries again, in order. A sweep drops the dead ones.
func (q *risingQueue) refile(level, digit int, sweep bool) {
	b := q.buckets[level][digit]
	q.vacate(level, digit)
	var taken [chunk]risingEntry
	for at, left := b.first, b.count; left > 0; {
		run := taken[:copy(taken[:], q.pool[at:at+min(left, chunk-at%chunk)])]
		at, left = q.release(at), left-len(run)
		if sweep || b.count <= soon {
			q.prefetchEntries(run)
		}
		for _, e := range run {
			if sweep && q.objects[e.id].version != e.version {
				q.entries--
			} else {
				q.file(e)
			}
		}
	}
}

func (q *risingQueue) prefetchEntries(entries []risingEntry) {
	var ids [chunk]trace.ObjectID
	for i, e := range entries {
		ids[i] = e.id
	}
	q.prefetch(ids[:len(entries)])
}

func (q *risingQueue) vacate(level, digit int) {
	q.buckets[level][digit].count = 0
	if q.occupied[level] &^= 1 << digit; q.occupied[level] == 0 {
		q.inUse &^= 1 << level
	}
}

// acquire returns the first place of an unused chunk.
func (q *risingQueue) acquire() int {
	if start := q.free; start != 0 {
		q.free = q.next[start/chunk]
		return start
	}
	start := max(len(q.pool), chunk)
	q.pool, q.next = dense.Grow(q.pool, start+chunk), dense.Grow(q.next, start/chunk+1)
	return start
}

// release frees the chunk around a place, and returns the one that followed it.
func (q *risingQueue) release(place int) (following int) {
	following, q.next[place/chunk] = q.next[place/chunk], q.free
	q.free = place - place%chunk
	return following
}
