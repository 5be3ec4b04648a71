package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

var hyperbolicSpec = spec.Policy{
	Name: "hyperbolic", Family: spec.Classic, Random: true,
	Summary: "Evicts the sampled object with the lowest request rate since it was admitted",
	Source:  "Blankstein, Sen and Freedman, USENIX ATC 2017",
	Params: []spec.Param{
		{Name: "n-sample", Default: "64", Doc: "objects drawn for each eviction", Check: spec.Integer(1, 4096)},
	},
	BytesPerObject: 4, BytesPerResident: 48,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &hyperbolic{capacity: s.Capacity, samples: s.Args.Int("n-sample"), dice: resident.NewDice(s.Seed)}, nil
	},
}

type hyperbolic struct {
	resident.Column[stay]
	capacity units.Bytes
	samples  int
	dice     resident.Dice
	// now is the stay of an object admitted now, before its first request is counted.
	now stay
}

// stay packs when an object was admitted, in requests modulo 2^40, above its
// requests from that one on, which stop at mostRequests.
type stay uint64

const (
	requestBits  = 24
	mostRequests = 1<<requestBits - 1
)

func (c *hyperbolic) Lookup(r *replay.Request) bool {
	c.now += 1 << requestBits
	s := c.Find(r.Object)
	if s != nil && *s&mostRequests != mostRequests {
		*s++
	}
	return s != nil
}

func (c *hyperbolic) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.RemoveAt(c.victim())
	}
	c.Add(r.Object, r.Size, c.now+1)
}

// victim returns the sample with the most time for each request, the inverse of the paper's priority.
func (c *hyperbolic) victim() int {
	places, stays := c.Draw(&c.dice, c.samples)
	var worst resident.Pick
	now := c.now | mostRequests
	for _, i := range places {
		age, requests := int64((now-stays[i])>>requestBits), int64(stays[i]&mostRequests)
		worst = max(worst, resident.Scored(int(i), float32(float64(age)/float64(requests))))
	}
	return worst.Index()
}

func (c *hyperbolic) Describe() replay.Description { return metadata(keyBytes + 2*numberBytes) }
