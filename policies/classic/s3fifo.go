package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/recency"
	"github.com/cachecost/cachecost/policies/internal/ring"
	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var s3fifoSpec = spec.Policy{
	Name: "s3fifo", Aliases: []string{"s3-fifo"}, Family: spec.Classic,
	Summary: "A small FIFO filters out objects used once, before a main FIFO with reinsertion",
	Source:  "Yang, Zhang, Qiu, Yue and Rashmi, SOSP 2023",
	Params: []spec.Param{
		{Name: "fifo-size-ratio", Default: "0.1", Doc: "the small queue's share of the cache", Check: spec.Number(0, 1)},
		{Name: "ghost-size-ratio", Default: "0.9", Doc: "what the ghosts may weigh, as a multiple of the cache", Check: spec.Number(0, 100)},
		{Name: "move-to-main-threshold", Default: "2", Doc: "hits that move an object from the small queue to the main one", Check: spec.Integer(1, s3MostHits)},
	},
	BytesPerObject: 4, BytesPerResident: 4 * ringBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &s3fifo{
			capacity:   s.Capacity,
			smallQuota: sizeLimit{bytes: part(s.Capacity, s.Args.Float("fifo-size-ratio"))},
			ghostQuota: part(s.Capacity, s.Args.Float("ghost-size-ratio")),
			threshold:  s3Cached + uint32(s.Args.Int("move-to-main-threshold")),
		}, nil
	},
}

type s3fifo struct {
	capacity, ghostQuota units.Bytes
	smallQuota           sizeLimit
	threshold            uint32

	small, main ring.Queue
	// ghost also marks each cached object with s3Cached plus its counter. It
	// may run over its quota, and is trimmed before anything depends on that.
	ghost recency.Queue
}

const (
	s3Absent   = 0
	s3Cached   = 1
	s3MostHits = 3
)

func (c *s3fifo) Grow(objects int) {
	c.small.Grow(objects)
	c.main.Grow(objects)
	c.ghost.Grow(objects)
}

func (c *s3fifo) Prefetch(objects []trace.ObjectID) {
	c.ghost.PrefetchMarks(objects)
	c.ghost.PrefetchMarks(c.small.Upcoming())
	c.ghost.PrefetchMarks(c.main.Upcoming())
}

func (c *s3fifo) Holds(id trace.ObjectID) bool { return c.ghost.Mark(id)-s3Cached <= s3MostHits }

func (c *s3fifo) Used() units.Bytes { return c.small.Bytes() + c.main.Bytes() }

func (c *s3fifo) Lookup(r *replay.Request) bool {
	if !c.Holds(r.Object) {
		return false
	}
	c.ghost.SetMark(r.Object, min(c.ghost.Mark(r.Object)+1, s3Cached+s3MostHits))
	return true
}

func (c *s3fifo) Admit(r *replay.Request) { c.admit(r.Object, r.Size) }

func (c *s3fifo) admit(id trace.ObjectID, size units.Bytes) {
	c.ghost.Trim(c.ghostQuota)
	queue := &c.small
	if c.ghost.Has(id) {
		queue = &c.main
		c.ghost.Remove(id)
	}
	if c.smallQuota.refuses(size) {
		return
	}
	c.evictFor(size)
	// libCacheSim leaves out a newcomer that would fill the small queue alone.
	if size == c.smallQuota.bytes && queue == &c.small {
		c.smallQuota.refused++
		return
	}
	c.ghost.SetMark(id, s3Cached)
	queue.Push(id, size)
}

func (c *s3fifo) evictFor(size units.Bytes) {
	for c.Used() > c.capacity-size {
		if c.main.Bytes() > c.capacity-c.smallQuota.bytes || c.small.Bytes() == 0 {
			c.evictMain()
		} else {
			c.evictSmall()
		}
	}
}

// evictMain evicts the oldest object whose counter is 0, lowering the counters before it.
func (c *s3fifo) evictMain() {
	for {
		id, size := c.main.Pop()
		mark := c.ghost.Mark(id) - 1
		if c.ghost.SetMark(id, mark); mark == s3Absent {
			return
		}
		c.main.Offer(id, size) // into the room that Pop left
	}
}

// evictSmall turns the oldest object with too few hits into a ghost, and moves those before it to main.
func (c *s3fifo) evictSmall() {
	for c.small.Bytes() > 0 {
		id, size := c.small.Pop()
		switch {
		case c.ghost.Mark(id) >= c.threshold:
			c.ghost.SetMark(id, s3Cached)
			c.main.Push(id, size)
			continue
		case size <= c.ghostQuota:
			c.ghost.Push(id, size)
		default:
			c.ghost.SetMark(id, s3Absent)
		}
		return
	}
}

// Serve takes the same steps for a hit and for a small newcomer, and leaves other misses to admit.
func (c *s3fifo) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for at := stride.Start; at < reads.Len(); at += stride.Length {
		c.Prefetch(stride.Objects(reads, at+2*stride.Length))
		c.ghost.Trim(c.ghostQuota)
		c.ghost.PrefetchEntries(stride.Objects(reads, at+stride.Length))
		from, to := stride.Bounds(reads, at)
		sizes, hits, used := reads.Size[from:to], out.Hit[from:to], out.Used[from:to]
		for i, id := range reads.Object[from:to] {
			hit := c.Holds(id)
			if added := unless(hit, sizes[i]); c.ghost.Has(id) || added >= max(c.smallQuota.bytes, 1) {
				c.admit(id, added)
			} else {
				if added > c.capacity-c.Used() {
					c.evictFor(added)
				}
				mark := c.ghost.Mark(id)
				mark -= uint32(unless(hit, units.Bytes(mark))) // a former ghost's is left over
				c.ghost.SetMark(id, min(mark+1, s3Cached+s3MostHits))
				c.small.Reserve()
				c.small.Offer(id, added)
			}
			hits[i], used[i] = hit, c.Used()
		}
	}
}

func (c *s3fifo) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.ghost.SetMark(id, s3Absent)
		c.small.Remove(id)
		c.main.Remove(id)
	}
}

func (c *s3fifo) Describe() replay.Description {
	c.ghost.Trim(c.ghostQuota)
	d := metadataWith(keyBytes+linkBytes+flagBytes, c.small.Len()+c.main.Len(), c.ghost.Count()*ghostBytes)
	d.Notes = c.smallQuota.notes("the small queue")
	return d
}
