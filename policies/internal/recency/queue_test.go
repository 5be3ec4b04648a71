package recency

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// plainLRU is a slice from oldest to newest.
type plainLRU struct {
	ids   []trace.ObjectID
	sizes map[trace.ObjectID]units.Bytes
	bytes units.Bytes
}

func (p *plainLRU) remove(id trace.ObjectID) units.Bytes {
	size := p.sizes[id]
	delete(p.sizes, id)
	p.ids, p.bytes = slices.DeleteFunc(p.ids, func(other trace.ObjectID) bool { return other == id }), p.bytes-size
	return size
}

func (p *plainLRU) read(id trace.ObjectID, size, capacity units.Bytes) (hit bool) {
	if old := p.remove(id); old != 0 {
		size, hit = old, true
	}
	if size <= capacity {
		p.ids, p.sizes[id], p.bytes = append(p.ids, id), size, p.bytes+size
	}
	for p.bytes > capacity {
		p.remove(p.ids[0])
	}
	return hit
}

func TestQueueMatchesAPlainList(t *testing.T) {
	const objects = 200
	for name, c := range map[string]struct {
		capacity, unit units.Bytes
		start          uint32
	}{
		"a small cache":       {9, 1, 0},
		"a cache of a third":  {400, 1, 0},
		"room for everything": {units.MaxBytes, 1, 0},
		"sizes near 32 bits":  {100 * huge, huge / 5, 0},
		"renumbering":         {400, 1, lastPosition - 5000},
	} {
		random := rand.New(rand.NewPCG(1, 0))
		q, want := Queue{head: c.start, tail: c.start}, plainLRU{sizes: map[trace.ObjectID]units.Bytes{}}
		q.Grow(objects + 1)
		q.SetMark(objects, MostMark)
		for round := range 300 {
			q.Grow(round / 150 * nearby) // in the second half, Serve prefetches
			var reads trace.Batch
			for range random.IntN(150) {
				reads.Object = append(reads.Object, trace.ObjectID(random.IntN(1+random.IntN(objects))))
				reads.Size = append(reads.Size, c.unit*units.Bytes(1+random.IntN(min(1+round/10, 10))))
			}
			out := replay.Decisions{Hit: make([]bool, reads.Len()), Used: make([]units.Bytes, reads.Len())}
			q.Serve(&reads, c.capacity, out)
			for i, id := range reads.Object {
				if hit := want.read(id, reads.Size[i], c.capacity); out.Hit[i] != hit || out.Used[i] != want.bytes {
					t.Fatalf("%s, round %d, read %d: hit %t with %d bytes, want %t with %d", name, round, i, out.Hit[i], out.Used[i], hit, want.bytes)
				}
			}
			id := trace.ObjectID(random.IntN(objects))
			if got, size := q.Remove(id), want.remove(id); got != size || q.Count() != len(want.ids) {
				t.Fatalf("%s, round %d: removed %d bytes and left %d objects, want %d and %d", name, round, got, q.Count(), size, len(want.ids))
			}
		}
		for len(want.ids) > 0 {
			oldest := want.ids[0]
			if id, size := q.Pop(); id != oldest || size != want.remove(oldest) {
				t.Fatalf("%s: popped object %d of %d bytes, want object %d", name, id, size, oldest)
			}
		}
		if q.Mark(objects) != MostMark || q.Has(objects) {
			t.Errorf("%s: a mark became %d", name, q.Mark(objects))
		}
		if len(q.ring) > 8*objects || q.head >= lastPosition {
			t.Errorf("%s: the ring has %d slots and is at %d", name, len(q.ring), q.head)
		}
	}
}
