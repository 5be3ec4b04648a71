package classic_test

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/bounds"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

const cloudPhysics = "cloudPhysicsIO.oracleGeneral.bin"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// realTraces keeps the traces that the expected results name, by name and kind of size.
type realTraces map[string]*trace.Batch

func (loaded realTraces) get(t *testing.T, name, sizes string) *trace.Batch {
	t.Helper()
	if loaded[name+sizes] != nil {
		return loaded[name+sizes]
	}
	b, ids := new(trace.Batch), map[string]trace.ObjectID{}
	add := func(key string, size int) {
		if _, seen := ids[key]; !seen {
			ids[key] = trace.ObjectID(len(ids))
		}
		if sizes == "unit" {
			size = 1
		}
		b.Time, b.Object, b.Size = append(b.Time, time.Duration(b.Len())), append(b.Object, ids[key]), append(b.Size, units.Bytes(size))
		b.Objects = len(ids)
	}
	read := func(path string) []byte { return must(os.ReadFile(tracetest.Shared(t, "traces/"+path))) }
	switch name {
	case cloudPhysics:
		for row := range slices.Chunk(must(zstd.DecodeTo(nil, read("libcachesim/"+name+".zst"))), 24) {
			add(string(row[4:12]), int(binary.LittleEndian.Uint32(row[12:])))
		}
	case "cloudPhysicsIO.csv":
		for _, row := range must(csv.NewReader(bytes.NewReader(must(zstd.DecodeTo(nil, read("libcachesim/"+name+".zst"))))).ReadAll())[1:] {
			add(row[4], must(strconv.Atoi(row[3])))
		}
	default:
		for row := range slices.Chunk(strings.Fields(string(must(io.ReadAll(must(xz.NewReader(bytes.NewReader(read("time-id-size/"+name+".xz")))))))), 3) {
			add(row[1], must(strconv.Atoi(row[2])))
		}
	}
	loaded[name+sizes] = b
	return b
}

// caseOf returns the case for name:key=value at a capacity.
func caseOf(text string, capacity units.Bytes) policytest.Case {
	name, params, _ := strings.Cut(text, ":")
	return policytest.Case{Policy: must(policies.Find(name)), Params: params, Setup: spec.Setup{Capacity: capacity, Seed: 1}}
}

// eachExpected replays the rows of a file whose columns start with trace, sizes, policy and capacity.
func eachExpected(t *testing.T, file string, rows int, check func(t *testing.T, got replay.Score, want []string)) {
	t.Helper()
	records := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(tracetest.Shared(t, "expected/"+file))))).ReadAll())[1:]
	if len(records) < rows {
		t.Fatalf("%s has %d rows, want %d", file, len(records), rows)
	}
	traces := realTraces{}
	for _, row := range records {
		t.Run(strings.Join(row[:4], ","), func(t *testing.T) {
			check(t, caseOf(row[2], must(units.ParseBytes(row[3]))).Replay(t, traces.get(t, row[0], row[1])), row[4:])
		})
	}
}

func TestExactCountsOnRealTraces(t *testing.T) {
	eachExpected(t, "classic.csv", 300, func(t *testing.T, s replay.Score, want []string) {
		t.Helper()
		for i, got := range []int64{s.Requests, s.Misses, int64(s.Bytes), int64(s.MissedBytes)} {
			if strconv.FormatInt(got, 10) != want[i] {
				t.Errorf("%s: got %d, want %s", []string{"requests", "misses", "bytes", "missed bytes"}[i], got, want[i])
			}
		}
	})
}

func TestApproximateRatiosOnRealTraces(t *testing.T) {
	eachExpected(t, "approximate.csv", 66, func(t *testing.T, s replay.Score, want []string) {
		t.Helper()
		got := float64(s.Misses) / float64(s.Requests)
		if !(math.Abs(got-must(strconv.ParseFloat(want[1], 64))) <= must(strconv.ParseFloat(want[2], 64))) {
			t.Errorf("miss ratio %.4f, want %s ± %s", got, want[1], want[2])
		}
	})
}

func TestSecondHitOnARealTrace(t *testing.T) {
	lru := must(must(policies.Parse("lru:admit=second-hit")).New(t.Context(), spec.Setup{Capacity: 20_000_000}))
	stream := tracetest.Stream(realTraces{}.get(t, cloudPhysics, "bytes"), 4096)
	got := must(replay.Run(t.Context(), stream, []replay.Lane{{Policy: lru}}, replay.Settings{})).Scores[0]
	if got.Misses != 96607 || got.MissedBytes != 4286232576 {
		t.Errorf("%d misses of %d bytes, want 96607 of 4286232576", got.Misses, got.MissedBytes)
	}
}

func TestPFOOLOnARealTrace(t *testing.T) {
	whole := realTraces{}.get(t, cloudPhysics, "bytes")
	got := must(bounds.PFOOL(t.Context(), func() trace.Stream { return tracetest.Stream(whole, 4096) }, 0, []units.Bytes{20_000_000, 200_000_000}))
	if want := []int64{83781, 61646}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
