package demand

import (
	"io"

	"github.com/cachecost/cachecost/trace"
)

// Recording is rows kept in memory: those that reached one cache.
type Recording struct{ rows trace.Batch }

// Add keeps row i of b.
func (r *Recording) Add(b *trace.Batch, i int) { appendRow(&r.rows, b, i) }

// Stream starts a pass over the rows. Passes may run concurrently.
func (r *Recording) Stream() trace.Stream { return &playback{rows: &r.rows} }

type playback struct {
	rows        *trace.Batch
	at, objects int
}

func (p *playback) Read(b *trace.Batch) error {
	const batchRows = 1 << 14
	if p.at == p.rows.Len() {
		return io.EOF
	}
	b.Reset()
	b.First, b.Objects = int64(p.at), p.objects
	for ; p.at < p.rows.Len() && b.Len() < batchRows; p.at++ {
		appendRow(b, p.rows, p.at)
	}
	p.objects = b.Objects
	return nil
}

// AtLeaf returns the rows of s that enter at one leaf, as a trace of their own.
func AtLeaf(s trace.Stream, leaf int) trace.Stream { return &atLeaf{whole: s, leaf: uint32(leaf)} }

type atLeaf struct {
	whole   trace.Stream
	leaf    uint32
	read    trace.Batch
	rows    int64
	objects int
}

func (a *atLeaf) Read(b *trace.Batch) error {
	b.Reset()
	b.First, b.Objects = a.rows, a.objects
	for b.Len() == 0 {
		if err := a.whole.Read(&a.read); err != nil {
			return err
		}
		for i, leaf := range a.read.Client {
			if leaf == a.leaf {
				appendRow(b, &a.read, i)
			}
		}
	}
	a.rows, a.objects = a.rows+int64(b.Len()), b.Objects
	return nil
}

func appendRow(to, from *trace.Batch, i int) {
	to.Objects = max(to.Objects, int(from.Object[i])+1)
	to.Time, to.Object, to.Size = append(to.Time, from.Time[i]), append(to.Object, from.Object[i]), append(to.Size, from.Size[i])
	before := to.Len() - 1
	to.Op = appendOptional(to.Op, before, from.Op, i, trace.Read)
	to.Retrieval = appendOptional(to.Retrieval, before, from.Retrieval, i, trace.NoRetrieval)
	to.Cost = appendOptional(to.Cost, before, from.Cost, i, 0)
}

// appendOptional extends a column that some batches have and others lack. It
// stays empty until the first value, and is then filled out to its rows.
func appendOptional[T any](column []T, rows int, from []T, i int, absent T) []T {
	if len(column) == 0 && len(from) == 0 {
		return column
	}
	for len(column) <= rows {
		column = append(column, absent)
	}
	if len(from) > 0 {
		column[rows] = from[i]
	}
	return column
}
