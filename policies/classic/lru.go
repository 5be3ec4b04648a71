package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/recency"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var lruSpec = spec.Policy{
	Name: "lru", Family: spec.Classic,
	Summary:        "Evicts the object used least recently",
	Source:         "Mattson, Gecsei, Slutz and Traiger 1970",
	BytesPerObject: 4, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &lru{capacity: s.Capacity}, nil
	},
}

type lru struct {
	capacity units.Bytes
	queue    recency.Queue
}

func (c *lru) Grow(objects int) { c.queue.Grow(objects) }

func (c *lru) Prefetch(objects []trace.ObjectID) { c.queue.Prefetch(objects) }

func (c *lru) Holds(id trace.ObjectID) bool { return c.queue.Has(id) }

func (c *lru) Used() units.Bytes { return c.queue.Bytes() }

func (c *lru) Lookup(r *replay.Request) bool { return c.queue.Touch(r.Object) }

func (c *lru) Admit(r *replay.Request) { c.queue.Admit(r.Object, r.Size, c.capacity) }

func (c *lru) Serve(reads *trace.Batch, _ []float64, out replay.Decisions) {
	c.queue.Serve(reads, c.capacity, out)
}

func (c *lru) Remove(id trace.ObjectID) { c.queue.Remove(id) }

func (c *lru) Describe() replay.Description { return metadata(keyBytes + 2*linkBytes) }
