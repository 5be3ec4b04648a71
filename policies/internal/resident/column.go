package resident

import (
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Column is a [Set] whose values lie in an array of their own. It is for
// policies that draw so many samples that the size of that array sets their
// speed. The zero Column is empty.
type Column[T any] struct {
	set Set[struct{}]
	// values is at least as long as the set, and in its order.
	values []T
	drawn  []uint32
}

// Grow makes room for the ids below objects.
func (c *Column[T]) Grow(objects int) { c.set.Grow(objects) }

// Prefetch is [Set.PrefetchItems] for the values.
func (c *Column[T]) Prefetch(objects []trace.ObjectID) { prefetchAt(&c.set, c.values, objects) }

// Holds reports whether id is in the set.
func (c *Column[T]) Holds(id trace.ObjectID) bool { return c.set.Has(id) }

// Used returns the sum of the objects' sizes.
func (c *Column[T]) Used() units.Bytes { return c.set.Used() }

// Find returns the value of id, or nil. The pointer lasts until the set next changes.
func (c *Column[T]) Find(id trace.ObjectID) *T {
	if i := c.set.Index(id); i >= 0 {
		return &c.values[i]
	}
	return nil
}

// Draw returns n places drawn with replacement, and the values that they index.
// It starts loading those values. Both slices last until the next Draw or change.
func (c *Column[T]) Draw(dice *Dice, n int) (places []uint32, values []T) {
	c.drawn = dense.Grow(c.drawn, n)
	places, values = c.drawn[:n], c.values[:c.set.Len()]
	dice.fill(places, len(values))
	dense.Prefetch(values, places)
	return places, values
}

// Add puts in an absent object.
func (c *Column[T]) Add(id trace.ObjectID, size units.Bytes, value T) {
	c.set.Add(id, size, struct{}{})
	c.values = dense.Grow(c.values, c.set.Len())
	c.values[c.set.Len()-1] = value
}

// Remove drops id if it is in the set.
func (c *Column[T]) Remove(id trace.ObjectID) {
	if i := c.set.Index(id); i >= 0 {
		c.RemoveAt(i)
	}
}

// RemoveAt drops the object at a place, and moves the last one there.
func (c *Column[T]) RemoveAt(i int) {
	c.set.RemoveAt(i)
	c.values[i] = c.values[c.set.Len()]
}
