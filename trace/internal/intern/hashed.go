package intern

import (
	"math/bits"

	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const slots = 4

// bucket is one cache line. The slots in use come first.
type bucket struct {
	key   [slots]uint64
	entry [slots]entry
}

func (b *bucket) full() bool { return b.entry[slots-1].id != 0 }

func (b *bucket) used() uint {
	return one(b.entry[0].id != 0) + one(b.entry[1].id != 0) + one(b.entry[2].id != 0) + one(b.entry[3].id != 0)
}

// slot returns the slot that holds key, if just one does.
func (b *bucket) slot(key uint64) uint {
	return (one(b.key[1] == key) + 2*one(b.key[2] == key) + 3*one(b.key[3] == key)) % slots
}

// hashed is an open-addressed table: a key is in the first bucket, from its home on, that had room.
type hashed struct {
	buckets []bucket
	tags    [][slots]uint32 // nil while every tag is 0
	salt    uint64          // so that no trace can be built to collide; ids do not depend on it
	regions [2]*region      // of buckets and tags
}

func newHashed(buckets int, salt uint64, tagged bool) hashed {
	h := hashed{salt: salt}
	if h.buckets, h.regions[0] = reserve[bucket](max(buckets, 1<<10)); tagged {
		h.addTags()
	}
	return h
}

func (h *hashed) addTags() { h.tags, h.regions[1] = reserve[[slots]uint32](len(h.buckets)) }

// home returns a key's first bucket among n. The order of homes is the same for every n.
func home(key, salt uint64, n int) uint32 {
	high, low := bits.Mul64(key^salt, 0x9E3779B97F4A7C15)
	return uint32((high ^ low) * 0xD6E8FEB86659FD93 >> 32 * uint64(n) >> 32)
}

// locate finds the homes of the keys, and fills the rest of homes with the first bucket.
func (h *hashed) locate(homes []uint32, keys []uint64) {
	clear(homes[len(keys):])
	homes = homes[:len(keys)]
	salt, n := h.salt, len(h.buckets)
	for i, key := range keys {
		homes[i] = home(key, salt, n)
	}
}

func (h *hashed) prefetch(buckets []uint32) {
	dense.Prefetch(h.buckets, buckets)
	dense.Prefetch(h.tags, buckets)
}

// settle sets the ids of the keys that are at home with their first size, and lists the other rows in open.
func (h *hashed) settle(homes, ids []uint32, keys []uint64, sizes []units.Bytes, open *[run]uint8) (n uint) {
	buckets := h.buckets
	homes, ids, sizes = homes[:len(keys)], ids[:len(keys)], sizes[:len(keys)]
	for i, key := range keys {
		b := &buckets[homes[i]]
		s := b.slot(key)
		ids[i], open[n%run] = b.entry[s].id-1, uint8(i)
		n += one(b.key[s]^key|(uint64(b.entry[s].size)^uint64(sizes[i])) != 0)
	}
	return n
}

func (h *hashed) settleTagged(homes, ids []uint32, keys []uint64, tags []uint32, sizes []units.Bytes, open *[run]uint8) (n uint) {
	for i, key := range keys {
		b, tag := &h.buckets[homes[i]], uint32(0)
		if len(tags) > 0 {
			tag = tags[i]
		}
		s := b.slot(key)
		ids[i], open[n%run] = b.entry[s].id-1, uint8(i)
		n += one(b.key[s]^key|(uint64(b.entry[s].size)^uint64(sizes[i]))|uint64(h.tags[homes[i]][s]^tag) != 0)
	}
	return n
}

// find returns a key's entry, searching from its home. A new one is empty, and the caller must give it an id.
func (h *hashed) find(at uint32, key uint64, tag uint32) *entry {
	for ; ; at = h.after(at) {
		b := &h.buckets[at]
		used := b.used()
		same := one(b.key[0] == key) | one(b.key[1] == key)<<1 | one(b.key[2] == key)<<2 | one(b.key[3] == key)<<3
		for same &= 1<<used - 1; same != 0; same &= same - 1 {
			if s := uint(bits.TrailingZeros(same)) % slots; h.tags == nil || h.tags[at][s] == tag {
				return &b.entry[s]
			}
		}
		if used < slots {
			if b.key[used] = key; h.tags != nil {
				h.tags[at][used] = tag
			}
			return &b.entry[used]
		}
	}
}

func (h *hashed) after(at uint32) uint32 {
	if int(at)+1 == len(h.buckets) {
		return 0
	}
	return at + 1
}

// place adds a key that is not in the table.
func (h *hashed) place(key uint64, tag uint32, e entry) {
	at := home(key, h.salt, len(h.buckets))
	for h.buckets[at].full() {
		at = h.after(at)
	}
	b := &h.buckets[at]
	s := b.used() % slots
	if b.key[s], b.entry[s] = key, e; h.tags != nil {
		h.tags[at][s] = tag
	}
}

// grow moves to a larger table. Homes keep their order, so the new table fills
// from its start as the old one is given back, and the two never stand whole together.
func (h *hashed) grow(least int) {
	n := len(h.buckets)
	switch {
	case n < 1<<16:
		n *= 4
	case n < 1<<18:
		n *= 2
	case n < 1<<23:
		n += n * 3 / 4
	default:
		n += n / 4
	}
	larger := newHashed(max(n, 1<<bits.Len(uint(min(least, 1<<16))), least+1), h.salt, h.tags != nil)
	h.drain(larger.place)
	*h = larger
}

// drain visits every key, and leaves no table.
func (h *hashed) drain(visit func(key uint64, tag uint32, e entry)) {
	const stride = 1 << 15 // buckets in a huge page
	for from := 0; from < len(h.buckets); from += stride {
		to := min(from+stride, len(h.buckets))
		for i := from; i < to; i++ {
			b, tags := &h.buckets[i], [slots]uint32{}
			if h.tags != nil {
				tags = h.tags[i]
			}
			for s := range b.used() {
				visit(b.key[s], tags[s], b.entry[s])
			}
		}
		h.release(from, to)
	}
	h.regions[0].free()
	h.regions[1].free()
	*h = hashed{salt: h.salt}
}

func (h *hashed) release(from, to int) {
	if dense.Release(h.buckets[from:to:to]); h.tags != nil {
		dense.Release(h.tags[from:to:to])
	}
}
