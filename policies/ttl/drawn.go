package ttl

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/cachecost/cachecost/policies/internal/priority"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Drawn describes a ttl-min or ttl-min-extend cache with timers of the caller's
// choosing. An object's deadline is drawn when it is admitted and at each hit. A
// full cache drops the earliest deadlines among its residents and the newcomer.
type Drawn struct {
	// Mean gives an object's mean timer. One of 0 is never stored.
	Mean func(id trace.ObjectID, size units.Bytes) units.Seconds
	// Extend keeps an object past its deadline, until its room is needed.
	Extend bool
	// Fixed takes the mean itself as the timer, in place of an exponential draw.
	Fixed bool
	// Stayed, if not nil, is told of each stay that a deadline or an eviction ends.
	Stayed func(id trace.ObjectID, from, until time.Duration)
}

// New returns an empty cache. Unless it extends, it is a [replay.Expirer] and obeys [spec.Setup.MeanCapacity].
func (d Drawn) New(s spec.Setup) replay.Policy {
	const timerStream = 0x771
	c := deadlineCache{Drawn: d, capacity: s.Capacity, random: rand.New(rand.NewPCG(s.Seed, timerStream)), soonest: math.Inf(1)}
	if d.Extend {
		return &c
	}
	if s.MeanCapacity {
		c.capacity = units.MaxBytes
	}
	return &expiringCache{c}
}

type deadlineCache struct {
	Drawn
	// Queue's keys are deadlines in nanoseconds, and its values the times of admission.
	priority.Queue[time.Duration]
	capacity units.Bytes
	random   *rand.Rand
	soonest  float64 // no deadline is earlier
	victims  []priority.Item
}

// deadline draws when an object's timer ends, and reports whether it has one at all.
func (c *deadlineCache) deadline(r *replay.Request, size units.Bytes) (at float64, stored bool) {
	timer := float64(c.Mean(r.Object, size))
	stored = timer > 0
	if stored && !c.Fixed && !math.IsInf(timer, 1) {
		timer *= c.random.ExpFloat64()
	}
	return float64(r.Time) + math.Ceil(timer*float64(time.Second)), stored
}

func (c *deadlineCache) Lookup(r *replay.Request) bool {
	if !c.Has(r.Object) {
		return false
	}
	at, _ := c.deadline(r, c.Size(r.Object))
	c.Update(r.Object, at, r.Position)
	c.soonest = min(c.soonest, at)
	return true
}

func (c *deadlineCache) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	at, stored := c.deadline(r, r.Size)
	if !stored {
		return
	}
	c.victims = c.victims[:0]
	for r.Size > c.capacity-c.Used() {
		if c.Min().Key >= at { // the newcomer loses, so nothing need go for it
			for _, v := range c.victims {
				c.Push(v.ID, v.Size, v.Key, v.Last)
			}
			return
		}
		c.victims = append(c.victims, c.Pop())
	}
	for _, v := range c.victims {
		c.left(v.ID, r.Time)
	}
	c.Push(r.Object, r.Size, at, r.Position)
	*c.Value(r.Object), c.soonest = r.Time, min(c.soonest, at)
}

func (c *deadlineCache) left(id trace.ObjectID, at time.Duration) {
	if c.Stayed != nil {
		c.Stayed(id, *c.Value(id), at)
	}
}

func (c *deadlineCache) Holds(id trace.ObjectID) bool { return c.Has(id) }

func (c *deadlineCache) Remove(id trace.ObjectID) { c.Queue.Remove(id) }

type expiringCache struct{ deadlineCache }

func (c *expiringCache) Expire(now time.Duration) (time.Duration, bool) {
	if float64(now) < c.soonest || c.Len() == 0 {
		return 0, false
	}
	if c.soonest = c.Min().Key; float64(now) < c.soonest {
		return 0, false
	}
	at := now
	if c.soonest < float64(now) {
		at = min(now, time.Duration(c.soonest))
	}
	c.left(c.Pop().ID, at)
	return at, true
}
