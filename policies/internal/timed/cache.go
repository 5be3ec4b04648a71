// Package timed is the cache that timer policies share: each object leaves at
// its own deadline. The policy says how long each timer is.
package timed

import (
	"time"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// A Cache's memory, for [spec.Policy].
const (
	BytesPerObject   = 40
	BytesPerResident = 24
)

// Cache holds objects until their timers end. Under a hard capacity it makes
// room by evicting the earliest deadline, and among equals the oldest request.
// Embed it and add Lookup and Admit to get a [replay.Policy] and [replay.Expirer].
type Cache struct {
	wheel    *replay.Wheel
	sizes    []units.Bytes // 0 when absent
	used     units.Bytes
	capacity units.Bytes
	elastic  bool
	// Forced counts the objects evicted before their deadline.
	Forced int64
}

// New returns an empty cache for timers of about typical.
func New(s spec.Setup, typical time.Duration) Cache {
	return Cache{wheel: replay.NewWheel(typical), capacity: s.Capacity, elastic: s.MeanCapacity}
}

// Holds implements [replay.Policy].
func (c *Cache) Holds(id trace.ObjectID) bool { return c.sizes[id] > 0 }

// Restart gives a cached object a new timer, and reports whether it is cached.
func (c *Cache) Restart(r *replay.Request, timer time.Duration) bool {
	if !c.Holds(r.Object) {
		return false
	}
	c.wheel.Set(r.Object, units.After(r.Time, timer))
	return true
}

// Insert caches an absent object, unless its timer is 0 or it exceeds a hard capacity.
func (c *Cache) Insert(r *replay.Request, timer time.Duration) {
	if timer <= 0 || !c.elastic && r.Size > c.capacity {
		return
	}
	for !c.elastic && r.Size > c.capacity-c.used {
		c.Expire(units.Forever)
		c.Forced++
	}
	c.sizes[r.Object] = r.Size
	c.used += r.Size
	c.wheel.Set(r.Object, units.After(r.Time, timer))
}

// Expire implements [replay.Expirer].
func (c *Cache) Expire(now time.Duration) (time.Duration, bool) {
	id, at, ended := c.wheel.Pop(now)
	if ended {
		c.Remove(id)
	}
	return at, ended
}

// Remove implements [replay.Policy].
func (c *Cache) Remove(id trace.ObjectID) {
	c.wheel.Cancel(id)
	c.used -= c.sizes[id]
	c.sizes[id] = 0
}

// Grow implements [replay.Policy].
func (c *Cache) Grow(objects int) {
	c.sizes = dense.Grow(c.sizes, objects)
	c.wheel.Grow(objects)
}

// Used implements [replay.Policy].
func (c *Cache) Used() units.Bytes { return c.used }

// Prefetch implements [replay.Prefetcher].
func (c *Cache) Prefetch(ids []trace.ObjectID) {
	dense.Prefetch(c.sizes, ids)
	c.wheel.Prefetch(ids)
}
