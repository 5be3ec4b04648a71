package advisor

import (
	"slices"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// classCache keeps each object for the timer of its latest request's class, with no limit on size.
type classCache struct {
	*classTimers
	wheel  *replay.Wheel
	visits []visit
	sizes  []units.Bytes // 0 when absent
	used   units.Bytes
	// lookedUp is the position after the latest row that was looked up. A write is offered without a lookup.
	lookedUp int64
}

func newClassCache(timers *classTimers) *classCache {
	return &classCache{classTimers: timers, wheel: replay.NewWheel(slices.Max(timers.timer[:]))}
}

func (c *classCache) Grow(objects int) {
	c.visits, c.sizes = dense.Grow(c.visits, objects), dense.Grow(c.sizes, objects)
	c.wheel.Grow(objects)
}

func (c *classCache) Holds(id trace.ObjectID) bool { return c.sizes[id] > 0 }

func (c *classCache) Used() units.Bytes { return c.used }

func (c *classCache) Lookup(r *replay.Request) bool {
	c.visits[r.Object].observe(r.Time, r.Size, c.tick)
	c.lookedUp = r.Position + 1
	if !c.Holds(r.Object) {
		return false
	}
	c.restart(r)
	return true
}

func (c *classCache) Admit(r *replay.Request) {
	if c.lookedUp != r.Position+1 {
		c.visits[r.Object].observe(r.Time, r.Size, c.tick)
	}
	c.sizes[r.Object] = r.Size
	c.used += r.Size
	c.restart(r)
}

func (c *classCache) restart(r *replay.Request) {
	if timer := c.timer[c.visits[r.Object].class]; timer > 0 {
		c.wheel.Set(r.Object, units.After(r.Time, timer))
	} else {
		c.Remove(r.Object)
	}
}

func (c *classCache) Remove(id trace.ObjectID) {
	c.wheel.Cancel(id)
	c.used -= c.sizes[id]
	c.sizes[id] = 0
}

func (c *classCache) Expire(now time.Duration) (time.Duration, bool) {
	id, at, ended := c.wheel.Pop(now)
	if ended {
		c.Remove(id)
	}
	return at, ended
}
