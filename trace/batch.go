package trace

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// ObjectID numbers a trace's objects from 0, in order of first appearance.
type ObjectID uint32

// Op is what a row asks of a cache.
type Op uint8

// The operations. Only reads and reloads are requests: they hit or miss, and have a cost.
const (
	Read   Op = iota
	Reload    // a read that first drops any cached copy, as the object has changed
	Write     // replaces any cached copy with this one
	Delete    // drops any cached copy
)

// IsRequest reports whether the row hits or misses.
func (op Op) IsRequest() bool { return op <= Reload }

const (
	// NoRetrieval stands in [Batch.Retrieval] for a row that logged no time.
	NoRetrieval time.Duration = -1
	// Never stands in [Batch.Next] for a copy that no later request can use.
	Never int64 = math.MaxInt64
)

// Batch is a run of a trace's rows, a slice for each column. The columns have
// Arrow's memory layout, so [Batch.Record] gives them to Arrow without a copy.
// An optional column is either empty or as long as the others.
type Batch struct {
	// First is the position of the batch's first row in the trace, from 0.
	First int64
	// Objects is above every id in this batch and the earlier ones.
	Objects int

	// Time counts from the trace's first row and never falls. Where the trace
	// has no timestamps, each request takes one second.
	Time   []time.Duration
	Object []ObjectID
	// Size is the whole object. The sizes of a trace sum to at most [units.MaxBytes].
	Size []units.Bytes

	// Op is optional: without it every row is a [Read].
	Op []Op
	// Retrieval is optional: the logged time to serve the request, or [NoRetrieval].
	Retrieval []time.Duration
	// Cost is optional: the trace's own cost of a miss, finite and not negative.
	Cost []float64
	// Client is optional: a hash of who asked.
	Client []uint32
	// Next is the position of the object's next row if that is a [Read], and
	// otherwise [Never]. Only a [Spool] fills it, after [Spool.LookAhead].
	Next []int64
}

// Len returns the number of rows.
func (b *Batch) Len() int { return len(b.Object) }

// OpAt returns the operation of row i.
func (b *Batch) OpAt(i int) Op {
	if len(b.Op) == 0 {
		return Read
	}
	return b.Op[i]
}

// Slice returns rows from to to−1 as a batch that shares b's memory.
func (b *Batch) Slice(from, to int) Batch {
	return Batch{
		First: b.First + int64(from), Objects: b.Objects,
		Time: b.Time[from:to], Object: b.Object[from:to], Size: b.Size[from:to],
		Op: part(b.Op, from, to), Retrieval: part(b.Retrieval, from, to), Cost: part(b.Cost, from, to),
		Client: part(b.Client, from, to), Next: part(b.Next, from, to),
	}
}

// Reset empties every column and keeps its memory.
func (b *Batch) Reset() {
	*b = Batch{
		Time: b.Time[:0], Object: b.Object[:0], Size: b.Size[:0],
		Op: b.Op[:0], Retrieval: b.Retrieval[:0], Cost: b.Cost[:0], Client: b.Client[:0], Next: b.Next[:0],
	}
}

// part slices an optional column.
func part[T any](column []T, from, to int) []T {
	if len(column) == 0 {
		return column
	}
	return column[from:to]
}

// Stream yields a trace's batches in order.
type Stream interface {
	// Read overwrites b with the next rows, at least one. It reuses b's memory
	// or swaps it for other memory that b then owns. After the last row it
	// returns [io.EOF]; any other error means that the trace is not whole.
	Read(b *Batch) error
}

// Each calls visit with every batch of s, until the end, an error or the end
// of ctx. A batch lasts until visit returns.
func Each(ctx context.Context, s Stream, visit func(*Batch) error) error {
	var b Batch
	for ctx.Err() == nil {
		if err := s.Read(&b); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}
