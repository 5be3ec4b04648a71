package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

var fifoSpec = spec.Policy{
	Name: "fifo", Family: spec.Classic,
	Summary: "Evicts the object admitted earliest", Source: "Belady 1966",
	BytesPerObject: 4, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &fifo{lru{capacity: s.Capacity}}, nil
	},
}

// fifo is LRU in which a hit changes nothing.
type fifo struct{ lru }

func (p *fifo) Lookup(r *replay.Request) bool { return p.queue.Has(r.Object) }
