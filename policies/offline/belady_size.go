package offline

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var beladySizeSpec = spec.Policy{
	Name: "belady-size", Aliases: []string{"beladysize"}, Family: spec.Offline, Sight: spec.Always(spec.NextUse), Random: true,
	Summary: "Evicts the sampled object with the largest size times distance to its next request",
	Source:  "Berger, Beckmann and Harchol-Balter, SIGMETRICS 2018",
	Params: []spec.Param{
		{Name: "n-sample", Default: "128", Doc: "objects drawn for each eviction", Check: spec.Integer(1, 4096)},
	},
	BytesPerObject: 4, BytesPerResident: 48,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &beladySize{capacity: s.Capacity, samples: s.Args.Int("n-sample"), dice: resident.NewDice(s.Seed)}, nil
	},
}

type beladySize struct {
	capacity units.Bytes
	samples  int
	dice     resident.Dice
	// set keeps the position of each object's next request.
	set resident.Set[int64]
}

func (c *beladySize) Grow(objects int) { c.set.Grow(objects) }

func (c *beladySize) Prefetch(objects []trace.ObjectID) { c.set.PrefetchItems(objects) }

func (c *beladySize) Holds(id trace.ObjectID) bool { return c.set.Has(id) }

func (c *beladySize) Used() units.Bytes { return c.set.Used() }

func (c *beladySize) Lookup(r *replay.Request) bool {
	item := c.set.Find(r.Object)
	if item == nil {
		return false
	}
	if item.Value = r.Next; r.Next == trace.Never {
		c.set.Remove(r.Object)
	}
	return true
}

func (c *beladySize) Admit(r *replay.Request) {
	if r.Size > c.capacity || r.Next == trace.Never {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.set.RemoveAt(c.victim(r.Position))
	}
	c.set.Add(r.Object, r.Size, r.Next)
}

func (c *beladySize) victim(now int64) int {
	c.set.PrefetchDraws(c.dice, c.samples)
	items, dice := c.set.Items(), c.dice
	var worst resident.Pick
	for range c.samples {
		i := dice.Below(len(items))
		worst = max(worst, resident.Scored(i, float32(items[i].Size)*float32(max(items[i].Value-now, 0))))
	}
	c.dice = dice
	return worst.Index()
}

func (c *beladySize) Remove(id trace.ObjectID) { c.set.Remove(id) }
