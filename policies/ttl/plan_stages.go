package ttl

import (
	"time"

	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// newStagedPlan runs a plan that has stages.
func newStagedPlan(s spec.Setup, p *plan.Plan) replay.Policy {
	var timers []float64
	for _, timer := range p.Stages {
		timers = append(timers, float64(timer))
	}
	c := newStagedCache(s.Capacity, s.MeanCapacity, timers)
	c.audit = planAudit(p)
	c.notef("Fixed timers of %s.", listTimers(timers, s.Timed && !p.InRequests))
	if p.Exponential {
		c.predicted = nil
		c.notef("The plan was solved for random timers, so its prediction does not apply.")
	}
	if p.InRequests && s.Timed {
		return &requestClock{describedPolicy: c, expirer: c}
	}
	return c
}

// newSteppedPlan runs a plan whose rules have steps. A rule without any keeps whole objects for its timer.
func newSteppedPlan(s spec.Setup, p *plan.Plan) replay.Policy {
	schedules := make([][]soft.Step, len(p.Rules))
	for i, rule := range p.Rules {
		if schedules[i] = rule.Steps; len(rule.Steps) == 0 && rule.Timer > 0 {
			schedules[i] = []soft.Step{{Until: rule.Timer, Share: 1}}
		}
	}
	c := newSteppedCache(s, newPlanPlacer(p), schedules)
	c.audit = planAudit(p)
	if s.MeanCapacity { // the plan's model counts on objects larger than the mean size too
		c.capacity = units.MaxBytes
	}
	return c
}

// requestClock runs a policy on a clock that advances a second for each request.
type requestClock struct {
	describedPolicy
	expirer replay.Expirer
	request replay.Request
}

// Lookup ends the timers that are due at the next request too, so that Holds foretells it.
func (c *requestClock) Lookup(r *replay.Request) bool {
	hit := c.describedPolicy.Lookup(c.restamp(r, c.request.Time+time.Second))
	for ended := true; ended; {
		_, ended = c.expirer.Expire(c.request.Time + time.Second)
	}
	return hit
}

func (c *requestClock) Admit(r *replay.Request) {
	c.describedPolicy.Admit(c.restamp(r, c.request.Time))
}

func (c *requestClock) restamp(r *replay.Request, now time.Duration) *replay.Request {
	c.request = *r
	c.request.Time = now
	return &c.request
}
