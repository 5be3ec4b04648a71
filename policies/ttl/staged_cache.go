package ttl

import (
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// stagedCache is R_k with fixed timers. Each stage is a queue, and as all its
// timers are equal, the order of joining is also that of leaving.
type stagedCache struct {
	objects []stagedObject
	stages  []stageQueue
	// due is at or before the earliest deadline.
	due time.Duration

	used, capacity units.Bytes
	elastic        bool
	audit
}

type stagedObject struct {
	deadline       time.Duration
	size           units.Bytes // 0 when absent
	earlier, later trace.ObjectID
	stage          int32 // from 0
}

type stageQueue struct {
	timer       time.Duration
	first, last trace.ObjectID
}

const endOfStage = ^trace.ObjectID(0)

func newStagedCache(capacity units.Bytes, elastic bool, timers []float64) *stagedCache {
	c := &stagedCache{capacity: capacity, elastic: elastic}
	for _, seconds := range timers {
		c.stages = append(c.stages, stageQueue{units.FromSeconds(seconds), endOfStage, endOfStage})
	}
	return c
}

func (c *stagedCache) Lookup(r *replay.Request) bool {
	hit := c.Holds(r.Object)
	c.observe(r, hit, c.used)
	if hit {
		c.leave(r.Object)
		c.join(r.Object, min(int(c.objects[r.Object].stage)+1, len(c.stages)-1), r.Time)
	}
	return hit
}

// Admit makes room from the lowest stage that has any object, earliest deadline first.
func (c *stagedCache) Admit(r *replay.Request) {
	if r.Size > c.capacity || c.stages[0].timer == 0 {
		return
	}
	if !c.elastic && r.Size > c.capacity-c.used {
		c.forced++
		for j := range c.stages {
			for c.stages[j].first != endOfStage && r.Size > c.capacity-c.used {
				c.Remove(c.stages[j].first)
			}
		}
	}
	c.objects[r.Object].size = r.Size
	c.used += r.Size
	c.join(r.Object, 0, r.Time)
}

// Expire starts a demoted object's timer when the last one ended, not now.
func (c *stagedCache) Expire(now time.Duration) (time.Duration, bool) {
	for c.due <= now {
		id := endOfStage
		c.due = units.Forever
		for _, stage := range c.stages {
			if stage.first != endOfStage && c.objects[stage.first].deadline < c.due {
				id, c.due = stage.first, c.objects[stage.first].deadline
			}
		}
		if c.due > now || id == endOfStage {
			break
		}
		o := c.objects[id]
		if o.stage == 0 {
			c.Remove(id)
			return o.deadline, true
		}
		c.leave(id)
		c.join(id, int(o.stage)-1, o.deadline)
	}
	return 0, false
}

func (c *stagedCache) join(id trace.ObjectID, stage int, now time.Duration) {
	o, queue := &c.objects[id], &c.stages[stage]
	o.stage, o.deadline, o.earlier, o.later = int32(stage), units.After(now, queue.timer), queue.last, endOfStage
	if queue.last == endOfStage {
		queue.first, c.due = id, min(c.due, o.deadline)
	} else {
		c.objects[queue.last].later = id
	}
	queue.last = id
}

func (c *stagedCache) leave(id trace.ObjectID) {
	o := &c.objects[id]
	if o.earlier == endOfStage {
		c.stages[o.stage].first = o.later
	} else {
		c.objects[o.earlier].later = o.later
	}
	if o.later == endOfStage {
		c.stages[o.stage].last = o.earlier
	} else {
		c.objects[o.later].earlier = o.earlier
	}
}

func (c *stagedCache) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.leave(id)
		c.used -= c.objects[id].size
		c.objects[id].size = 0
	}
}

func (c *stagedCache) Holds(id trace.ObjectID) bool  { return c.objects[id].size > 0 }
func (c *stagedCache) Used() units.Bytes             { return c.used }
func (c *stagedCache) Grow(objects int)              { c.objects = dense.Grow(c.objects, objects) }
func (c *stagedCache) Prefetch(ids []trace.ObjectID) { dense.Prefetch(c.objects, ids) }
