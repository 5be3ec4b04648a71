package classic

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var adaptSizeSpec = spec.Policy{
	Name: "adaptsize", Family: spec.Classic, Random: true,
	Summary: "LRU that admits an object with probability exp(-size/c), and tunes c by a model of its hit ratio",
	Source:  "Berger, Sitaraman and Harchol-Balter, NSDI 2017",
	Params: []spec.Param{
		{Name: "interval", Default: "500000", Doc: "requests between tunings of c", Check: spec.Integer(1000, math.MaxInt32)},
	},
	BytesPerObject: nodeBytes + 4 + 48, BytesPerResident: logBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &adaptSize{
			capacity: s.Capacity, lists: lists.New(adaptSizeCached), dice: resident.NewDice(s.Seed),
			interval: s.Args.Int("interval"), c: 32768,
		}, nil
	},
}

const adaptSizeCached lists.List = 1

type adaptSize struct {
	capacity units.Bytes
	lists    lists.Set
	dice     resident.Dice
	c        float64

	// tracked has the objects that were requested lately, cached or not.
	tracked                     resident.Set[demand]
	interval, requests, tunings int
	model                       sizeModel
}

// demand is an object's requests in this interval, and its smoothed requests per interval.
type demand struct {
	requests uint32
	rate     float32
}

func (c *adaptSize) Grow(objects int) {
	c.lists.Grow(objects)
	c.tracked.Grow(objects)
}

func (c *adaptSize) Prefetch(objects []trace.ObjectID) {
	c.lists.Prefetch(objects)
	c.tracked.PrefetchItems(objects)
}

func (c *adaptSize) Holds(id trace.ObjectID) bool { return c.lists.Of(id) != lists.None }

func (c *adaptSize) Used() units.Bytes { return c.lists.Bytes(adaptSizeCached) }

func (c *adaptSize) Lookup(r *replay.Request) bool {
	if item := c.tracked.Find(r.Object); item != nil {
		item.Value.requests++
	} else if r.Size > 0 && r.Size <= c.capacity {
		c.tracked.Add(r.Object, r.Size, demand{requests: 1})
	}
	if c.requests++; c.requests == c.interval {
		c.tune()
	}
	if !c.Holds(r.Object) {
		return false
	}
	c.lists.Move(adaptSizeCached, r.Object)
	return true
}

func (c *adaptSize) Admit(r *replay.Request) {
	if r.Size > c.capacity || c.dice.Float() >= math.Exp(-float64(r.Size)/c.c) {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.lists.Remove(c.lists.Oldest(adaptSizeCached))
	}
	c.lists.Append(adaptSizeCached, r.Object, r.Size)
}

// tune blends the interval's counts into the rates, forgets the objects whose rate has faded, and picks c.
func (c *adaptSize) tune() {
	c.requests = 0
	c.tunings++
	c.model.reset()
	for i := c.tracked.Len() - 1; i >= 0; i-- {
		item := &c.tracked.Items()[i]
		item.Value = demand{rate: 0.3*item.Value.rate + 0.7*float32(item.Value.requests)}
		if item.Value.rate < 0.1 {
			c.tracked.RemoveAt(i)
		} else {
			c.model.add(float64(item.Value.rate), float64(item.Size))
		}
	}
	if c.tracked.Len() > 0 {
		c.c = c.model.bestC(float64(c.capacity))
	}
}

func (c *adaptSize) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.lists.Remove(id)
	}
}

func (c *adaptSize) Describe() replay.Description {
	d := metadataWith(keyBytes+2*linkBytes, c.lists.Len(adaptSizeCached), c.tracked.Len()*(keyBytes+3*numberBytes))
	d.Notes = []string{fmt.Sprintf("It ended with c = %.4g.", c.c)}
	if c.tunings == 0 {
		d.Notes = []string{fmt.Sprintf("It kept its initial c = %g, as it first tunes after %s requests.", c.c, units.Count(c.interval))}
	}
	return d
}
