package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var twoQSpec = spec.Policy{
	Name: "2q", Aliases: []string{"twoq"}, Family: spec.Classic,
	Summary: "Newcomers pass through a FIFO, and enter an LRU only if requested again soon after",
	Source:  "Johnson and Shasha, VLDB 1994",
	Params: []spec.Param{
		{Name: "ain-size-ratio", Default: "0.25", Doc: "the FIFO's share of the cache", Check: spec.Number(0, 1)},
		{Name: "aout-size-ratio", Default: "0.5", Doc: "what the ghosts may weigh, as a multiple of the cache", Check: spec.Number(0, 100)},
	},
	BytesPerObject: nodeBytes, BytesPerResident: 2 * logBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &twoQ{
			queues: queues{lists.New(a1out)}, capacity: s.Capacity,
			kIn:  sizeLimit{bytes: part(s.Capacity, s.Args.Float("ain-size-ratio"))},
			kOut: part(s.Capacity, s.Args.Float("aout-size-ratio")),
		}, nil
	},
}

// The paper's queues: the FIFO of newcomers, the main LRU, and the FIFO's ghosts.
const (
	a1in lists.List = iota + 1
	am
	a1out
)

type twoQ struct {
	queues
	capacity, kOut units.Bytes
	kIn            sizeLimit
}

func (c *twoQ) Holds(id trace.ObjectID) bool {
	list := c.lists.Of(id)
	return list == a1in || list == am
}

func (c *twoQ) Used() units.Bytes { return c.lists.Bytes(a1in) + c.lists.Bytes(am) }

func (c *twoQ) Lookup(r *replay.Request) bool {
	list := c.lists.Of(r.Object)
	if list == am {
		c.lists.Move(am, r.Object)
		return true
	}
	return list == a1in
}

func (c *twoQ) Admit(r *replay.Request) {
	l := &c.lists
	returning := l.Of(r.Object) == a1out
	if returning {
		l.Remove(r.Object)
	}
	if c.kIn.refuses(r.Size) {
		return
	}
	for c.Used() > c.capacity-r.Size {
		// Am can be empty with A1in within its quota only if that quota is over half the cache.
		if l.Bytes(a1in) > c.kIn.bytes || l.Len(am) == 0 {
			l.MoveWithin(a1out, c.kOut, l.Oldest(a1in))
		} else {
			l.Remove(l.Oldest(am))
		}
	}
	l.Append(a1in, r.Object, r.Size)
	if returning {
		l.MoveWithin(am, c.capacity-c.kIn.bytes, r.Object)
	}
}

func (c *twoQ) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.lists.Remove(id)
	}
}

func (c *twoQ) Describe() replay.Description {
	l := &c.lists
	d := metadataWith(keyBytes+2*linkBytes+flagBytes, l.Len(a1in)+l.Len(am), l.Len(a1out)*ghostBytes)
	d.Notes = c.kIn.notes("the FIFO of newcomers")
	return d
}
