// Package resident keeps cached objects in no order, for the policies that sample their victims.
package resident

import (
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Set holds objects side by side, each with a policy's value of type T, so that
// a sample costs one memory access. The zero Set is empty.
type Set[T any] struct {
	// place is an object's index in items plus 1, or 0 if it is absent.
	place []uint32
	items []Item[T]
	used  units.Bytes
	// nearing has the ids of the last PrefetchItems.
	nearing []trace.ObjectID
}

// Item is a cached object. A policy may change its Value.
type Item[T any] struct {
	Size  units.Bytes
	ID    trace.ObjectID
	Value T
}

// Grow makes room for the ids below objects.
func (s *Set[T]) Grow(objects int) { s.place = dense.Grow(s.place, objects) }

// Prefetch starts loading the places of objects that are about to be requested.
func (s *Set[T]) Prefetch(objects []trace.ObjectID) { dense.Prefetch(s.place, objects) }

// PrefetchItems is Prefetch for a policy that will call Find. It also starts
// loading the items of the call before, whose places have arrived by now.
func (s *Set[T]) PrefetchItems(objects []trace.ObjectID) { prefetchAt(s, s.items, objects) }

// prefetchAt is PrefetchItems for any array in the order of the items.
func prefetchAt[T, V any](s *Set[T], array []V, objects []trace.ObjectID) {
	s.Prefetch(objects)
	for i, id := range s.nearing {
		s.nearing[i] = trace.ObjectID(max(s.place[id], 1) - 1)
	}
	dense.Prefetch(array, s.nearing)
	s.nearing = append(s.nearing[:0], objects...)
}

// PrefetchDraws starts loading the items that the next n calls of dice.Below
// will draw, or their near neighbours if the set's length changes meanwhile.
func (s *Set[T]) PrefetchDraws(dice Dice, n int) {
	var draws [32]uint32
	for ; n > 0; n -= len(draws) {
		some := draws[:min(n, len(draws))]
		dice.fill(some, len(s.items))
		dense.Prefetch(s.items, some)
	}
}

// Len returns the number of objects.
func (s *Set[T]) Len() int { return len(s.items) }

// Used returns the sum of their sizes.
func (s *Set[T]) Used() units.Bytes { return s.used }

// Has reports whether id is in the set.
func (s *Set[T]) Has(id trace.ObjectID) bool { return s.place[id] != 0 }

// Items returns the objects. The slice lasts until the next Add or removal.
func (s *Set[T]) Items() []Item[T] { return s.items }

// Index returns the place of id in Items, or −1.
func (s *Set[T]) Index(id trace.ObjectID) int { return int(s.place[id]) - 1 }

// Find returns the item of id, or nil. The pointer lasts until the set next changes.
func (s *Set[T]) Find(id trace.ObjectID) *Item[T] {
	if place := s.place[id]; place != 0 {
		return &s.items[place-1]
	}
	return nil
}

// Add puts an absent object at the end of Items.
func (s *Set[T]) Add(id trace.ObjectID, size units.Bytes, value T) {
	if len(s.items) == cap(s.items) {
		s.items = dense.Grow(s.items, len(s.items)+1)[:len(s.items)]
	}
	s.items = append(s.items, Item[T]{size, id, value})
	s.place[id] = uint32(len(s.items))
	s.used += size
}

// Remove drops id, and reports whether it was in the set.
func (s *Set[T]) Remove(id trace.ObjectID) bool {
	place := s.place[id]
	if place != 0 {
		s.RemoveAt(int(place - 1))
	}
	return place != 0
}

// RemoveAt drops item i, and moves the last item to its place.
func (s *Set[T]) RemoveAt(i int) {
	id, last := s.items[i].ID, len(s.items)-1
	s.used -= s.items[i].Size
	s.items[i] = s.items[last]
	s.place[s.items[i].ID] = uint32(i + 1)
	s.place[id] = 0
	s.items = s.items[:last]
}

// Swap exchanges items i and j, as for sampling without replacement.
func (s *Set[T]) Swap(i, j int) {
	s.items[i], s.items[j] = s.items[j], s.items[i]
	s.place[s.items[i].ID], s.place[s.items[j].ID] = uint32(i+1), uint32(j+1)
}
