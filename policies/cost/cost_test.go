package cost_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func lane(tb testing.TB, policy string, capacity units.Bytes, cost replay.Cost) policytest.Case {
	tb.Helper()
	name, params, _ := strings.Cut(policy, ":")
	found, err := policies.Find(name)
	if err != nil {
		tb.Fatal(err)
	}
	return policytest.Case{Policy: found, Params: params, Setup: spec.Setup{Capacity: capacity, Cost: cost, Seed: 1}}
}

// priced reads requests written key/size/cost. A bare key repeats its last size and cost.
func priced(text string) *trace.Batch {
	b := new(trace.Batch)
	ids, latest := map[string]trace.ObjectID{}, map[string][]string{}
	for i, word := range strings.Fields(text) {
		parts := strings.Split(word, "/")
		key := parts[0]
		if latest[key] == nil {
			ids[key] = trace.ObjectID(len(ids))
		}
		if len(parts) > 1 {
			latest[key] = parts
		}
		size, _ := strconv.Atoi(latest[key][1])
		cost, _ := strconv.ParseFloat(latest[key][2], 64)
		b.Time, b.Object = append(b.Time, time.Duration(i)), append(b.Object, ids[key])
		b.Size, b.Cost = append(b.Size, units.Bytes(size)), append(b.Cost, cost)
	}
	b.Objects = len(ids)
	return b
}

func TestHandTrace(t *testing.T) {
	rows := priced("a/2/8 b/1/1 c/2/3 a b d/5/9 c b c a")
	for _, c := range []struct {
		policy, pattern string
		paid            float64
	}{
		{"qlru:q=1", "mmmmmmmHHm", 41},
		{"qilru:beta=0", "mmmmmmmHHm", 41},
		{"dynqlru:alpha=0", "mmmmmmmHHm", 41},
		{"gds", "mmmHmmmmHm", 34},
		{"dgreedy", "mmmHmmmmmH", 29},
		{"vgreedy", "mmmHmmHmHH", 23},
	} {
		l := lane(t, c.policy, 4, replay.CostColumn)
		pattern, share := l.Pattern(t, rows), l.Replay(t, rows).Cost.Column
		if pattern != c.pattern || math.Abs(*share*45-c.paid) > 1e-9 {
			t.Errorf("%s: %s at a cost of %g, want %s at %g", c.policy, pattern, *share*45, c.pattern, c.paid)
		}
	}
}

const all = "gds qlru:q=1 qilru:beta=0 dynqlru dynqlru:scale=paper vgreedy dgreedy dgreedy:estimator=oracle osa"

func TestSizeZeroStaysInNoRoom(t *testing.T) {
	for policy := range strings.FieldsSeq(all) {
		if got := lane(t, policy, 2, replay.CostColumn).Replay(t, priced("z/0/1 z a/2/1 a z a")); got.Misses != 2 || got.Peak != 2 {
			t.Errorf("%s: %d misses with a peak of %d bytes, want 2 and 2", policy, got.Misses, got.Peak)
		}
	}
}

func TestRulesWorkedOut(t *testing.T) {
	for _, c := range []struct {
		rule, policies, requests, want string
		capacity                       units.Bytes
	}{
		{"too large evicts nothing", all, "a/2/1 d/3/99 d a", "mmmH", 2},
		{"a new size hits, and keeps the old room", all, "a/1/1 a/9/1 b/1/1 a/0/1 b a/1/1", "mHmHHH", 2},
		{"cost 0 is evicted first", "gds vgreedy dgreedy", "a/1/1 f/1/0 f f b/1/1 a b f", "mmHHmHHm", 2},
		{"cost 0 is not stored", "qilru qilru:beta=0 dynqlru:fill=off dynqlru:fill=off:scale=paper:alpha=0", "f/1/0 f f", "mmm", 2},
		{"cost 0 fills room but evicts nothing", "qilru:fill=on dynqlru dynqlru:scale=paper vgreedy dgreedy osa", "f/1/0 f a/1/1 a g/2/0 g a", "mHmHmmH", 2},
		{"the fill rule", "qlru:q=1e-12:fill=on qilru:beta=99:fill=on dynqlru:alpha=99", "a/1/1 b/1/1 c/1/1 c a b", "mmmmHH", 2},
		{"without the fill rule", "dynqlru:alpha=99:fill=off dynqlru:scale=paper:alpha=99:fill=off", "a/1/1 b/1/1 b a", "mmmH", 2},
		{"a key is per byte held, not asked for", "gds dgreedy", "a/1/2 b/1/1.5 a/100/2 c/1/9 a", "mmHmH", 2},
		{"a varying cost counts as its mean", "vgreedy dgreedy osa", "a/1/10 a/1/0 b/1/4 b a", "mHmmH", 1},
		{"a varying cost counts as its latest", "gds", "a/1/10 b/1/4 a/1/0 c/1/1 b a", "mmHmHm", 2},
		{"earlier victims stay out", "dgreedy", "a/1/1 b/1/9 c/2/4 a b", "mmmmH", 2},
		{"counts last", "dgreedy osa dgreedy:window=3 dgreedy:window=1:keep=on", "a/1/1 a a b/1/1 c/1/1 a", "mHHmmH", 1},
		{"a window forgets", "dgreedy:window=2 vgreedy:window=2 osa:window=2", "a/1/1 a a b/1/1 c/1/1 a", "mHHmmm", 1},
		{"a kept count ends with the stay", "dgreedy:window=1:keep=on", "a/1/3 b/1/4 a a", "mmmm", 1},
		{"a rate goes stale", "dgreedy:estimator=rate osa:estimator=rate", "a/1/1 b/1/1 b b b", "mmmmm", 1},
		{"a refresh renews it", "dgreedy:refresh=3 osa:refresh=3", "a/1/1 b/1/1 b b b", "mmmHH", 1},
		{"an oracle waits for the best", "dgreedy:estimator=oracle osa:estimator=oracle", "a/1/1 a b/1/1 a b b b", "mHmmHHH", 1},
	} {
		for policy := range strings.FieldsSeq(c.policies) {
			if got := lane(t, policy, c.capacity, replay.CostColumn).Pattern(t, priced(c.requests)); got != c.want {
				t.Errorf("%s: %s gave %s, want %s", c.rule, policy, got, c.want)
			}
		}
	}
}

func spread(rank int) units.Bytes { return units.Bytes(1 + rank*7919%1000) }

// withCosts gives a Zipf trace a cost column.
func withCosts(cost func(id trace.ObjectID, size units.Bytes) float64) *trace.Batch {
	rows := tracetest.Zipf(1, 30_000, 2000, 0.8, spread)
	for i, id := range rows.Object {
		rows.Cost = append(rows.Cost, cost(id, rows.Size[i]))
	}
	return rows
}

func TestGDSIsLRUWhenCostIsSize(t *testing.T) {
	rows := withCosts(func(_ trace.ObjectID, size units.Bytes) float64 { return float64(size) })
	same := func(cost replay.Cost) bool {
		return lane(t, "gds", 50_000, cost).Pattern(t, rows) == lane(t, "lru", 50_000, "").Pattern(t, rows)
	}
	if !same(replay.CostColumn) || same(replay.CostMiss) {
		t.Error("gds must equal lru when the cost is the size, and differ when it is 1")
	}
	for i := 0; i < rows.Len(); i += 3 {
		rows.Size[i] = units.Bytes(i % 700)
	}
	if !same(replay.CostBytes) {
		t.Error("gds differs from lru on the bytes cost when sizes change")
	}
}

func TestTheUnitOfCostChangesNoDecision(t *testing.T) {
	scaled := func(unit float64) *trace.Batch {
		return withCosts(func(id trace.ObjectID, _ units.Bytes) float64 { return unit * float64(1+id%17) })
	}
	plain, tiny := scaled(1), scaled(0x1p-40)
	for _, policy := range []string{"gds", "qilru", "dynqlru", "dynqlru:scale=paper", "dynqlru:h=2", "vgreedy", "dgreedy", "osa"} {
		if l := lane(t, policy, 50_000, replay.CostColumn); l.Pattern(t, plain) != l.Pattern(t, tiny) {
			t.Errorf("%s depends on the unit of cost", policy)
		}
	}
}

// TestSmallChains compares replays with the stationary costs of their Markov chains.
func TestSmallChains(t *testing.T) {
	if testing.Short() {
		t.Skip("replays 24 million requests")
	}
	const requests = 4_000_000
	draw := func(cumulative []float64, sizes []units.Bytes) *trace.Batch {
		random := rand.New(rand.NewPCG(1, 2))
		b := &trace.Batch{Objects: len(sizes), Time: make([]time.Duration, requests)}
		for range requests {
			id, _ := slices.BinarySearch(cumulative, random.Float64())
			b.Object, b.Size = append(b.Object, trace.ObjectID(id)), append(b.Size, sizes[id])
		}
		return b
	}
	three := draw([]float64{0.5, 0.8}, []units.Bytes{1, 1, 1})
	four := draw([]float64{0.26, 0.53, 0.765}, []units.Bytes{51, 100, 50, 50})
	for _, c := range []struct {
		policy   string
		rows     *trace.Batch
		capacity units.Bytes
		want     float64
	}{
		{"lru", three, 2, 0.280714},
		{"qlru:q=0.1", three, 2, 0.274116},
		{"dgreedy:estimator=oracle", four, 100, 0.74},
		{"vgreedy:estimator=oracle", four, 100, 0.73},
		{"osa:estimator=oracle:t=0.1", four, 100, 0.633280},
		{"osa:estimator=oracle:t=0.05", four, 100, 0.557679},
		{"osa:t=0.1", four, 100, 0.633280},
	} {
		l := lane(t, c.policy, c.capacity, replay.CostMiss)
		l.Settings.Warmup.Requests = requests / 2
		if got := *l.Replay(t, c.rows).Cost.Miss; math.Abs(got-c.want) > 0.003 {
			t.Errorf("%s costs %.4f, want %.4f", c.policy, got, c.want)
		}
	}
}

func TestPredictionStandsBesideTheReplay(t *testing.T) {
	rows := tracetest.Zipf(1, 300_000, 2000, 0.8, spread)
	for _, policy := range []string{"qlru", "qilru"} {
		plain := lane(t, policy, 50_000, replay.CostMiss).Replay(t, rows)
		score := lane(t, policy+":predict=on", 50_000, replay.CostMiss).Replay(t, rows)
		if plain.Predicted != nil || plain.Misses != score.Misses {
			t.Errorf("%s: a prediction must be asked for, and change no decision", policy)
		}
		if p, hits := score.Predicted, 1-*score.Cost.Miss; math.Abs(p.HitRatio-hits) > 0.01 || math.Abs(p.MeanOccupancy-50_000) > 1 {
			t.Errorf("%s: predicted %+v, and replayed a hit ratio of %.4f", policy, *p, hits)
		}
	}
}

func TestConformanceOfVariants(t *testing.T) {
	for _, policy := range []string{
		"qlru:fill=on:predict=on", "qilru:beta=0.01:predict=on", "dynqlru:scale=paper:fill=off", "dynqlru:h=1",
		"dgreedy:estimator=oracle", "dgreedy:window=50", "vgreedy:window=20:keep=on", "dgreedy:refresh=100",
		"osa:estimator=oracle:t=0.1", "osa:window=20:keep=on", "osa:window=50", "osa:refresh=100",
	} {
		t.Run(policy, func(t *testing.T) { policytest.Run(t, lane(t, policy, 0, "")) })
	}
}

func TestOnlyOraclesSeeTheFuture(t *testing.T) {
	for policy, want := range map[string]spec.Sight{
		"qilru": spec.WholeTrace, "qilru:beta=1": spec.Online, "osa:estimator=oracle": spec.WholeTrace, "dgreedy": spec.Online,
	} {
		if choice, err := policies.Parse(policy); err != nil || choice.Sight() != want {
			t.Errorf("%s has sight %d (%v), want %d", policy, choice.Sight(), err, want)
		}
	}
}

func TestBadParametersAreRefused(t *testing.T) {
	for _, policy := range []string{"qlru:q=0", "qlru:q=NaN", "qilru:beta=-1", "dgreedy:estimator=count:window=5", "osa:window=5:refresh=5"} {
		choice, err := policies.Parse(policy)
		if err == nil {
			_, err = choice.New(t.Context(), spec.Setup{})
		}
		if !usage.Is(err) {
			t.Errorf("%s gave %v, want a usage error", policy, err)
		}
	}
}
