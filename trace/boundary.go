package trace

import (
	"io"
	"slices"

	"github.com/cachecost/cachecost/trace/units"
)

// Boundary finds where the first part of a trace ends, batch by batch.
type Boundary struct {
	left   units.Span
	passed bool
}

// NewBoundary returns the boundary after first, a duration or a number of
// requests. Resolve a share beforehand with [units.Span.Resolve].
func NewBoundary(first units.Span) *Boundary { return &Boundary{left: first} }

// Before returns how many rows of b, the trace's next batch, lie before the boundary.
func (d *Boundary) Before(b *Batch) (rows int) {
	switch {
	case d.passed:
		return 0
	case d.left.Duration > 0:
		rows, _ = slices.BinarySearch(b.Time, d.left.Duration)
	default:
		for ; rows < b.Len() && d.left.Requests > 0; rows++ {
			if b.OpAt(rows).IsRequest() {
				d.left.Requests--
			}
		}
	}
	d.passed = rows < b.Len()
	return rows
}

// Head returns the part of s before the boundary that [NewBoundary] gives.
// Its batches tell nothing about later rows, not even through [Batch.Objects].
func Head(s Stream, first units.Span) Stream {
	return &head{whole: s, end: NewBoundary(first)}
}

type head struct {
	whole   Stream
	end     *Boundary
	objects int
}

func (h *head) Read(b *Batch) error {
	if h.end.passed {
		return io.EOF
	}
	if err := h.whole.Read(b); err != nil {
		return err
	}
	rows := h.end.Before(b)
	if rows == 0 {
		return io.EOF
	}
	*b = b.Slice(0, rows)
	h.objects = max(h.objects, int(slices.Max(b.Object))+1)
	b.Objects, b.Next = h.objects, b.Next[:0]
	return nil
}
