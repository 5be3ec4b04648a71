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
	BytesPerObject: 4, BytesPerResident: 56,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &beladySize{capacity: s.Capacity, samples: s.Args.Int("n-sample"), dice: resident.NewDice(s.Seed)}, nil
	},
}

type beladySize struct {
	resident.Column[wait]
	capacity units.Bytes
	samples  int
	dice     resident.Dice
}

// wait is an object's size and the position of its next request, in two halves so as to take 12 bytes.
type wait struct {
	size      float32
	low, high uint32
}

func (w *wait) next() int64 { return int64(w.high)<<32 | int64(w.low) }

func (w wait) until(next int64) wait { return wait{w.size, uint32(next), uint32(next >> 32)} }

func (c *beladySize) Lookup(r *replay.Request) bool {
	w := c.Find(r.Object)
	if w == nil {
		return false
	}
	if *w = w.until(r.Next); r.Next == trace.Never {
		c.Remove(r.Object)
	}
	return true
}

func (c *beladySize) Admit(r *replay.Request) {
	if r.Size > c.capacity || r.Next == trace.Never {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.RemoveAt(c.victim(r.Position))
	}
	c.Add(r.Object, r.Size, wait{size: float32(r.Size)}.until(r.Next))
}

func (c *beladySize) victim(now int64) int {
	places, waits := c.Draw(&c.dice, c.samples)
	var worst resident.Pick
	for _, i := range places {
		w := &waits[i]
		worst = max(worst, resident.Scored(int(i), w.size*float32(max(w.next()-now, 0))))
	}
	return worst.Index()
}
