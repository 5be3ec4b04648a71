package replay

import (
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
)

// Cache is a [Policy] under the rules that hold for all of them, with its
// occupancy measured. An object of size 0 misses once and then stays, without
// the policy's knowledge. Call [Cache.Advance] before anything else at each instant.
type Cache struct {
	policy     Policy
	expirer    Expirer    // nil unless the policy is one
	partial    Partial    // likewise
	prefetcher Prefetcher // likewise

	objects int
	empty   dense.Bits[trace.ObjectID] // cached objects of size 0; nil until there is one
	gauge   gauge
}

// NewCache wraps an empty policy.
func NewCache(p Policy) *Cache {
	c := &Cache{policy: p}
	c.expirer, _ = p.(Expirer)
	c.partial, _ = p.(Partial)
	c.prefetcher, _ = p.(Prefetcher)
	return c
}

// Grow makes room for the ids below objects.
func (c *Cache) Grow(objects int) {
	if objects <= c.objects {
		return
	}
	c.objects = objects
	c.policy.Grow(objects)
	if c.empty != nil {
		c.empty.Grow(objects)
	}
}

// prefetch starts loading the policy's state for objects about to be requested.
func (c *Cache) prefetch(objects []trace.ObjectID) {
	if c.prefetcher != nil {
		c.prefetcher.Prefetch(objects)
	}
}

// Advance moves the clock to now, ending every timer that is due by then.
func (c *Cache) Advance(now time.Duration) {
	for c.expirer != nil {
		at, ended := c.expirer.Expire(now)
		if !ended {
			break
		}
		c.gauge.advance(max(at, c.gauge.now))
		c.measure()
	}
	c.gauge.advance(now)
}

// Lookup returns the share of the object that a request finds: 1 for a hit, 0
// for a miss, and a value between them only from a [Partial] policy.
func (c *Cache) Lookup(r *Request) (found float64) {
	if c.empty != nil && c.empty.Has(r.Object) {
		return 1
	}
	if c.policy.Lookup(r) {
		found = 1
	} else if c.partial != nil {
		found = c.partial.Found()
	}
	c.measure()
	return found
}

// Holds reports whether the whole object is cached, and changes nothing.
func (c *Cache) Holds(id trace.ObjectID) bool {
	return c.empty != nil && c.empty.Has(id) || c.policy.Holds(id)
}

// Admit offers an object that is not wholly cached.
func (c *Cache) Admit(r *Request) {
	if r.Size > 0 {
		c.policy.Admit(r)
	} else {
		c.policy.Remove(r.Object) // any part of an earlier copy
		c.empty.Grow(c.objects)
		c.empty.Set(r.Object)
	}
	c.measure()
}

// Remove drops the object if it is cached.
func (c *Cache) Remove(id trace.ObjectID) {
	if c.empty != nil {
		c.empty.Clear(id)
	}
	c.policy.Remove(id)
	c.measure()
}

// StartScoring forgets the occupancy so far, at the end of a warm-up.
func (c *Cache) StartScoring() { c.gauge.restart() }

// Occupancy returns the bytes held since scoring began, up to the clock's last instant.
func (c *Cache) Occupancy() Occupancy { return c.gauge.occupancy() }

func (c *Cache) measure() {
	used := c.policy.Used()
	c.gauge.used, c.gauge.held, c.gauge.peak = used, float64(used), max(c.gauge.peak, used)
	if c.partial != nil {
		c.gauge.held = c.partial.Held()
	}
}
