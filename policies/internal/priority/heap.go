package priority

import (
	"math/bits"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
)

// rank is a key and a last request as one 128-bit number.
type rank struct{ order, last uint64 }

// below returns 1 if r is lower than other, and else 0. It takes no branch, as
// a heap's comparisons cannot be predicted.
func (r rank) below(other rank) int {
	_, borrow := bits.Sub64(r.last, other.last, 0)
	_, borrow = bits.Sub64(r.order, other.order, borrow)
	return int(borrow)
}

// entry is an object's place in line. Its rank is at most the object's.
type entry struct {
	rank
	id      trace.ObjectID
	version uint32
}

// heap is a min-heap in which entry i has the children 4i+1 to 4i+4.
type heap []entry

func (h *heap) push(e entry) {
	*h = push(*h, e)
	s, i := *h, len(*h)-1
	for i > 0 && e.below(s[(i-1)/4].rank) != 0 {
		s[i] = s[(i-1)/4]
		i = (i - 1) / 4
	}
	s[i] = e
}

func (h *heap) pop() {
	last := len(*h) - 1
	e := (*h)[last]
	if *h = (*h)[:last]; last > 0 {
		h.sink(0, e)
	}
}

// sink puts e in place of entry i, or as far below as it belongs.
func (h heap) sink(i int, e entry) {
	for first := 4*i + 1; first < len(h); first = 4*i + 1 {
		least := first
		if first+4 <= len(h) {
			c := (*[4]entry)(h[first:])
			left, right := c[1].below(c[0].rank)&1, 2+c[3].below(c[2].rank)&1
			least += left + (right-left)&-c[right].below(c[left].rank)
		} else {
			for j := first + 1; j < len(h); j++ {
				least += (j - least) & -h[j].below(h[least].rank)
			}
		}
		if h[least].below(e.rank) == 0 {
			break
		}
		h[i] = h[least]
		i = least
	}
	h[i] = e
}

// build orders entries that are in any order.
func (h heap) build() {
	for i := (len(h)+2)/4 - 1; i >= 0; i-- {
		h.sink(i, h[i])
	}
}

// push is append, on huge pages.
func push(s []entry, e entry) []entry {
	if len(s) == cap(s) {
		s = dense.Grow(s, len(s)+1)[:len(s)]
	}
	return append(s, e)
}
