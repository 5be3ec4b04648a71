package ttl

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// planPlacer finds the rule for each request of a trace, from that request and the earlier ones alone.
type planPlacer struct {
	plan     *plan.Plan
	requests int64
	now      time.Duration

	// By class: gaps are counted in requests, as they are in a model.
	tracker classes.Tracker
	ruleOf  *[classes.Total]int32

	// By rank: reached[n] counts the objects with over n requests.
	counts  []uint32
	reached []uint32
}

// mostCounted is where an object's count stops, which bounds a placer's memory.
const mostCounted = 1 << 20

// newPlanPlacer returns a placer for a valid plan.
func newPlanPlacer(p *plan.Plan) *planPlacer {
	placer := &planPlacer{plan: p}
	if len(p.Rules) > 0 && p.Rules[0].Class != nil {
		placer.ruleOf = nearestClasses(p.Rules)
	}
	return placer
}

// nearestClasses gives a class that the model never saw the rule of the most similar one.
func nearestClasses(rules []plan.Rule) *[classes.Total]int32 {
	ruleOf := new([classes.Total]int32)
	apart := func(a, b int) int { return max(a-b, b-a) }
	for class := range classes.Class(classes.Total) {
		f, least := class.Fields(), math.MaxInt
		for i, r := range rules {
			if d := 3*apart(f.Size, r.Class.Size) + 2*apart(f.Count, r.Class.Count) + apart(f.Gap, r.Class.Gap); d < least {
				least, ruleOf[class] = d, int32(i)
			}
		}
	}
	return ruleOf
}

// Grow makes room for the ids below objects.
func (p *planPlacer) Grow(objects int) {
	switch {
	case p.ruleOf != nil:
		p.tracker.Grow(objects)
	case len(p.plan.Rules) > 1:
		p.counts = dense.Grow(p.counts, objects)
	}
}

// Place records a request and returns the index of its rule. Call it once for every request.
func (p *planPlacer) Place(id trace.ObjectID, now time.Duration, size units.Bytes) int {
	p.requests++
	p.now = now
	switch {
	case p.ruleOf != nil:
		class, _, _ := p.tracker.Observe(id, classes.Ticks(p.requests), size)
		return int(p.ruleOf[class])
	case len(p.plan.Rules) > 1:
		return p.byRank(p.rank(id), float64(size))
	}
	return 0
}

// rank counts a request. Among objects with equal counts, the one that got there last ranks last.
func (p *planPlacer) rank(id trace.ObjectID) int64 {
	count := p.counts[id]
	if count == mostCounted {
		return int64(p.reached[count-1])
	}
	if int(count) == len(p.reached) {
		p.reached = append(p.reached, 0)
	}
	p.counts[id]++
	p.reached[count]++
	return int64(p.reached[count])
}

// byRank gives ranks past the last rule's the last rules.
func (p *planPlacer) byRank(rank int64, size float64) int {
	rules := p.plan.Rules
	rank = min(rank, rules[len(rules)-1].Ranks[1])
	at, _ := slices.BinarySearchFunc(rules, rank, func(r plan.Rule, rank int64) int { return cmp.Compare(r.Ranks[1], rank) })
	for at+1 < len(rules) && rules[at+1].Ranks == rules[at].Ranks && size*size > rules[at].Size*rules[at+1].Size {
		at++
	}
	return at
}

// Duration turns a time of the plan into one on the trace's clock. A plan that
// counts requests is converted at the mean rate of the requests placed so far.
func (p *planPlacer) Duration(t units.Seconds) time.Duration {
	seconds := float64(t)
	if p.plan.InRequests && p.now > 0 && p.requests > 1 {
		seconds *= p.now.Seconds() / float64(p.requests-1)
	}
	return units.FromSeconds(seconds)
}
