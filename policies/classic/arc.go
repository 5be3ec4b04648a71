package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var arcSpec = spec.Policy{
	Name: "arc", Family: spec.Classic,
	Summary:        "Splits the cache between recent and frequent objects, and moves the split on ghost hits",
	Source:         "Megiddo and Modha, FAST 2003",
	BytesPerObject: nodeBytes, BytesPerResident: 3 * logBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &arc{queues: queues{lists.New(b2)}, capacity: s.Capacity}, nil
	},
}

// The paper's lists: objects seen once and more than once, and the ghosts of each.
const (
	t1 lists.List = iota + 1
	t2
	b1
	b2
)

// arc measures the paper's lists in bytes.
type arc struct {
	queues
	capacity units.Bytes
	// p is the target size of T1.
	p float64
}

func (c *arc) Holds(id trace.ObjectID) bool {
	list := c.lists.Of(id)
	return list == t1 || list == t2
}

func (c *arc) Used() units.Bytes { return c.lists.Bytes(t1) + c.lists.Bytes(t2) }

func (c *arc) Lookup(r *replay.Request) bool {
	if !c.Holds(r.Object) {
		return false
	}
	c.lists.Move(t2, r.Object)
	return true
}

func (c *arc) Admit(r *replay.Request) {
	ghostOf, into := c.lists.Of(r.Object), t1
	if ghostOf != lists.None {
		c.adapt(ghostOf)
		c.lists.Remove(r.Object)
		into = t2
	}
	if r.Size > c.capacity {
		return
	}
	for c.Used() > c.capacity-r.Size {
		if ghostOf != lists.None {
			c.replace(ghostOf)
		} else {
			c.evictForStranger(r.Size)
		}
	}
	c.lists.Append(into, r.Object, r.Size)
}

// adapt moves the target toward the list whose ghost was requested.
func (c *arc) adapt(ghostOf lists.List) {
	recent, frequent := float64(c.lists.Bytes(b1)), float64(c.lists.Bytes(b2))
	if ghostOf == b1 {
		c.p = min(c.p+max(frequent/recent, 1), float64(c.capacity))
	} else {
		c.p = max(c.p-max(recent/frequent, 1), 0)
	}
}

// evictForStranger is the paper's case IV, in which alone the ghosts are trimmed.
func (c *arc) evictForStranger(size units.Bytes) {
	l := &c.lists
	switch {
	case l.Bytes(t1)+l.Bytes(b1) <= c.capacity-size:
		if (c.Used()+l.Bytes(b1)+l.Bytes(b2))/2 >= c.capacity && l.Len(b2) > 0 {
			l.Remove(l.Oldest(b2))
		}
		c.replace(lists.None)
	case l.Len(b1) > 0:
		l.Remove(l.Oldest(b1))
		c.replace(lists.None)
	default:
		l.Remove(l.Oldest(t1))
	}
}

// replace turns the oldest of T1 into a ghost if T1 is over its target, and else the oldest of T2.
func (c *arc) replace(ghostOf lists.List) {
	l := &c.lists
	recent := float64(l.Bytes(t1))
	if l.Len(t2) == 0 || recent > 0 && (recent > c.p || recent == c.p && ghostOf == b2) {
		l.Move(b1, l.Oldest(t1))
	} else {
		l.Move(b2, l.Oldest(t2))
	}
}

func (c *arc) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.lists.Remove(id)
	}
}

func (c *arc) Describe() replay.Description {
	l := &c.lists
	return metadataWith(keyBytes+2*linkBytes+flagBytes, l.Len(t1)+l.Len(t2), (l.Len(b1)+l.Len(b2))*ghostBytes)
}
