package ttl

import (
	"math"
	"time"

	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/internal/resident"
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
	// dice, if set, makes a share the chance of holding the whole object.
	dice *resident.Dice
	// steering is nil if the schedules run as they are.
	steering *steering

	capacity units.Bytes
	elastic  bool
	parts
	audit
}

type steppedObject struct {
	size  units.Bytes // 0 when absent
	start time.Duration
	share float64
	// schedule is that of the last request, even while the object is absent.
	schedule, step int32
	requested      bool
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
	return &steppedCache{
		schedules: schedules, placer: placer, wheel: replay.NewWheel(units.FromSeconds(sum / max(1, count))),
		capacity: s.Capacity, elastic: s.MeanCapacity,
	}
}

func (c *steppedCache) Lookup(r *replay.Request) bool {
	o := &c.objects[r.Object]
	c.found = o.share
	c.observe(r, o.share == 1, c.whole+units.Bytes(c.partial))
	if c.steering != nil {
		c.steering.follow(r, c.Held()/float64(c.capacity))
	}
	o.schedule, o.start, o.requested = int32(c.placer.Place(r.Object, r.Time, r.Size)), r.Time, true
	if o.size > 0 {
		c.enter(r.Object, 0, o.share, r.Time) // the missing part has yet to be fetched
	}
	return c.found == 1
}

func (c *steppedCache) Admit(r *replay.Request) {
	o := &c.objects[r.Object]
	if o.size == 0 {
		if r.Size > c.capacity || !o.requested { // a write alone gives no schedule
			return
		}
		o.size = r.Size
	}
	o.start = r.Time
	c.enter(r.Object, 0, 1, r.Time)
	if !c.elastic && c.exceeds(c.capacity) {
		c.forced++
		for c.exceeds(c.capacity) {
			c.Expire(units.Forever)
		}
	}
}

// enter moves a cached object to a step of its schedule, holding at most ceiling.
func (c *steppedCache) enter(id trace.ObjectID, step int32, ceiling float64, now time.Duration) {
	o := &c.objects[id]
	steps := c.schedules[o.schedule]
	if int(step) == len(steps) || c.dice != nil && !c.stays(steps[:step+1]) {
		c.Remove(id)
		return
	}
	share, until := min(ceiling, steps[step].Share), steps[step].Until
	if c.dice != nil {
		share = 1
	}
	if c.steering != nil {
		until *= c.steering.stretch
	}
	c.change(o.size, o.share, share)
	o.step, o.share = step, share
	c.wheel.Set(id, max(now, units.After(o.start, c.placer.Duration(until))))
}

// stays draws whether an object that lasted through the earlier steps is held in the last.
func (c *steppedCache) stays(steps []soft.Step) bool {
	before := 1.0
	if len(steps) > 1 {
		before = steps[len(steps)-2].Share
	}
	return c.dice.Float()*before < steps[len(steps)-1].Share
}

func (c *steppedCache) Expire(now time.Duration) (time.Duration, bool) {
	id, at, ended := c.wheel.Pop(now)
	if ended {
		c.enter(id, c.objects[id].step+1, c.objects[id].share, at)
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

// steering stretches every schedule so that the mean occupancy stays at the
// capacity when traffic drifts. It is a proportional and integral control,
// which starts when the training share ends.
type steering struct {
	fromRow int64
	// patience is how long an excess of 100% takes to shorten the schedules by a further factor e.
	patience time.Duration
	last     time.Duration
	integral float64
	stretch  units.Seconds
}

// mostSteering bounds the integral, so that it can unwind in a few times the patience.
const mostSteering = 5

func (s *steering) follow(r *replay.Request, fullness float64) {
	const gain, mostExcess = 2, 3
	if excess := min(fullness-1, mostExcess); r.Position >= s.fromRow {
		s.integral = min(max(s.integral+excess*float64(r.Time-s.last)/float64(s.patience), -mostSteering), mostSteering)
		s.stretch = units.Seconds(math.Exp(-gain*excess - s.integral))
	}
	s.last = r.Time
}
