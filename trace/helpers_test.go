package trace_test

import (
	"testing"

	"github.com/cachecost/cachecost/trace"
)

// readAll returns a whole trace as one batch.
func readAll(tb testing.TB, o trace.Options, names ...string) (trace.Batch, trace.Summary, error) {
	tb.Helper()
	var all trace.Batch
	r, err := trace.Open(tb.Context(), names, o)
	if err != nil {
		return all, trace.Summary{}, err
	}
	defer func() { _ = r.Close() }()
	err = trace.Each(tb.Context(), r, func(b *trace.Batch) error {
		if b.Len() == 0 || b.First != int64(all.Len()) {
			tb.Errorf("a batch of %d rows starts at %d, after %d rows", b.Len(), b.First, all.Len())
		}
		all.Time, all.Object, all.Size = append(all.Time, b.Time...), append(all.Object, b.Object...), append(all.Size, b.Size...)
		all.Op, all.Retrieval = append(all.Op, b.Op...), append(all.Retrieval, b.Retrieval...)
		all.Cost, all.Client, all.Objects = append(all.Cost, b.Cost...), append(all.Client, b.Client...), b.Objects
		return nil
	})
	return all, r.Summary(), err
}

func mustRead(tb testing.TB, o trace.Options, names ...string) (trace.Batch, trace.Summary) {
	tb.Helper()
	all, summary, err := readAll(tb, o, names...)
	if err != nil {
		tb.Fatal(err)
	}
	return all, summary
}
