package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

var randomSpec = spec.Policy{
	Name: "random", Family: spec.Classic, Random: true,
	Summary:        "Evicts an object chosen uniformly at random",
	Source:         "Belady 1966",
	BytesPerObject: 5, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &random{capacity: s.Capacity, dice: resident.NewDice(s.Seed)}, nil
	},
}

// random keeps one bit for each object of the trace, until the first Remove.
type random struct {
	capacity, used units.Bytes
	dice           resident.Dice
	cached         dense.Bits[trace.ObjectID]
	// items[:count] are the cached objects, in no order.
	items []resident.Item[struct{}]
	count int
	// places has each cached object's index in items, from the first Remove on.
	places []uint32
}

func (c *random) Grow(objects int) {
	if c.cached.Grow(objects); c.places != nil {
		c.places = dense.Grow(c.places, objects)
	}
}

// Prefetch also starts loading the next victims, or their near neighbours if the count changes meanwhile.
func (c *random) Prefetch(objects []trace.ObjectID) {
	prefetchBits(c.cached, objects)
	var draws [stride.Length]uint32
	dice := c.dice
	for i := range draws {
		draws[i] = uint32(dice.Below(c.count))
	}
	dense.Prefetch(c.items, draws[:])
}

func (c *random) Holds(id trace.ObjectID) bool { return c.cached.Has(id) }

func (c *random) Used() units.Bytes { return c.used }

func (c *random) Lookup(r *replay.Request) bool { return c.cached.Has(r.Object) }

func (c *random) Admit(r *replay.Request) {
	if c.evictFor(r.Size) {
		c.offer(r.Object, r.Size)
	}
}

func (c *random) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for at := stride.Start; at < reads.Len(); at += stride.Length {
		c.Prefetch(stride.Objects(reads, at+2*stride.Length))
		from, to := stride.Bounds(reads, at)
		sizes, hits, used := reads.Size[from:to], out.Hit[from:to], out.Used[from:to]
		for i, id := range reads.Object[from:to] {
			hit := c.cached.Has(id)
			if added := unless(hit, sizes[i]); added <= c.capacity-c.used || c.evictFor(added) {
				c.offer(id, added)
			}
			hits[i], used[i] = hit, c.used
		}
	}
}

// evictFor makes room for size bytes, and reports whether they can fit at all.
func (c *random) evictFor(size units.Bytes) bool {
	if size > c.capacity {
		return false
	}
	for c.used > c.capacity-size {
		c.removeAt(c.dice.Below(c.count))
	}
	return true
}

// offer adds an absent object, or with size 0 does nothing for a cached one.
func (c *random) offer(id trace.ObjectID, size units.Bytes) {
	if c.count == len(c.items) {
		c.items = dense.Grow(c.items, c.count+1024)
	}
	if c.places != nil && size > 0 {
		c.places[id] = uint32(c.count)
	}
	c.cached.Set(id)
	c.items[c.count] = resident.Item[struct{}]{ID: id, Size: size}
	c.count += int(uint64(-size) >> 63)
	c.used += size
}

// removeAt drops item i, and moves the last item to its place.
func (c *random) removeAt(i int) {
	c.cached.Clear(c.items[i].ID)
	c.used -= c.items[i].Size
	c.count--
	if c.items[i] = c.items[c.count]; c.places != nil {
		c.places[c.items[i].ID] = uint32(i)
	}
}

func (c *random) Remove(id trace.ObjectID) {
	if !c.Holds(id) {
		return
	}
	if c.places == nil {
		c.places = dense.Make[uint32](64 * len(c.cached))
		for i, item := range c.items[:c.count] {
			c.places[item.ID] = uint32(i)
		}
	}
	c.removeAt(int(c.places[id]))
}

func (c *random) Describe() replay.Description { return metadata(keyBytes) }
