package rows

import (
	"bytes"
	"io"
	"math"
	"time"
)

// queue is a heap of values by time, and by rank among equal times.
type queue[T any] []queued[T]

type queued[T any] struct {
	time  time.Duration
	rank  int64
	value T
}

func (q queue[T]) less(i, j int) bool {
	return q[i].time < q[j].time || q[i].time == q[j].time && q[i].rank < q[j].rank
}

func (q *queue[T]) push(at time.Duration, rank int64, value T) {
	*q = append(*q, queued[T]{at, rank, value})
	for h, i := *q, len(*q)-1; i > 0 && h.less(i, (i-1)/2); i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
}

func (q *queue[T]) pop() queued[T] {
	h, last := *q, len(*q)-1
	first := h[0]
	h[0], *q = h[last], h[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && h.less(child+1, child) {
			child++
		}
		if !h.less(child, i) {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	return first
}

// Part is one of the streams that [Merge] interleaves.
type Part struct {
	Stream
	// Start is the time of its first row. It is not read before then.
	Start time.Duration
}

// Merge interleaves parts by time. Of equal times, the earlier part's comes first.
func Merge(parts []Part, shape Shape) Stream {
	m := new(merger)
	for i, part := range parts {
		m.waiting.push(part.Start, int64(i), &head{cursor: cursor{in: part.Stream}})
	}
	return collect(m, shape)
}

type merger struct{ waiting queue[*head] }

// head is a part with its next row, or nil if that has yet to be read.
type head struct {
	cursor
	ready *Item
}

func (m *merger) next(out *Block) (*Item, error) {
	if len(m.waiting) == 0 {
		return nil, io.EOF
	}
	first := m.waiting[0].value
	if item := first.ready; item != nil {
		first.ready = nil
		return item, nil
	}
	item, err := first.next(out)
	switch {
	case ended(err):
		m.waiting.pop()
		return nil, nil
	case item != nil:
		first.ready = item
		m.waiting.push(item.Time, m.waiting.pop().rank, first)
	}
	return nil, err
}

// Reorder sorts the rows that come at most window late. Equal times keep their order.
func Reorder(in Stream, window time.Duration, shape Shape) Stream {
	return collect(&sorter{in: cursor{in: in}, window: window, latest: math.MinInt64}, shape)
}

type sorter struct {
	in             cursor
	window, latest time.Duration
	held           queue[*Item]
	spare          []*Item
	count          int64
	drained        bool
}

func (s *sorter) next(out *Block) (*Item, error) {
	if len(s.held) > 0 && (s.drained || uint64(s.latest-s.held[0].time) > uint64(s.window)) {
		item := s.held.pop().value
		s.spare = append(s.spare, item)
		return item, nil
	}
	if s.drained {
		return nil, io.EOF
	}
	item, err := s.in.next(out)
	if s.drained = ended(err); s.drained {
		return nil, nil
	} else if item == nil {
		return nil, err
	}
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(Item))
	}
	kept := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	*kept = *item
	kept.Key, kept.Client = bytes.Clone(item.Key), bytes.Clone(item.Client)
	s.latest, s.count = max(s.latest, item.Time), s.count+1
	s.held.push(item.Time, s.count, kept)
	return nil, nil
}
