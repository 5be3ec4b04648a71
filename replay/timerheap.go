package replay

import (
	"time"

	"github.com/cachecost/cachecost/trace"
)

// timerHeap is a binary heap of timers as they stood when pushed. It keeps
// each one's index in its prev field.
type timerHeap []queuedTimer

type queuedTimer struct {
	due   time.Duration
	order uint64
	id    trace.ObjectID
}

func (a queuedTimer) before(b queuedTimer) bool {
	return a.due < b.due || a.due == b.due && a.order < b.order
}

func (h *timerHeap) push(timers []timer, id trace.ObjectID) {
	*h = append(*h, queuedTimer{})
	h.settle(timers, len(*h)-1, queuedTimer{timers[id].due, timers[id].order, id})
}

func (h *timerHeap) remove(timers []timer, at int) {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	if at < len(*h) {
		h.settle(timers, at, last)
	}
}

// settle moves the hole at index at up or down until t fits in it.
func (h *timerHeap) settle(timers []timer, at int, t queuedTimer) {
	heap := *h
	put := func(t queuedTimer) { heap[at], timers[t.id].prev = t, trace.ObjectID(at) }
	for at > 0 && t.before(heap[(at-1)/2]) {
		put(heap[(at-1)/2])
		at = (at - 1) / 2
	}
	for child := 2*at + 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(t) {
			break
		}
		put(heap[child])
		at = child
	}
	put(t)
}
