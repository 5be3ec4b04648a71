package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

var hyperbolicSpec = spec.Policy{
	Name: "hyperbolic", Family: spec.Classic, Random: true,
	Summary: "Evicts the sampled object with the lowest request rate since it was admitted",
	Source:  "Blankstein, Sen and Freedman, USENIX ATC 2017",
	Params: []spec.Param{
		{Name: "n-sample", Default: "64", Doc: "objects drawn for each eviction", Check: spec.Integer(1, 4096)},
	},
	BytesPerObject: 4, BytesPerResident: 64,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &hyperbolic{sampled: newSampled[stay](s), samples: s.Args.Int("n-sample")}, nil
	},
}

type hyperbolic struct {
	sampled[stay]
	samples int
	// now counts requests.
	now int64
}

// stay is when an object was admitted, and its requests from that one on.
type stay struct {
	since    int64
	requests float64
}

func (c *hyperbolic) Lookup(r *replay.Request) bool {
	c.now++
	item := c.set.Find(r.Object)
	if item != nil {
		item.Value.requests++
	}
	return item != nil
}

func (c *hyperbolic) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	for c.set.Used() > c.capacity-r.Size {
		c.set.RemoveAt(c.victim())
	}
	c.set.Add(r.Object, r.Size, stay{c.now, 1})
}

// victim returns the sample with the most time for each request, the inverse of the paper's priority.
func (c *hyperbolic) victim() int {
	items, dice := c.set.Items(), c.dice
	var worst resident.Pick
	for range c.samples {
		i := dice.Below(len(items))
		s := &items[i].Value
		worst = max(worst, resident.Scored(i, float32(float64(c.now-s.since)/s.requests)))
	}
	c.dice = dice
	return worst.Index()
}

func (c *hyperbolic) Describe() replay.Description { return metadata(keyBytes + 2*numberBytes) }
