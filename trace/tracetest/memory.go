package tracetest

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Keys returns a trace of the words of text, such as "a b a", one second apart.
// An object's size is its entry in sizes, or else 1.
func Keys(text string, sizes map[string]units.Bytes) *trace.Batch {
	b := new(trace.Batch)
	ids := map[string]trace.ObjectID{}
	for i, key := range strings.Fields(text) {
		size, given := sizes[key]
		if !given {
			size = 1
		}
		add(b, ids, key, time.Duration(i)*time.Second, size)
	}
	return b
}

// Zipf returns independent requests, one second apart, for objects whose
// popularity falls as rank^−exponent. size gives the size of each rank, from 1.
func Zipf(seed uint64, requests, objects int, exponent float64, size func(rank int) units.Bytes) *trace.Batch {
	cumulative, sum := make([]float64, objects), 0.0
	for i := range cumulative {
		sum += math.Pow(float64(i+1), -exponent)
		cumulative[i] = sum
	}
	b := new(trace.Batch)
	ids := map[int]trace.ObjectID{}
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range requests {
		rank, _ := slices.BinarySearch(cumulative, random.Float64()*sum)
		add(b, ids, rank, time.Duration(i)*time.Second, size(rank+1))
	}
	return b
}

func add[K comparable](b *trace.Batch, ids map[K]trace.ObjectID, key K, at time.Duration, size units.Bytes) {
	id, seen := ids[key]
	if !seen {
		id = trace.ObjectID(len(ids))
		ids[key] = id
	}
	b.Time, b.Object, b.Size = append(b.Time, at), append(b.Object, id), append(b.Size, size)
	b.Objects = len(ids)
}

// Gather reads a stream into one batch, and fails the test if that goes wrong.
func Gather(tb testing.TB, s trace.Stream) *trace.Batch {
	tb.Helper()
	all := new(trace.Batch)
	err := trace.Each(tb.Context(), s, func(b *trace.Batch) error {
		if b.First != int64(all.Len()) {
			tb.Errorf("a batch starts at %d after %d rows", b.First, all.Len())
		}
		*all = trace.Batch{
			Objects: b.Objects, Time: append(all.Time, b.Time...), Object: append(all.Object, b.Object...), Size: append(all.Size, b.Size...),
			Op: append(all.Op, b.Op...), Retrieval: append(all.Retrieval, b.Retrieval...), Cost: append(all.Cost, b.Cost...),
			Client: append(all.Client, b.Client...), Next: append(all.Next, b.Next...),
		}
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
	return all
}

// Stream yields a copy of whole in batches of the given number of rows.
func Stream(whole *trace.Batch, rows int) trace.Stream {
	return &stream{whole: whole, rows: rows}
}

type stream struct {
	whole             *trace.Batch
	rows, at, objects int
}

func (s *stream) Read(b *trace.Batch) error {
	if s.at == s.whole.Len() {
		return io.EOF
	}
	from := s.whole.Slice(s.at, min(s.at+s.rows, s.whole.Len()))
	s.at += from.Len()
	s.objects = max(s.objects, int(slices.Max(from.Object))+1)
	*b = trace.Batch{
		First: from.First, Objects: s.objects,
		Time: refill(b.Time, from.Time), Object: refill(b.Object, from.Object), Size: refill(b.Size, from.Size),
		Op: refill(b.Op, from.Op), Retrieval: refill(b.Retrieval, from.Retrieval), Cost: refill(b.Cost, from.Cost),
		Client: refill(b.Client, from.Client), Next: refill(b.Next, from.Next),
	}
	return nil
}

func refill[T any](column, from []T) []T { return append(column[:0], from...) }
