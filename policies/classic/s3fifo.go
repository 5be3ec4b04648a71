package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/recency"
	"github.com/cachecost/cachecost/policies/internal/ring"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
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
	BytesPerObject: 5, BytesPerResident: 4 * ringBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &s3fifo{
			capacity:   s.Capacity,
			smallQuota: sizeLimit{bytes: part(s.Capacity, s.Args.Float("fifo-size-ratio"))},
			ghostQuota: part(s.Capacity, s.Args.Float("ghost-size-ratio")),
			threshold:  s3Cached + uint8(s.Args.Int("move-to-main-threshold")),
		}, nil
	},
}

type s3fifo struct {
	capacity, ghostQuota units.Bytes
	smallQuota           sizeLimit
	threshold            uint8

	small, main ring.Queue
	ghost       recency.Queue
	// states is 0 for an absent object, and else s3Cached plus its counter.
	states []uint8
}

const (
	s3Absent   = 0
	s3Cached   = 1
	s3MostHits = 3
)

func (c *s3fifo) Grow(objects int) {
	c.states = dense.Grow(c.states, objects)
	c.small.Grow(objects)
	c.main.Grow(objects)
	c.ghost.Grow(objects)
}

func (c *s3fifo) Prefetch(objects []trace.ObjectID) {
	dense.Prefetch(c.states, objects)
	victims := c.small.Upcoming(len(objects) * 3 / 4)
	dense.Prefetch(c.states, victims)
	c.ghost.PrefetchPush(victims)
	dense.Prefetch(c.states, c.main.Upcoming(len(objects)/4))
	c.ghost.Prefetch(objects)
}

func (c *s3fifo) Holds(id trace.ObjectID) bool { return c.states[id] >= s3Cached }

func (c *s3fifo) Used() units.Bytes { return c.small.Bytes() + c.main.Bytes() }

func (c *s3fifo) Lookup(r *replay.Request) bool { return c.lookup(r.Object) }

func (c *s3fifo) Admit(r *replay.Request) { c.admit(r.Object, r.Size) }

func (c *s3fifo) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	for i, id := range reads.Object {
		if i%stride == 0 {
			c.Prefetch(upcoming(reads, i))
		}
		hit := c.lookup(id)
		if !hit {
			c.admit(id, reads.Size[i])
		}
		out.Hit[i], out.Used[i] = hit, c.Used()
	}
}

func (c *s3fifo) lookup(id trace.ObjectID) bool {
	state := &c.states[id]
	if *state < s3Cached {
		return false
	}
	*state = min(*state+1, s3Cached+s3MostHits)
	return true
}

func (c *s3fifo) admit(id trace.ObjectID, size units.Bytes) {
	queue := &c.small
	if c.ghost.Has(id) {
		queue = &c.main
		c.ghost.Remove(id)
	}
	if c.smallQuota.refuses(size) {
		return
	}
	for c.Used() > c.capacity-size {
		if c.main.Bytes() > c.capacity-c.smallQuota.bytes || c.small.Bytes() == 0 {
			c.evictMain()
		} else {
			c.evictSmall()
		}
	}
	// libCacheSim leaves out a newcomer that would fill the small queue alone.
	if size == c.smallQuota.bytes && queue == &c.small {
		c.smallQuota.refused++
		return
	}
	c.states[id] = s3Cached
	queue.Push(id, size)
}

// evictMain evicts the oldest object whose counter is 0, lowering the counters before it.
func (c *s3fifo) evictMain() {
	for {
		id, size := c.main.Pop()
		if c.states[id] == s3Cached {
			c.states[id] = s3Absent
			return
		}
		c.states[id]--
		c.main.Push(id, size)
	}
}

// evictSmall turns the oldest object with too few hits into a ghost, and moves those before it to main.
func (c *s3fifo) evictSmall() {
	for c.small.Bytes() > 0 {
		id, size := c.small.Pop()
		if c.states[id] >= c.threshold {
			c.states[id] = s3Cached
			c.main.Push(id, size)
			continue
		}
		c.states[id] = s3Absent
		c.ghost.Admit(id, size, c.ghostQuota)
		return
	}
}

func (c *s3fifo) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.states[id] = s3Absent
		c.small.Remove(id)
		c.main.Remove(id)
	}
}

func (c *s3fifo) Describe() replay.Description {
	d := metadataWith(keyBytes+linkBytes+flagBytes, c.small.Len()+c.main.Len(), c.ghost.Count()*ghostBytes)
	d.Notes = c.smallQuota.notes("the small queue")
	return d
}
