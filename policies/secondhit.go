package policies

import (
	"time"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
)

const admitAlways = "always"

var admitParam = spec.Param{
	Name: "admit", Default: admitAlways, Check: spec.OneOf(admitAlways, "second-hit", "bloom", "bloomfilter"),
	Doc: "second-hit refuses an object's first miss",
}

// secondHit refuses each object the first time that it is offered, and never
// forgets one (Maggs and Sitaraman 2015, with an exact set for the Bloom filter).
type secondHit struct {
	replay.Policy
	offered dense.Bits[trace.ObjectID]
}

// admitOnSecondHit wraps p, and keeps whichever of the engine's optional interfaces change its results.
func admitOnSecondHit(p replay.Policy) replay.Policy {
	gate := &secondHit{Policy: p}
	expirer, expires := p.(replay.Expirer)
	if partial, ok := p.(replay.Partial); ok {
		if !expires {
			expirer = noTimers{}
		}
		return struct {
			*secondHit
			replay.Expirer
			replay.Partial
		}{gate, expirer, partial}
	}
	if expires {
		return struct {
			*secondHit
			replay.Expirer
		}{gate, expirer}
	}
	return gate
}

type noTimers struct{}

func (noTimers) Expire(time.Duration) (time.Duration, bool) { return 0, false }

func (p *secondHit) Admit(r *replay.Request) {
	if p.offered.Has(r.Object) {
		p.Policy.Admit(r)
	}
	p.offered.Set(r.Object)
}

func (p *secondHit) Grow(objects int) {
	p.offered.Grow(objects)
	p.Policy.Grow(objects)
}

func (p *secondHit) Prefetch(ids []trace.ObjectID) {
	if inner, ok := p.Policy.(replay.Prefetcher); ok {
		inner.Prefetch(ids)
	}
}

// Describe keeps the notes alone: the policy's prediction and metadata take no account of the gate.
func (p *secondHit) Describe() replay.Description {
	if inner, ok := p.Policy.(replay.Describer); ok {
		return replay.Description{Notes: inner.Describe().Notes}
	}
	return replay.Description{}
}
