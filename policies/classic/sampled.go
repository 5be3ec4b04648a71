package classic

import (
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// sampled is the part that the policies which rank a sample have in common.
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
