package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var randomSpec = spec.Policy{
	Name: "random", Family: spec.Classic, Random: true,
	Summary:        "Evicts an object chosen uniformly at random",
	Source:         "Belady 1966",
	BytesPerObject: 4, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &random{newSampled[struct{}](s)}, nil
	},
}

// sampled is the part that the policies which draw their victims have in common.
type sampled[T any] struct {
	capacity units.Bytes
	set      resident.Set[T]
	dice     resident.Dice
}

func newSampled[T any](s spec.Setup) sampled[T] {
	return sampled[T]{capacity: s.Capacity, dice: resident.NewDice(s.Seed)}
}

func (c *sampled[T]) Grow(objects int) { c.set.Grow(objects) }

func (c *sampled[T]) Prefetch(objects []trace.ObjectID) { c.set.PrefetchItems(objects) }

func (c *sampled[T]) Holds(id trace.ObjectID) bool { return c.set.Has(id) }

func (c *sampled[T]) Used() units.Bytes { return c.set.Used() }

func (c *sampled[T]) Remove(id trace.ObjectID) { c.set.Remove(id) }

type random struct{ sampled[struct{}] }

func (c *random) Prefetch(objects []trace.ObjectID) {
	c.set.Prefetch(objects)
	c.set.PrefetchDraws(c.dice, len(objects))
}

func (c *random) Lookup(r *replay.Request) bool { return c.set.Has(r.Object) }

func (c *random) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	for c.set.Used() > c.capacity-r.Size {
		c.set.RemoveAt(c.dice.Below(c.set.Len()))
	}
	c.set.Add(r.Object, r.Size, struct{}{})
}

func (c *random) Describe() replay.Description { return metadata(keyBytes) }
