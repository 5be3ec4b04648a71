// Package miniature models a large cache on a long trace by small ones on
// samples of its objects (Waldspurger, Saemundsson, Ahmad and Park, ATC 2017).
package miniature

import (
	"errors"
	"io"
	"math/bits"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Sample is a stream of all the rows of some objects, with ids and positions of its own.
type Sample struct {
	// These count what has been read so far.
	Requests, Objects int64
	Footprint         units.Bytes
	// Warmup and Training are the requests within those parts of the whole trace.
	Warmup, Training int64

	whole            trace.Stream
	part, parts      uint64
	salt             uint64
	warmup, training *trace.Boundary

	batch trace.Batch
	ids   []trace.ObjectID // by id in the whole trace: 1 more than the sample's, or 0
	kept  []int32
	rows  int64
}

// NewSample splits the objects of whole into parts by a seeded hash, and keeps
// the one numbered part. Neither warmup nor training is a share.
func NewSample(whole trace.Stream, part, parts int, seed uint64, warmup, training units.Span) *Sample {
	return &Sample{
		whole: whole, part: uint64(part), parts: uint64(parts), salt: mix(seed + 1),
		warmup: trace.NewBoundary(warmup), training: trace.NewBoundary(training),
	}
}

// Read implements [trace.Stream]. It joins batches, so that the sample's are not tiny.
func (s *Sample) Read(b *trace.Batch) error {
	const enoughRows = 4096
	b.Reset()
	b.First = s.rows
	for b.Len() < enoughRows {
		if err := s.whole.Read(&s.batch); errors.Is(err, io.EOF) && b.Len() > 0 {
			break
		} else if err != nil {
			return err
		}
		s.take(b)
	}
	b.Objects = int(s.Objects)
	s.rows += int64(b.Len())
	return nil
}

// take appends the sample's rows of the last batch to b.
func (s *Sample) take(b *trace.Batch) {
	from := &s.batch
	s.ids = dense.Grow(s.ids, from.Objects)
	warmup, training := s.warmup.Before(from), s.training.Before(from)
	rows := b.Len()
	s.kept = s.kept[:0]
	for i, id := range from.Object {
		if part, _ := bits.Mul64(mix(uint64(id)^s.salt), s.parts); part != s.part {
			continue
		}
		if s.ids[id] == 0 {
			s.Objects++
			s.ids[id] = trace.ObjectID(s.Objects)
			s.Footprint += from.Size[i]
		}
		s.kept, b.Object = append(s.kept, int32(i)), append(b.Object, s.ids[id]-1)
		if from.OpAt(i).IsRequest() {
			s.Requests++
			if i < warmup {
				s.Warmup = s.Requests
			}
			if i < training {
				s.Training = s.Requests
			}
		}
	}
	b.Time = gather(b.Time, from.Time, s.kept, rows, 0)
	b.Size = gather(b.Size, from.Size, s.kept, rows, 0)
	b.Op = gather(b.Op, from.Op, s.kept, rows, trace.Read)
	b.Retrieval = gather(b.Retrieval, from.Retrieval, s.kept, rows, trace.NoRetrieval)
	b.Cost = gather(b.Cost, from.Cost, s.kept, rows, 0)
	b.Client = gather(b.Client, from.Client, s.kept, rows, 0)
}

// gather appends the kept entries of from to a column of so many rows. Where
// only one of the two lacks the column, absent stands for its entries.
func gather[T any](column, from []T, kept []int32, rows int, absent T) []T {
	if len(column) == 0 && len(from) == 0 {
		return column
	}
	for len(column) < rows {
		column = append(column, absent)
	}
	for _, i := range kept {
		if len(from) == 0 {
			column = append(column, absent)
		} else {
			column = append(column, from[i])
		}
	}
	return column
}

// mix is the finalizer of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}
