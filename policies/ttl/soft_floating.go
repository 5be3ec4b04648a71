package ttl

import (
	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	// floatingSamples is how many residents compete at a time, for up to floatingCuts cuts.
	floatingSamples, floatingCuts = 16, 4
	// leastShare is the smallest part of an object worth the bookkeeping.
	leastShare = 1.0 / 64
)

// floatingCache is Soft-TTL under a hard capacity. A fixed price suits only the
// traffic that it was fitted to, so here nothing expires: to make room, the
// cache gives up the bytes that are worth least, which lets the price float.
// Ages count requests.
type floatingCache struct {
	classes *[classes.Total]floatingClass
	// dearer is 0 if a victim goes whole. Otherwise it loses half of its share,
	// which multiplies the worth of each byte left by dearer.
	dearer float32

	pasts    []floatingPast
	now      classes.Ticks
	held     resident.Set[floatingObject]
	dice     resident.Dice
	capacity units.Bytes
	parts
	audit
}

type floatingClass struct {
	// share is what is kept just after a request.
	share float64
	// worth is what a byte held earns a tick, by bin of age, in an object of size 1 at that share.
	worth [classes.Bins]float32
}

type floatingPast struct {
	last classes.Ticks
	past classes.Past
}

type floatingObject struct {
	since classes.Ticks
	share float64
	// weight scales the worth of its class to its size and its share.
	weight float32
	class  classes.Class
}

func (c *floatingCache) Lookup(r *replay.Request) bool {
	c.now++
	p := &c.pasts[r.Object]
	p.last, p.past = c.now, p.past.After(c.now-p.last)
	c.found = 0
	if item := c.held.Find(r.Object); item != nil {
		c.found = item.Value.share
		c.restart(item, c.found) // the missing part has yet to be fetched
	}
	c.observe(r, c.found == 1, c.whole+units.Bytes(c.partial))
	return c.found == 1
}

// restart gives an object the class of its last request and that class's share, or ceiling if less.
func (c *floatingCache) restart(item *resident.Item[floatingObject], ceiling float64) {
	p := c.pasts[item.ID]
	class := p.past.Class(item.Size)
	share := min(ceiling, c.classes[class].share)
	c.change(item.Size, item.Value.share, share)
	item.Value = floatingObject{p.last, share, 1 / float32(item.Size), class}
}

func (c *floatingCache) Admit(r *replay.Request) {
	if !c.held.Has(r.Object) {
		if r.Size > c.capacity {
			return
		}
		c.held.Add(r.Object, r.Size, floatingObject{})
	}
	c.restart(c.held.Find(r.Object), 1)
	for c.exceeds(c.capacity) {
		c.cut(r.Object)
	}
}

// cut takes bytes from the least worthy of a sample, in which the newcomer competes too.
func (c *floatingCache) cut(newcomer trace.ObjectID) {
	var sample [floatingSamples]*resident.Item[floatingObject]
	var worth [floatingSamples]float32
	items := c.held.Items()
	for i := range sample {
		sample[i] = &items[c.dice.Below(len(items))]
	}
	if item := c.held.Find(newcomer); item != nil {
		sample[0] = item
	}
	for i, item := range sample {
		o := &item.Value
		worth[i] = o.weight * c.classes[o.class].worth[classes.Bin(c.now-o.since)]
	}
	for cuts := 0; cuts < floatingCuts && c.exceeds(c.capacity); cuts++ {
		least := 0
		for i, w := range worth {
			if w < worth[least] {
				least = i
			}
		}
		victim := sample[least]
		if c.dearer == 0 || victim.Value.share/2 < leastShare {
			c.Remove(victim.ID)
			return // the sample's pointers are stale
		}
		c.change(victim.Size, victim.Value.share, victim.Value.share/2)
		victim.Value.share /= 2
		victim.Value.weight *= c.dearer
		for i := range sample {
			if sample[i] == victim {
				worth[i] *= c.dearer
			}
		}
	}
}

func (c *floatingCache) Remove(id trace.ObjectID) {
	if item := c.held.Find(id); item != nil {
		c.change(item.Size, item.Value.share, 0)
		c.held.Remove(id)
	}
}

func (c *floatingCache) Holds(id trace.ObjectID) bool {
	item := c.held.Find(id)
	return item != nil && item.Value.share == 1
}

func (c *floatingCache) Grow(objects int) {
	c.pasts = dense.Grow(c.pasts, objects)
	c.held.Grow(objects)
}

func (c *floatingCache) Prefetch(ids []trace.ObjectID) {
	dense.Prefetch(c.pasts, ids)
	c.held.Prefetch(ids)
}
