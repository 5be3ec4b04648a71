package cost

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var dynqlruSpec = spec.Policy{
	Name: "dynqlru", Aliases: []string{"dynq-lru"}, Family: spec.CostAware, Source: neglia,
	Summary: "LRU that grows ever less willing to store objects of low cost per byte",
	Params: []spec.Param{
		{
			Name: "scale", Default: "normalised", Check: spec.OneOf("normalised", "normalized", "paper"),
			Doc: "measure size/cost against its mean over the cache, or with paper against the largest seen",
		},
		{Name: "alpha", Doc: "how fast the chance of storing falls: 0.35, or 10 with scale=paper", Check: atLeastZero},
		fillParam("on"),
		toggle("cusum", "", "start exploring afresh when the mean cost rises: off, unless f or h is given"),
		{Name: "f", Doc: "the relative rise in cost that CUSUM looks for; 0.1 if not given", Check: spec.Number(0.001, 100)},
		{Name: "h", Doc: "CUSUM's threshold, 12 if not given: lower is quicker, with more false alarms", Check: atLeastZero},
	},
	UsesCost: true, Random: true, BytesPerObject: 8, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		p := &dynqlru{
			lru: *newLRU(s), dice: resident.NewDice(s.Seed), alpha: floatOr(s.Args, "alpha", 0.35),
			paperScale: s.Args.Text("scale") == "paper", fill: isOn(s.Args, "fill"),
			detecting: isOn(s.Args, "cusum") || !s.Args.Has("cusum") && (s.Args.Has("f") || s.Args.Has("h")),
			detector:  cusum{rise: floatOr(s.Args, "f", 0.1), threshold: floatOr(s.Args, "h", 12)},
		}
		if p.paperScale {
			p.alpha = floatOr(s.Args, "alpha", 10)
		}
		return p, nil
	},
}

// dynqlru is DynqLRU. At request n it stores a missed object with probability
// exp(−α·ln(n)·x/scale), where x = s/c. The paper's scale is the largest x
// seen, which one extreme object sets; ours is the cache's own mean.
type dynqlru struct {
	lru
	alpha    float64
	fill     bool
	dice     resident.Dice
	requests int64 // n, since the last restart

	paperScale bool
	largest    float64
	typical    geometricMean

	detecting bool
	detector  cusum
	alarmed   bool // the next request restarts n; this one is still admitted by the old n
	restarts  int64
}

func (p *dynqlru) Grow(objects int) {
	p.lru.Grow(objects)
	p.typical.grow(objects)
}

func (p *dynqlru) Lookup(r *replay.Request) bool {
	hit := p.queue.Touch(r.Object)
	if p.alarmed {
		p.requests, p.alarmed = 0, false
	}
	p.requests++
	if !hit && r.Size > p.capacity {
		return false
	}
	if p.paperScale {
		if x, priced := bytesPerCost(r.Size, r.Cost); priced {
			p.largest = max(p.largest, x)
		}
	}
	paid := r.Cost
	if hit {
		paid = 0
	}
	if p.detecting && p.detector.alarm(paid) {
		p.alarmed = true
		p.restarts++
	}
	return hit
}

func (p *dynqlru) Admit(r *replay.Request) {
	if r.Size > p.capacity {
		return
	}
	x, priced := bytesPerCost(r.Size, r.Cost)
	if wanted := p.fill && p.hasRoom(r.Size) || priced && p.draw(x); !wanted {
		return
	}
	for !p.hasRoom(r.Size) {
		p.typical.remove(p.queue.Pop())
	}
	p.queue.Push(r.Object, r.Size)
	if priced && !p.paperScale {
		p.typical.add(r.Object, r.Size, x)
	}
}

// draw decides whether to store an object of x bytes per cost.
func (p *dynqlru) draw(x float64) bool {
	scale := max(p.largest, x) // a write was never looked up
	if !p.paperScale {
		scale = p.typical.value()
	}
	if scale == 0 || p.requests <= 1 || p.alpha == 0 {
		return true
	}
	return chanceOfExp(&p.dice, p.alpha*math.Log(float64(p.requests))*(x/scale))
}

func (p *dynqlru) Remove(id trace.ObjectID) { p.typical.remove(id, p.queue.Remove(id)) }

func (p *dynqlru) Describe() replay.Description {
	d := p.lru.Describe()
	if !p.paperScale {
		*d.MetadataPerObject += wordBytes
	}
	if p.restarts > 0 {
		d.Notes = []string{fmt.Sprintf("Restarts after a rise in cost: %s.", units.Count(p.restarts))}
	}
	return d
}
