package generate

import (
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

const batchRows = 8192

// process yields requests in time order, without end.
type process interface {
	next() (at time.Duration, rank uint32)
}

// source yields a workload's requests with ranks in place of object ids.
type source struct {
	workload Workload
	process  process
	done     int64
	start    time.Duration
	bytes    units.Bytes
}

func newSource(w Workload) (*source, error) {
	if err := w.Check(); err != nil {
		return nil, err
	}
	s := &source{workload: w}
	random := rand.New(rand.NewPCG(mix(w.Seed), mix(^w.Seed)))
	if w.Gaps.isPoisson() && len(w.Catalog) == 0 {
		s.process = &poisson{random: random, ranks: newZipf(w.Objects, w.Zipf), meanGap: float64(time.Second) / w.totalRate()}
	} else {
		s.process = newRenewals(&s.workload, random)
	}
	return s, nil
}

// draw fills b's times and objects, and leaves its sizes to the caller.
func (s *source) draw(b *trace.Batch) error {
	n := int(min(batchRows, s.workload.Requests-s.done))
	if n == 0 {
		return io.EOF
	}
	b.Reset()
	b.First = s.done
	b.Time, b.Object, b.Size = slices.Grow(b.Time, n)[:n], slices.Grow(b.Object, n)[:n], slices.Grow(b.Size, n)[:n]
	for i := range n {
		at, rank := s.process.next()
		if at == units.Forever {
			return usage.Errorf("request %d falls past 292 years, the span of the clock: raise the rate, or choose gaps with a lighter tail", s.done+1)
		}
		if s.done == 0 {
			s.start = at
		}
		b.Time[i], b.Object[i] = at-s.start, trace.ObjectID(rank)
		s.done++
	}
	return nil
}

// count adds up the bytes of a batch.
func (s *source) count(b *trace.Batch) error {
	for i, size := range b.Size {
		if size > units.MaxBytes-s.bytes {
			return usage.Errorf("the sizes of the first %d requests sum past 64 bits: choose smaller objects, or give their law a max", b.First+int64(i)+1)
		}
		s.bytes += size
	}
	return nil
}

// Each calls visit with every batch of the trace, in which Object holds ranks,
// as [Workload.Size] counts them, and not ids. With Poisson gaps it keeps
// nothing for an object. A batch lasts until visit returns.
func (w Workload) Each(ctx context.Context, visit func(*trace.Batch) error) error {
	s, err := newSource(w)
	if err != nil {
		return err
	}
	return trace.Each(ctx, s, visit)
}

// Read fills b with ranks and their sizes.
func (s *source) Read(b *trace.Batch) error {
	if err := s.draw(b); err != nil {
		return err
	}
	for i, rank := range b.Object {
		b.Size[i] = s.workload.Size(uint32(rank))
	}
	return s.count(b)
}

// Stream is a workload as a [trace.Stream]. It keeps 4 bytes for each object
// (20 unless gaps are Poisson) and 12 for each object requested so far.
type Stream struct {
	source *source
	// ids holds id + 1 by rank, or 0 for an object not yet requested.
	ids       []uint32
	ranks     []uint32
	sizes     []units.Bytes
	footprint units.Bytes
	last      time.Duration
}

// New starts a workload. Its errors are usage errors.
func New(w Workload) (*Stream, error) {
	s, err := newSource(w)
	if err != nil {
		return nil, err
	}
	return &Stream{source: s, ids: dense.Make[uint32](1 + w.Objects + len(w.Catalog))}, nil
}

// Read implements [trace.Stream].
func (s *Stream) Read(b *trace.Batch) error {
	if err := s.source.draw(b); err != nil {
		return err
	}
	for i, rank := range b.Object {
		if s.ids[rank] == 0 {
			size := s.source.workload.Size(uint32(rank))
			s.ranks, s.sizes = append(s.ranks, uint32(rank)), append(s.sizes, size)
			s.ids[rank] = uint32(len(s.ranks))
			s.footprint += size
		}
		b.Object[i] = trace.ObjectID(s.ids[rank] - 1)
	}
	for i, id := range b.Object {
		b.Size[i] = s.sizes[id]
	}
	b.Objects, s.last = len(s.ranks), b.Time[b.Len()-1]
	return s.source.count(b)
}

// Rank returns the rank, as [Workload.Size] counts it, of an object that the stream has yielded.
func (s *Stream) Rank(id trace.ObjectID) uint32 { return s.ranks[id] }

// Summary describes the requests yielded so far.
func (s *Stream) Summary() trace.Summary {
	return trace.Summary{
		Format: "generated", Requests: s.source.done, Objects: int64(len(s.ranks)),
		Bytes: s.source.bytes, Footprint: s.footprint, Duration: new(units.Seconds(s.last.Seconds())),
		UnitSize: s.source.bytes == units.Bytes(s.source.done),
	}
}
