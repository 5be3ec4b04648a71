package ttl

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/policies/internal/timed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

var planSpec = spec.Policy{
	Name: "plan", Family: spec.Timers, Elastic: true, Random: true, NeedsPlan: true,
	Summary:        "The timers that optimize saved, given with --plan; a full cache evicts the earliest deadline",
	Source:         "Ferragut, Rodríguez and Paganini 2016",
	BytesPerObject: timed.BytesPerObject + 24, BytesPerResident: timed.BytesPerResident,
	New: newPlanned,
}

func newPlanned(_ context.Context, s spec.Setup) (replay.Policy, error) {
	if s.Plan == nil {
		return nil, spec.CannotRun("it needs --plan, with a file saved by optimize")
	}
	p, err := plan.Decode(s.Plan.Name, s.Plan.Data)
	switch {
	case err != nil:
		return nil, err
	case p.UnitSize && !s.UnitSize:
		return nil, spec.CannotRun("%s counts objects, and the trace has sizes: add --unit-size", s.Plan.Name)
	case !p.UnitSize && s.UnitSize:
		return nil, spec.CannotRun("%s counts bytes, and here every object has size 1: optimize with --unit-size", s.Plan.Name)
	case !p.InRequests && !s.Timed:
		return nil, spec.CannotRun("%s has timers in seconds, and the trace has no timestamps: use a trace with them", s.Plan.Name)
	}
	return runPlan(s, p), nil
}

// runPlan returns an empty cache with the timers of a valid plan.
func runPlan(s spec.Setup, p *plan.Plan) replay.Policy {
	switch {
	case len(p.Stages) > 0:
		return newStagedPlan(s, p)
	case slices.ContainsFunc(p.Rules, func(r plan.Rule) bool { return len(r.Steps) > 0 }):
		return newSteppedPlan(s, p)
	}
	typical := units.Seconds(0)
	for _, rule := range p.Rules {
		if !math.IsInf(float64(rule.Timer), 1) {
			typical = max(typical, rule.Timer)
		}
	}
	return &planned{
		Cache: timed.New(s, units.FromSeconds(float64(typical))), plan: p, placer: newPlanPlacer(p),
		random: rand.New(rand.NewPCG(s.Seed, 0)), capacity: s.Capacity, elastic: s.MeanCapacity, audit: planAudit(p),
	}
}

// planned runs the timers of a plan. Under a hard capacity it is the
// constrained TTL cache of Ferragut et al.: an overdue object stays until its
// room is needed.
type planned struct {
	timed.Cache
	plan   *plan.Plan
	placer *planPlacer
	random *rand.Rand
	// timers holds the timer of each object's latest request, for its admission.
	timers   []time.Duration
	capacity units.Bytes
	elastic  bool
	audit
}

func (p *planned) Grow(objects int) {
	p.Cache.Grow(objects)
	p.placer.Grow(objects)
	p.timers = dense.Grow(p.timers, objects)
}

func (p *planned) Prefetch(ids []trace.ObjectID) {
	p.Cache.Prefetch(ids)
	dense.Prefetch(p.timers, ids)
}

func (p *planned) Lookup(r *replay.Request) bool {
	rule := &p.plan.Rules[p.placer.Place(r.Object, r.Time, r.Size)]
	timer := rule.Timer
	if rule.Chance > 0 && p.random.Float64() < rule.Chance {
		timer = rule.Longer
	}
	if p.plan.Exponential {
		timer *= units.Seconds(max(p.random.ExpFloat64(), math.SmallestNonzeroFloat64))
	}
	p.timers[r.Object] = p.placer.Duration(timer)
	hit := p.Restart(r, p.timers[r.Object])
	p.observe(r, hit, p.Used())
	return hit
}

func (p *planned) Admit(r *replay.Request) {
	timer := p.timers[r.Object]
	if !p.elastic && r.Size <= p.capacity-p.Used() { // free room costs nothing
		timer = max(timer, 1)
	}
	p.Insert(r, timer)
}

func (p *planned) Expire(now time.Duration) (time.Duration, bool) {
	if !p.elastic {
		return 0, false
	}
	return p.Cache.Expire(now)
}

func planAudit(p *plan.Plan) audit {
	size := p.Capacity.String()
	if p.UnitSize {
		size = units.Count(int64(p.Capacity)) + " objects"
	}
	return audit{
		predicted: &replay.Prediction{HitRatio: p.HitRatio, MeanOccupancy: p.MeanOccupancy},
		notes:     []string{"The timers are those of the method " + p.Method + ", for a mean size of " + size + "."},
		excuse:    "the prediction is for that mean size, under the traffic that the timers were made for",
	}
}
