package trace_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func spoolOf(t *testing.T, b *trace.Batch, rows int, memory units.Bytes) *trace.Spool {
	t.Helper()
	spool, err := trace.NewSpool(t.Context(), tracetest.Stream(b, rows), memory)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = spool.Close() })
	return spool
}

func TestSpoolKeepsEveryColumn(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	random := rand.New(rand.NewPCG(1, 0))
	want := tracetest.Zipf(1, 3000, 400, 0.8, func(rank int) units.Bytes { return 1 << (rank % 50) })
	for i := range want.Len() {
		want.Time[i] = time.Duration(i) * time.Duration(i) * time.Duration(i) << 27
		want.Op = append(want.Op, trace.Op(random.IntN(4)))
		want.Retrieval = append(want.Retrieval, []time.Duration{trace.NoRetrieval, 0, units.Forever}[random.IntN(3)])
		want.Cost = append(want.Cost, random.ExpFloat64())
		want.Client = append(want.Client, random.Uint32())
	}
	for _, memory := range []units.Bytes{0, 20 * units.KB, units.GB} {
		for _, rows := range []int{1, 7, 5000} {
			spool := spoolOf(t, want, rows, memory)
			for range 2 {
				if !reflect.DeepEqual(tracetest.Gather(t, spool.Stream()), want) {
					t.Errorf("memory %d, %d rows a batch: the spool changed the trace", memory, rows)
				}
			}
			if spool.Memory() > memory {
				t.Errorf("holds %d bytes, over its limit of %d", spool.Memory(), memory)
			}
			_ = spool.Close()
		}
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestSpoolNamesAFailedSpill(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	t.Setenv("TMPDIR", absent)
	t.Setenv("TMP", absent)
	_, err := trace.NewSpool(t.Context(), tracetest.Stream(tracetest.Keys("a b", nil), 1), 0)
	if err == nil || !strings.Contains(err.Error(), absent) || !strings.Contains(err.Error(), "--memory") {
		t.Errorf("got %v, want the folder and the remedy", err)
	}
}

func TestLongSpoolStaysOutOfMemory(t *testing.T) {
	want := tracetest.Zipf(1, 600_000, 400, 0.8, func(rank int) units.Bytes { return 1 << (rank % 40) })
	for i := range want.Len() {
		want.Cost = append(want.Cost, float64(i))
	}
	const few = 4 * units.MiB
	for _, c := range []struct {
		folder   string
		limit    units.Bytes
		inMemory bool
	}{{"", units.GB, false}, {"", few + units.MiB, false}, {"absent", units.GB, true}} {
		folder := filepath.Join(t.TempDir(), c.folder)
		t.Run(c.folder, func(t *testing.T) {
			t.Setenv("TMPDIR", folder)
			t.Setenv("TMP", folder)
			spool := spoolOf(t, want, 10_000, c.limit)
			if spool.Memory() > few != c.inMemory || !reflect.DeepEqual(tracetest.Gather(t, spool.Stream()), want) {
				t.Errorf("under a limit of %s it holds %s, or has changed the trace", c.limit, spool.Memory())
			}
		})
	}
}

func TestLookAhead(t *testing.T) {
	b := tracetest.Keys("a b a a b a b", nil)
	b.Op = []trace.Op{trace.Read, trace.Write, trace.Read, trace.Delete, trace.Read, trace.Read, trace.Reload}
	want := []int64{2, 4, trace.Never, 5, trace.Never, trace.Never, trace.Never}
	for _, memory := range []units.Bytes{0, units.MB} {
		spool := spoolOf(t, b, 2, memory)
		if err := spool.LookAhead(t.Context()); err != nil {
			t.Fatal(err)
		}
		if got := tracetest.Gather(t, spool.Stream()).Next; !slices.Equal(got, want) {
			t.Errorf("next uses %v, want %v", got, want)
		}
		head := tracetest.Gather(t, trace.Head(spool.Stream(), units.Span{Requests: 1}))
		if head.Len() != 1 || head.Objects != 1 || len(head.Next) != 0 {
			t.Errorf("the head tells of later rows: %+v", head)
		}
	}
}

func TestRecordSharesTheColumns(t *testing.T) {
	b := tracetest.Keys("a b a", map[string]units.Bytes{"b": 6 * units.GB})
	record := b.Record()
	defer record.Release()
	b.Size[0] = 5
	sizes, ok := record.Column(2).(*array.Int64)
	if !ok || record.NumCols() != 3 || !slices.Equal(sizes.Int64Values(), []int64{5, 6e9, 1}) {
		t.Errorf("got %v", record)
	}
}
