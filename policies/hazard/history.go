package hazard

import (
	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/trace"
)

// history queues the absent objects that are remembered, by when they were last
// requested or evicted. A nil history follows nothing, as nothing is forgotten.
type history struct {
	queue lists.Set
	// perResident is how many may be remembered for each cached object.
	perResident float64
}

const remembered lists.List = 1

func newHistory(perResident float64) *history { return &history{lists.New(remembered), perResident} }

func (h *history) grow(objects int) {
	if h != nil {
		h.queue.Grow(objects)
	}
}

// absent makes an object the last to be forgotten.
func (h *history) absent(id trace.ObjectID) {
	if h != nil {
		h.cached(id)
		h.queue.Append(remembered, id, 0)
	}
}

func (h *history) cached(id trace.ObjectID) {
	if h != nil && h.queue.Of(id) == remembered {
		h.queue.Remove(id)
	}
}

// excess takes out the oldest object, if there are too many for so many residents.
func (h *history) excess(residents int) (id trace.ObjectID, found bool) {
	if h == nil || float64(h.queue.Len(remembered)) <= h.perResident*float64(residents) {
		return 0, false
	}
	id = h.queue.Oldest(remembered)
	h.queue.Remove(id)
	return id, true
}
