// Package intern numbers a trace's keys in order of first appearance.
//
// The table is open-addressed, with a bucket of four keys to a cache line. Each
// key's first size lies beside it, so a request costs one memory miss, and those
// of a run of requests overlap. A first pass over the run, with no branch that
// depends on the data, settles the keys that are in their home bucket with
// their first size. A second takes the few others in order.
package intern

import (
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// ErrFull says that a trace has more objects than the table may hold.
var ErrFull = errors.New("too many objects")

const (
	slots = 4
	// run is how many requests are looked up together.
	run = 64
)

type bucket struct {
	key [slots]uint64
	id  [slots]uint32 // plus one; 0 in a free slot
	// size is the first size: 0 if there is none yet, or if it is in Table.large.
	size [slots]uint32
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
	salt    uint64 // so that no trace can be built to collide; ids do not depend on it
	buckets []bucket
	tags    [][slots]uint32 // nil while every tag is 0
	large   map[uint32]units.Bytes
	resized dense.Bits[uint32]
}

// New returns a table for up to most keys.
func New(most int64) *Table {
	return &Table{
		most: min(most, math.MaxUint32), salt: rand.Uint64(),
		buckets: dense.Make[bucket](1 << 10), large: map[uint32]units.Bytes{},
	}
}

// Release gives back the table's memory. The counts remain.
func (t *Table) Release() {
	dense.Release(t.buckets)
	dense.Release(t.tags)
	t.buckets, t.tags, t.large, t.resized = nil, nil, nil, nil
}

// home returns a key's first bucket among n. The order of homes is the same for every n.
func home(key, salt uint64, n int) uint32 {
	high, low := bits.Mul64(key^salt, 0x9E3779B97F4A7C15)
	return uint32((high ^ low) * 0xD6E8FEB86659FD93 >> 32 * uint64(n) >> 32)
}

// Intern sets the id of each key. tags is empty if all are 0. A row that is no
// request has a negative size.
func (t *Table) Intern(ids []uint32, keys []uint64, tags []uint32, sizes []units.Bytes) error {
	if len(tags) > 0 && t.tags == nil {
		t.tags = dense.Make[[slots]uint32](len(t.buckets))
	}
	var homes [2][run]uint32
	var rest [run + 1]uint8
	t.locate(homes[0][:], keys)
	for from := 0; from < len(keys); from += run {
		to, here := min(from+run, len(keys)), homes[from/run&1][:]
		if 5*(t.IDs+run) > 4*slots*int64(len(t.buckets)) {
			t.grow()
			t.locate(here, keys[from:])
		}
		t.locate(homes[(from/run+1)&1][:], keys[to:])
		var unsettled int
		if t.tags == nil {
			unsettled = settle(t.buckets, here, ids[from:to], keys[from:to], sizes[from:to], &rest)
		} else {
			unsettled = t.settleTagged(here, ids[from:to], keys[from:to], tags[min(from, len(tags)):], sizes[from:to], &rest)
		}
		for _, i := range rest[:unsettled] {
			row, tag := from+int(i), uint32(0)
			if len(tags) > 0 {
				tag = tags[row]
			}
			ids[row] = t.insert(here[i], keys[row], tag, sizes[row])
		}
		if t.IDs > t.most {
			return ErrFull
		}
	}
	return nil
}

// locate finds the homes of the first keys, and starts to fetch them.
func (t *Table) locate(homes []uint32, keys []uint64) {
	homes = homes[:min(len(homes), len(keys))]
	salt, n := t.salt, len(t.buckets)
	for i := range homes {
		homes[i] = home(keys[i], salt, n)
	}
	dense.Prefetch(t.buckets, homes)
	dense.Prefetch(t.tags, homes)
}

func one(condition bool) uint {
	if condition {
		return 1
	}
	return 0
}

// slot returns the slot that holds key, if any does.
func (b *bucket) slot(key uint64) uint {
	return (one(b.key[1] == key) + 2*one(b.key[2] == key) + 3*one(b.key[3] == key)) % slots
}

// settle is the first pass. It lists in rest the rows that it leaves open.
func settle(buckets []bucket, homes, ids []uint32, keys []uint64, sizes []units.Bytes, rest *[run + 1]uint8) int {
	homes, ids, sizes = homes[:len(keys)], ids[:len(keys)], sizes[:len(keys)]
	var open uint
	for i, key := range keys {
		b := &buckets[homes[i]]
		s := b.slot(key)
		ids[i], rest[open%run] = b.id[s]-1, uint8(i)
		open += one(b.key[s]^key|(uint64(b.size[s])^uint64(sizes[i])) != 0)
	}
	return int(open)
}

func (t *Table) settleTagged(homes, ids []uint32, keys []uint64, tags []uint32, sizes []units.Bytes, rest *[run + 1]uint8) int {
	var open uint
	for i, key := range keys {
		b, tag := &t.buckets[homes[i]], uint32(0)
		if len(tags) > 0 {
			tag = tags[i]
		}
		s := b.slot(key)
		ids[i], rest[open%run] = b.id[s]-1, uint8(i)
		open += one(b.key[s]^key|(uint64(b.size[s])^uint64(sizes[i]))|uint64(t.tags[homes[i]][s]^tag) != 0)
	}
	return int(open)
}

// used returns the number of slots in use, which come first.
func (b *bucket) used() uint {
	return one(b.id[0] != 0) + one(b.id[1] != 0) + one(b.id[2] != 0) + one(b.id[3] != 0)
}

// insert finds or adds a key, from its home on, and takes note of its size.
func (t *Table) insert(at uint32, key uint64, tag uint32, size units.Bytes) uint32 {
	for {
		b := &t.buckets[at]
		used := b.used()
		if b.key[0] == key || b.key[1] == key || b.key[2] == key || b.key[3] == key {
			for s := range used {
				if b.key[s] == key && (t.tags == nil || t.tags[at][s] == tag) {
					return t.note(b, s, size)
				}
			}
		}
		if used < slots {
			t.IDs++
			b.key[used], b.id[used] = key, uint32(t.IDs)
			if t.tags != nil {
				t.tags[at][used] = tag
			}
			if size > 0 {
				t.setFirst(b, used, size)
			}
			return uint32(t.IDs - 1)
		}
		if at++; int(at) == len(t.buckets) {
			at = 0
		}
	}
}

// note compares a known key's size with its first one, and returns its id.
func (t *Table) note(b *bucket, s uint, size units.Bytes) uint32 {
	id, first := b.id[s]-1, units.Bytes(b.size[s])
	if first == 0 {
		first = t.large[id]
	}
	switch {
	case size == first || size < 0:
	case first == 0:
		t.setFirst(b, s, size)
	default:
		if t.resized.Grow(int(id) + 1); !t.resized.Has(id) {
			t.resized.Set(id)
			t.Resized++
		}
	}
	return id
}

func (t *Table) setFirst(b *bucket, s uint, size units.Bytes) {
	t.Objects, t.Footprint = t.Objects+1, t.Footprint+size
	if size > math.MaxUint32 {
		t.large[b.id[s]-1] = size
	} else {
		b.size[s] = uint32(size)
	}
}

// grow moves to a larger table. Homes keep their order, so the new table fills
// from its start as the old one is given back, and the two never stand whole together.
func (t *Table) grow() {
	const stride = 1 << 15 // buckets in a huge page
	old, oldTags := t.buckets, t.tags
	n := len(old)
	switch {
	case n < 1<<16:
		n *= 4
	case n < 1<<23:
		n += n * 3 / 5
	default:
		n += n / 4
	}
	t.buckets = dense.Make[bucket](n)
	if oldTags != nil {
		t.tags = dense.Make[[slots]uint32](n)
	}
	for from := 0; from < len(old); from += stride {
		to := min(from+stride, len(old))
		for i := from; i < to; i++ {
			for s := range old[i].used() {
				at, free := t.place(&old[i], s)
				if oldTags != nil {
					t.tags[at][free] = oldTags[i][s]
				}
			}
		}
		dense.Release(old[from:to:to])
		if oldTags != nil {
			dense.Release(oldTags[from:to:to])
		}
	}
}

// place copies a slot to the first free one from its home on.
func (t *Table) place(from *bucket, s uint) (at uint32, free uint) {
	for at = home(from.key[s], t.salt, len(t.buckets)); t.buckets[at].id[slots-1] != 0; {
		if at++; int(at) == len(t.buckets) {
			at = 0
		}
	}
	b := &t.buckets[at]
	free = b.used() % slots
	b.key[free], b.id[free], b.size[free] = from.key[s], from.id[s], from.size[s]
	return at, free
}
