package trace

import (
	"context"
	"io"
	"slices"

	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/internal/packed"
	"github.com/cachecost/cachecost/trace/internal/shelf"
	"github.com/cachecost/cachecost/trace/units"
)

// Spool keeps a decoded trace for further passes, so that nothing is parsed
// twice and standard input serves as well as a file. Batches are packed, and all
// but the first few megabytes wait in a temporary file.
type Spool struct {
	shelf  *shelf.Shelf
	chunks []spooled
}

// spooled is one batch of a Spool.
type spooled struct {
	first   int64
	objects int
	columns shelf.Item
	next    *shelf.Item // after LookAhead: the distance to each row's next use, 0 for none
}

// NewSpool reads s to its end, keeping at most memory bytes of it in memory.
// It takes that much only if the temporary file cannot be written.
// Close the spool when done.
func NewSpool(ctx context.Context, s Stream, memory units.Bytes) (*Spool, error) {
	spool := &Spool{shelf: shelf.New(memory)}
	var raw []byte
	err := Each(ctx, s, func(b *Batch) error {
		raw = packed.AppendRising(raw[:0], b.Time)
		raw = packed.Append(raw, b.Object)
		raw = packed.Append(raw, b.Size)
		raw = packed.Append(raw, b.Op)
		raw = packed.Append(raw, b.Retrieval)
		raw = packed.AppendFloats(raw, b.Cost)
		raw = packed.Append(raw, b.Client)
		item, err := spool.shelf.Put(raw)
		spool.chunks = append(spool.chunks, spooled{first: b.First, objects: b.Objects, columns: item})
		return err
	})
	if err != nil {
		_ = spool.Close() // the first error says more
		return nil, err
	}
	return spool, nil
}

// Stream starts a pass over the trace. Passes may run concurrently.
func (s *Spool) Stream() Stream { return &spoolPass{spool: s} }

// Memory returns the bytes that the spool holds in memory.
func (s *Spool) Memory() units.Bytes { return s.shelf.Memory() }

// Close frees the spool's temporary file.
func (s *Spool) Close() error { return s.shelf.Close() }

// LookAhead makes later passes fill [Batch.Next]. No pass may be under way.
func (s *Spool) LookAhead(ctx context.Context) error {
	if len(s.chunks) == 0 || s.chunks[0].next != nil {
		return nil
	}
	upcoming := dense.Make[int64](s.chunks[len(s.chunks)-1].objects) // position of the next use, 0 for none
	defer dense.Release(upcoming)
	pass := spoolPass{spool: s}
	var b Batch
	var distance []int64
	var raw []byte
	for at := len(s.chunks) - 1; at >= 0; at-- {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err := pass.load(s.chunks[at], &b); err != nil {
			return err
		}
		distance = slices.Grow(distance[:0], b.Len())[:b.Len()]
		for i := b.Len() - 1; i >= 0; i-- {
			if i%32 == 0 && i >= 64 {
				dense.Prefetch(upcoming, b.Object[i-64:i-32])
			}
			use, position := &upcoming[b.Object[i]], b.First+int64(i)
			distance[i], *use = max(0, *use-position), position
			if b.OpAt(i) != Read {
				*use = 0
			}
		}
		raw = packed.Append(raw[:0], distance)
		item, err := s.shelf.Put(raw)
		if err != nil {
			return err
		}
		s.chunks[at].next = &item
	}
	return nil
}

type spoolPass struct {
	spool   *Spool
	at      int
	buffers shelf.Buffers
}

func (p *spoolPass) Read(b *Batch) error {
	if p.at == len(p.spool.chunks) {
		return io.EOF
	}
	p.at++
	return p.load(p.spool.chunks[p.at-1], b)
}

func (p *spoolPass) load(chunk spooled, b *Batch) error {
	raw, err := p.spool.shelf.Get(chunk.columns, &p.buffers)
	if err != nil {
		return err
	}
	b.First, b.Objects, b.Next = chunk.first, chunk.objects, b.Next[:0]
	raw = packed.ReadRising(raw, &b.Time)
	raw = packed.Read(raw, &b.Object)
	raw = packed.Read(raw, &b.Size)
	raw = packed.Read(raw, &b.Op)
	raw = packed.Read(raw, &b.Retrieval)
	raw = packed.ReadFloats(raw, &b.Cost)
	packed.Read(raw, &b.Client)
	if chunk.next == nil {
		return nil
	}
	if raw, err = p.spool.shelf.Get(*chunk.next, &p.buffers); err != nil {
		return err
	}
	packed.Read(raw, &b.Next)
	for i, distance := range b.Next {
		b.Next[i] = b.First + int64(i) + distance
		if distance == 0 {
			b.Next[i] = Never
		}
	}
	return nil
}
