package ttl

import (
	"time"

	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// steppedCache is Soft-TTL as in the paper: each request starts a schedule,
// and the share held steps down as it says. Under a hard capacity a full cache
// takes the earliest steps at once.
type steppedCache struct {
	schedules [][]soft.Step
	placer    schedulePlacer
	objects   []steppedObject
	wheel     *replay.Wheel

	// No object above largest is cached.
	capacity, largest units.Bytes
	elastic           bool
	parts
	audit
}

type steppedObject struct {
	size  units.Bytes // 0 when absent
	start time.Duration
	share float64
	// schedule is that of the last request, even while the object is absent.
	schedule, step int32
}

func newSteppedCache(s spec.Setup, placer schedulePlacer, schedules [][]soft.Step) *steppedCache {
	// Most timers are far shorter than the longest, so the wheel is sized for the mean.
	var sum, count float64
	for _, steps := range schedules {
		for _, step := range steps {
			if length := placer.Duration(step.Until); length < units.Forever {
				sum, count = sum+length.Seconds(), count+1
			}
		}
	}
	c := &steppedCache{
		schedules: schedules, placer: placer, wheel: replay.NewWheel(units.FromSeconds(sum / max(1, count))),
		capacity: s.Capacity, largest: s.Capacity, elastic: s.MeanCapacity,
	}
	return c
}

func (c *steppedCache) Lookup(r *replay.Request) bool {
	o := &c.objects[r.Object]
	c.found = o.share
	c.observe(r, o.share == 1, c.whole+units.Bytes(c.partial))
	o.schedule, o.start = int32(c.placer.Place(r.Object, r.Time, r.Size)), r.Time
	if o.size > 0 {
		c.enter(r.Object, 0, o.share) // the missing part has yet to be fetched
	}
	return c.found == 1
}

func (c *steppedCache) Admit(r *replay.Request) {
	o := &c.objects[r.Object]
	if o.size == 0 {
		if r.Size > c.largest {
			return
		}
		o.size = r.Size
	}
	o.start = r.Time
	c.enter(r.Object, 0, 1)
	if !c.elastic && c.exceeds(c.capacity) {
		c.forced++
		for c.exceeds(c.capacity) {
			c.Expire(units.Forever)
		}
	}
}

// enter moves a cached object to a step of its schedule, holding at most ceiling.
func (c *steppedCache) enter(id trace.ObjectID, step int32, ceiling float64) {
	o := &c.objects[id]
	steps := c.schedules[o.schedule]
	if int(step) == len(steps) {
		c.Remove(id)
		return
	}
	share := min(ceiling, steps[step].Share)
	c.change(o.size, o.share, share)
	o.step, o.share = step, share
	c.wheel.Set(id, units.After(o.start, c.placer.Duration(steps[step].Until)))
}

func (c *steppedCache) Expire(now time.Duration) (time.Duration, bool) {
	id, at, ended := c.wheel.Pop(now)
	if ended {
		c.enter(id, c.objects[id].step+1, c.objects[id].share)
	}
	return at, ended
}

func (c *steppedCache) Remove(id trace.ObjectID) {
	o := &c.objects[id]
	c.wheel.Cancel(id)
	c.change(o.size, o.share, 0)
	o.size, o.share = 0, 0
}

func (c *steppedCache) Holds(id trace.ObjectID) bool { return c.objects[id].share == 1 }

func (c *steppedCache) Grow(objects int) {
	c.objects = dense.Grow(c.objects, objects)
	c.wheel.Grow(objects)
	c.placer.Grow(objects)
}

func (c *steppedCache) Prefetch(ids []trace.ObjectID) {
	dense.Prefetch(c.objects, ids)
	c.wheel.Prefetch(ids)
}
