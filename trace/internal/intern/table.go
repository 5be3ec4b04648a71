// Package intern numbers a trace's keys in order of first appearance.
//
// Each key's first size lies beside its id, so a request costs one memory miss,
// and the misses of a run of requests overlap. Keys live in a hash table, or,
// while they are numbers that lie close together, in a plain array.
package intern

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// ErrFull says that a trace has more objects than the table may hold.
var ErrFull = errors.New("too many objects")

const (
	// run is how many requests are looked up together.
	run = 256
	// ahead is how many requests before its turn a bucket is fetched.
	ahead = 32
	// farthest bounds the keys for which a table turns into an array.
	farthest = math.MaxUint32 / 2
)

// entry is what is known of a key.
type entry struct {
	id uint32 // plus one; 0 if there is no such key
	// size is the first size: 0 if there is none yet, or if it is in Table.large.
	size uint32
}

// Table maps keys to ids, and keeps count of the objects' sizes.
type Table struct {
	// IDs counts the keys, and Objects those that came with a size.
	IDs, Objects int64
	// Resized counts the objects that came with more than one size.
	Resized int64
	// Footprint sums the first sizes. It is right while the sum of all sizes fits.
	Footprint units.Bytes

	most    int64
	large   map[uint32]units.Bytes
	resized dense.Bits[uint32]

	// The keys are in hashed, or, if direct is not nil, its indexes.
	hashed  hashed
	direct  []entry
	highest uint64
	homes   []uint32
	vector  bool
}

// New returns a table for up to most keys.
func New(most int64) *Table {
	return &Table{most: min(most, math.MaxUint32), vector: hasVector, large: map[uint32]units.Bytes{}, hashed: newHashed(1<<10, rand.Uint64(), false)}
}

// Release gives back the table's memory. The counts remain.
func (t *Table) Release() {
	t.hashed.release(0, len(t.hashed.buckets))
	dense.Release(t.direct)
	t.hashed, t.direct, t.large, t.resized = hashed{}, nil, nil, nil
}

// Intern sets the id of each key. tags is empty if all are 0. A row that is no
// request has a negative size.
func (t *Table) Intern(ids []uint32, keys []uint64, tags []uint32, sizes []units.Bytes) error {
	t.prepare(keys, len(tags) > 0)
	if t.direct != nil {
		t.internDirect(ids, keys, sizes)
	} else {
		t.internHashed(ids, keys, tags, sizes)
	}
	if t.IDs > t.most {
		return ErrFull
	}
	return nil
}

// prepare makes room for keys, in the array if that is no larger than a hash table, or small anyway.
func (t *Table) prepare(keys []uint64, tagged bool) {
	if tagged {
		t.highest = math.MaxUint64
	} else if len(keys) > 0 && (t.direct != nil || t.highest < farthest) {
		t.highest = max(t.highest, slices.Max(keys))
	}
	count := uint64(t.IDs) + uint64(len(keys))
	near := min(max(4*count, min(64*count, 1<<22)), farthest)
	switch crowded := 4*count > 3*slots*uint64(len(t.hashed.buckets)); {
	case t.direct != nil && t.highest < 2*near:
		t.direct = dense.Grow(t.direct, int(t.highest)+1)
	case t.direct != nil:
		t.hashed = newHashed(int(count/2), t.hashed.salt, tagged)
		for key, e := range t.direct {
			if e.id != 0 {
				t.hashed.place(uint64(key), 0, e)
			}
		}
		dense.Release(t.direct)
		t.direct = nil
	case crowded && t.highest < near:
		t.direct = dense.Make[entry](int(t.highest + t.highest/8 + 1))
		t.hashed.drain(func(key uint64, _ uint32, e entry) { t.direct[key] = e })
	case crowded:
		t.hashed.grow(int(count / 3))
	}
	if tagged && t.hashed.tags == nil {
		t.hashed.addTags()
	}
}

func one(condition bool) uint {
	if condition {
		return 1
	}
	return 0
}

// internDirect takes each run in two passes. The first, with no branch that
// depends on the data, settles the known keys that come with their first size.
// The second takes the few others in order.
func (t *Table) internDirect(ids []uint32, keys []uint64, sizes []units.Bytes) {
	direct := t.direct
	for i, key := range keys {
		ids[i] = uint32(key)
	}
	var open [run]uint8
	for from := 0; from < len(keys); from += run {
		to := min(from+run, len(keys))
		dense.Prefetch(direct, ids[to:min(to+run, len(keys))])
		here, size, n := ids[from:to], sizes[from:to], uint(0)
		for i, key := range here {
			e := direct[key]
			here[i], open[n%run] = e.id-1, uint8(i)
			n += one(units.Bytes(e.size) != size[i])
		}
		for _, i := range open[:n] {
			here[i] = t.note(&direct[keys[from+int(i)]], size[i])
		}
	}
}

// internHashed has the two passes of internDirect. The first settles only the keys in their home bucket.
func (t *Table) internHashed(ids []uint32, keys []uint64, tags []uint32, sizes []units.Bytes) {
	h := &t.hashed
	t.homes = slices.Grow(t.homes[:0], len(keys)+ahead)[:len(keys)+ahead]
	h.locate(t.homes, keys)
	var beyond [run]uint32
	var open [run]uint8
	for from := 0; from < len(keys); from += run {
		to, here := min(from+run, len(keys)), t.homes[from:]
		var n uint
		switch next := t.homes[to:min(to+run, len(keys))]; {
		case h.tags != nil:
			n = h.settleTagged(here, ids[from:to], keys[from:to], tags[min(from, len(tags)):], sizes[from:to], &open)
			h.prefetch(next)
		case t.vector:
			n = h.settleVector(here, ids[from:to], keys[from:to], sizes[from:to], &open)
		default:
			n = h.settle(here, ids[from:to], keys[from:to], sizes[from:to], &open)
			h.prefetch(next)
		}
		for j, i := range open[:n] {
			beyond[j] = min(here[i]+uint32(one(h.buckets[here[i]].full())), uint32(len(h.buckets)-1))
		}
		h.prefetch(beyond[:n])
		for _, i := range open[:n] {
			row, tag := from+int(i), uint32(0)
			if len(tags) > 0 {
				tag = tags[row]
			}
			ids[row] = t.note(h.find(here[i], keys[row], tag), sizes[row])
		}
	}
}

// note gives a key its id if it has none, compares its size with its first, and returns the id.
func (t *Table) note(e *entry, size units.Bytes) uint32 {
	first := units.Bytes(e.size)
	if e.id == 0 {
		t.IDs++
		e.id = uint32(t.IDs)
	} else if first == 0 {
		first = t.large[e.id]
	}
	id := e.id - 1
	switch {
	case size == first || size < 0:
	case first == 0:
		if t.Objects, t.Footprint = t.Objects+1, t.Footprint+size; size > math.MaxUint32 {
			t.large[e.id] = size
		} else {
			e.size = uint32(size)
		}
	default:
		if t.resized.Grow(int(id) + 1); !t.resized.Has(id) {
			t.resized.Set(id)
			t.Resized++
		}
	}
	return id
}
