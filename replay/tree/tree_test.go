package tree_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func lru(t *testing.T, capacity units.Bytes) replay.Policy {
	t.Helper()
	choice, err := policies.Parse("lru")
	if err != nil {
		t.Fatal(err)
	}
	p, err := choice.New(t.Context(), spec.Setup{Capacity: capacity, Timed: true})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// fork is a shield 10 s from the origin, with edges 1 s and 2 s from it.
func fork(t *testing.T, shield, edge units.Bytes) []tree.Node {
	t.Helper()
	return []tree.Node{
		{Parent: -1, Policy: lru(t, shield), Delay: tree.Delay{Mean: 10 * time.Second}},
		{Policy: lru(t, edge), Delay: tree.Delay{Mean: time.Second}},
		{Policy: lru(t, edge), Delay: tree.Delay{Mean: 2 * time.Second}},
	}
}

// script reads rows such as "12.5 read 0 at 1": seconds, operation, object and leaf.
func script(t *testing.T, rows ...string) trace.Stream {
	t.Helper()
	b := new(trace.Batch)
	for _, row := range rows {
		var seconds float64
		var op string
		var object, leaf uint32
		if _, err := fmt.Sscanf(row, "%g %s %d at %d", &seconds, &op, &object, &leaf); err != nil {
			t.Fatal(err)
		}
		b.Time, b.Object, b.Size = append(b.Time, units.FromSeconds(seconds)), append(b.Object, trace.ObjectID(object)), append(b.Size, 1)
		b.Op = append(b.Op, map[string]trace.Op{"reload": trace.Reload, "write": trace.Write, "delete": trace.Delete}[op])
		b.Client = append(b.Client, leaf)
	}
	return tracetest.Stream(b, 2)
}

func run(t *testing.T, s trace.Stream, nodes []tree.Node, settings tree.Settings) *tree.Score {
	t.Helper()
	score, err := tree.Run(t.Context(), s, nodes, settings)
	if err != nil {
		t.Fatal(err)
	}
	return score
}

// counts gives hits/delayed hits/misses overall and at each cache, then the summed and the longest wait.
func counts(s *tree.Score) string {
	text := fmt.Sprintf("%d/%d/%d", s.Hits, s.DelayedHits, s.Misses)
	for _, c := range s.Caches {
		text += fmt.Sprintf(" %d/%d/%d", c.Hits, c.DelayedHits, c.Misses)
	}
	return text + fmt.Sprintf(" waited %.4g, at most %g", float64(s.Latency.Mean)*float64(s.Requests), float64(s.Latency.Max))
}

func TestCasesWorkedOut(t *testing.T) {
	for _, c := range []struct {
		name         string
		shield, edge units.Bytes
		rows         []string
		want         string
	}{
		{"a miss crosses every link, also after the trace ends", 1, 1,
			[]string{"0 read 0 at 2"}, "0/0/1 0/0/1 0/0/0 0/0/1 waited 12, at most 12"},
		{"requests join at the edge and at the shield", 1, 1,
			[]string{"0 read 0 at 1", "3 read 0 at 1", "4 read 0 at 2"}, "0/2/1 0/1/1 0/1/1 0/0/1 waited 27, at most 11"},
		{"a copy in the shield is a hit while the edge's is on its way", 1, 1,
			[]string{"0 read 0 at 2", "11 read 0 at 2", "12 read 0 at 2"}, "2/0/1 0/0/1 0/0/0 1/1/1 waited 13, at most 12"},
		{"a shield that refuses still relays", 0, 1,
			[]string{"0 read 0 at 2", "11 read 0 at 2", "12 read 0 at 2", "13 read 0 at 1"}, "1/1/2 0/0/2 0/0/1 1/1/1 waited 24, at most 12"},
		{"a transfer outlives the shield's copy", 1, 1,
			[]string{"0 read 0 at 2", "1 read 1 at 1", "11.5 read 0 at 2", "12 read 0 at 2"}, "1/1/2 0/0/2 0/0/1 1/1/1 waited 23.5, at most 12"},
		{"a write purges the other edge and fills its own path", 1, 1,
			[]string{"0 read 0 at 2", "20 write 0 at 1", "20 read 0 at 1", "20 read 0 at 2"}, "2/0/1 1/0/1 1/0/0 0/0/2 waited 14, at most 12"},
		{"a fetch overtaken by a delete is not stored", 1, 1,
			[]string{"0 read 0 at 1", "5 delete 0 at 2", "20 read 0 at 1"}, "0/0/2 0/0/2 0/0/2 0/0/0 waited 22, at most 11"},
		{"a reload does not join the stale fetch", 1, 1,
			[]string{"0 read 0 at 1", "5 reload 0 at 1", "12 read 0 at 1"}, "0/1/2 0/0/2 0/1/2 0/0/0 waited 26, at most 11"},
	} {
		if got := counts(run(t, script(t, c.rows...), fork(t, c.shield, c.edge), tree.Settings{})); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestUtilityAndOccupancyCoverOnlyTheScoredRows(t *testing.T) {
	rows := script(t, "0 read 0 at 1", "10 read 1 at 2", "20 read 0 at 1", "30 read 1 at 2", "50 read 2 at 1")
	s := run(t, rows, fork(t, 9, 9), tree.Settings{Warmup: units.Span{Requests: 1}, Utility: math.Log})
	// Over 40 s: one stream hits always, one in 1 of 2 requests, and one in none of 1.
	if want := 3 * math.Log(0.5) / 40; math.Abs(*s.Utility-want) > 1e-12 || s.Streams != 3 || s.StreamsWithoutHit != 1 {
		t.Errorf("utility %g over %d streams, want %g", *s.Utility, s.Streams, want)
	}
	if got := fmt.Sprint(s.Caches[0].Mean, s.Caches[1].Mean, s.Caches[2].Mean, s.Caches[1].OriginFetches); got != "1.75 0.975 0.7 1" {
		t.Errorf("occupancies and origin fetches are %s", got)
	}
}

func TestRandomDelaysHaveTheirLaw(t *testing.T) {
	whole := tracetest.Zipf(1, 40_000, 1, 0, func(int) units.Bytes { return 1 })
	for stages, p90 := range map[int]float64{0: 1, 1: math.Ln10, 2: 1.94486} {
		nodes := []tree.Node{{Parent: -1, Policy: lru(t, 0), Delay: tree.Delay{Mean: time.Millisecond, Stages: stages}}}
		got := run(t, tree.Split(tracetest.Stream(whole, 999), tree.ByHash, []int{0}), nodes, tree.Settings{}).Latency
		if math.Abs(float64(got.Mean)*1e3-1) > 0.02 || math.Abs(float64(got.P90)*1e3/p90-1) > 0.03 {
			t.Errorf("%d stages: mean %s, 90%% within %s", stages, got.Mean, got.P90)
		}
	}
}

// busy is a trace of every kind of row, with sizes from 0.
func busy(rows int) *trace.Batch {
	whole := tracetest.Zipf(1, rows, 300, 0.8, func(rank int) units.Bytes { return units.Bytes(rank * 37 % 100) })
	random := rand.New(rand.NewPCG(1, 1))
	for range rows {
		whole.Op = append(whole.Op, [30]trace.Op{trace.Reload, trace.Write, trace.Delete}[random.IntN(30)])
		whole.Client = append(whole.Client, random.Uint32N(50))
	}
	return whole
}

// counting notes the process's allocations at each batch.
type counting struct {
	trace.Stream
	mallocs []uint64
}

func (c *counting) Read(b *trace.Batch) error {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	c.mallocs = append(c.mallocs, stats.Mallocs)
	return c.Stream.Read(b)
}

func TestNoAllocationPerRequest(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector allocates")
	}
	nodes := fork(t, 3000, 1000)
	nodes[0].Delay.Stages = 1
	s := &counting{Stream: tree.Split(tracetest.Stream(busy(200_000), 10_000), tree.ByClient, []int{1, 2}), mallocs: make([]uint64, 0, 99)}
	score := run(t, s, nodes, tree.Settings{})
	if late := s.mallocs[20] - s.mallocs[10]; late > 20 {
		t.Errorf("%d allocations in the last 100,000 rows", late)
	}
	if c := score.Caches; score.Hits+score.DelayedHits+score.Misses != score.Requests || c[1].Misses+c[2].Misses != c[0].Requests {
		t.Errorf("requests went astray: %s", counts(score))
	}
}

func TestSplit(t *testing.T) {
	whole := busy(6000)
	for rule, key := range map[tree.Rule]func(int) int{
		tree.ByClient: func(row int) int { return int(whole.Client[row]) },
		tree.ByHash:   func(row int) int { return int(whole.Object[row]) },
		tree.AtRandom: func(row int) int { return row },
	} {
		leafOf, used := map[int]uint32{}, map[uint32]int{}
		for _, rows := range []int{100, 777} {
			err := trace.Each(t.Context(), tree.Split(tracetest.Stream(whole, rows), rule, []int{2, 5}), func(b *trace.Batch) error {
				for i, leaf := range b.Client {
					k := key(int(b.First) + i)
					if was, seen := leafOf[k]; seen && was != leaf {
						return fmt.Errorf("key %d went to leaves %d and %d", k, was, leaf)
					}
					leafOf[k] = leaf
					used[leaf]++
				}
				return nil
			})
			if err != nil {
				t.Errorf("%s: %v", rule, err)
			}
		}
		if len(used) != 2 || min(used[2], used[5]) < 4000 {
			t.Errorf("%s: rows by leaf %v", rule, used)
		}
	}
}

func TestLookAheadKeepsToItsLeaf(t *testing.T) {
	rows := script(t, "0 read 0 at 1", "1 read 0 at 2", "2 read 1 at 1", "3 read 0 at 1", "4 delete 1 at 2", "5 read 1 at 1")
	next, err := tree.LookAhead(t.Context(), rows, 1)
	if want := []int64{2, trace.Never, trace.Never, trace.Never}; err != nil || !slices.Equal(next, want) {
		t.Errorf("got %v, %v", next, err)
	}
}

func TestRefusals(t *testing.T) {
	unsplit := func() trace.Stream { return tracetest.Stream(tracetest.Keys("a", nil), 1) }
	cycle := fork(t, 1, 1)
	cycle[1].Parent = 2
	for want, c := range map[string]struct {
		rows     trace.Stream
		nodes    []tree.Node
		settings tree.Settings
	}{
		"which is no leaf":          {script(t, "0 read 0 at 0"), fork(t, 1, 1), tree.Settings{}},
		"names no leaf":             {unsplit(), fork(t, 1, 1), tree.Settings{}},
		"does not name its clients": {tree.Split(unsplit(), tree.ByClient, []int{1, 2}), fork(t, 1, 1), tree.Settings{}},
		"leaves no request":         {script(t, "0 read 0 at 1"), fork(t, 1, 1), tree.Settings{Warmup: units.Span{Requests: 1}}},
		"each parent before":        {script(t), cycle, tree.Settings{}},
	} {
		if _, err := tree.Run(t.Context(), c.rows, c.nodes, c.settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
