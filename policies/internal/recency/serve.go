package recency

import (
	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Admit pushes an object into an LRU cache of this capacity, if it can fit.
func (q *Queue) Admit(id trace.ObjectID, size, capacity units.Bytes) {
	if size <= capacity {
		q.Trim(capacity - size)
		q.Push(id, size)
	}
}

// nearby is the most bytes of positions and entries that stay in a core's own cache, where a prefetch only costs.
const nearby = 1 << 20

// Serve is Touch for each read and, where that fails, Admit.
func (q *Queue) Serve(reads *trace.Batch, capacity units.Bytes, out replay.Decisions) {
	if 4*len(q.position)+8*len(q.ring) <= nearby {
		q.serve(reads, 0, reads.Len(), capacity, out)
		return
	}
	for at := stride.Start; at < reads.Len(); at += stride.Length {
		q.PrefetchMarks(stride.Objects(reads, at+2*stride.Length))
		q.PrefetchEntries(stride.Objects(reads, at+stride.Length))
		from, to := stride.Bounds(reads, at)
		q.serve(reads, from, to, capacity, out)
	}
}

// serve serves the reads from i up to to, and takes the general steps only for those that the fast loop leaves.
func (q *Queue) serve(reads *trace.Batch, i, to int, capacity units.Bytes, out replay.Decisions) {
	for ; i < to; i++ {
		if q.hugeSizes == nil {
			end := i + min(to-i, max(0, len(q.ring)-int(q.head-q.tail)-1), int(min(lastPosition-q.head, longestRing)))
			if i += q.serveSmall(reads.Object[i:end], reads.Size[i:end], capacity, out.Hit[i:end], out.Used[i:end]); i == to {
				return
			}
		}
		if out.Hit[i] = q.Touch(reads.Object[i]); !out.Hit[i] {
			q.Admit(reads.Object[i], reads.Size[i], capacity)
		}
		out.Used[i] = q.bytes
	}
}

// serveSmall serves reads until one is huge or larger than the cache, and returns
// how many. The ring must have room for all. Hits and misses take the same steps,
// as no processor can predict which comes next: a miss blanks the dead entry at the tail.
func (q *Queue) serveSmall(ids []trace.ObjectID, sizes []units.Bytes, capacity units.Bytes, hit []bool, used []units.Bytes) int {
	position, ring, mask := q.position, q.ring, q.mask
	head, tail, free := q.head, q.tail, capacity-q.bytes
	largest := min(capacity, huge-1)
	sizes, hit, used = sizes[:len(ids)], hit[:len(ids)], used[:len(ids)]
	i := 0
	for ; i < len(ids) && sizes[i] <= largest; i++ {
		id := ids[i]
		last := position[id]
		found := uint32((int64(tail) - int64(last)) >> 63) // all ones for a hit
		earlier := &ring[(last&found|tail&^found)&mask]
		added := uint32(sizes[i]) &^ found
		size := earlier.size&found | added
		earlier.size = 0
		head++
		ring[head&mask], position[id] = entry{id, size}, head
		for free -= units.Bytes(added); free < 0; {
			tail++
			free += units.Bytes(ring[tail&mask].size)
		}
		hit[i], used[i] = found != 0, capacity-free
	}
	q.head, q.tail, q.bytes = head, tail, capacity-free
	return i
}
