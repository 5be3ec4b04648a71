package bench_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

const secondsInMonth = 730 * 3600

// lomaxObjects are alike, and asked for with Lomax gaps of shape 3. Their hazard
// only falls, so no policy beats the best timer (Ferragut et al. 2016), and an
// LRU of that timer's mean occupancy behaves the same as their number grows.
type lomaxObjects struct {
	count   int
	size    units.Bytes
	meanGap float64
}

func (o lomaxObjects) scale() float64 { return 2 * o.meanGap }

// billAt returns the monthly bill when the share held of the objects is cached.
func (o lomaxObjects) billAt(p advice.Prices, held float64) float64 {
	gigabytes := float64(o.size) / 1e9
	miss := float64(p.Request) + float64(p.Egress)*gigabytes
	return float64(o.count) * (float64(p.Storage)*gigabytes*held + secondsInMonth/o.meanGap*miss*math.Pow(1-held, 1.5))
}

func (o lomaxObjects) heldBy(timer float64) float64 { return 1 - math.Pow(1+timer/o.scale(), -2) }

// bestTimer is the age at which hazard × price of a miss falls to the price of a second's storage.
func (o lomaxObjects) bestTimer(p advice.Prices) float64 {
	gigabytes := float64(o.size) / 1e9
	return 3*(float64(p.Request)+float64(p.Egress)*gigabytes)/(float64(p.Storage)*gigabytes/secondsInMonth) - o.scale()
}

func (o lomaxObjects) bestBill(p advice.Prices) float64 { return o.billAt(p, o.heldBy(o.bestTimer(p))) }

func lomaxTrace(t *testing.T, requests int64, kinds ...lomaxObjects) bench.Experiment {
	t.Helper()
	w := generate.Workload{Requests: requests, Seed: 1}
	if err := w.Gaps.UnmarshalText([]byte("lomax:shape=3")); err != nil {
		t.Fatal(err)
	}
	for _, o := range kinds {
		w.Catalog = append(w.Catalog, slices.Repeat([]generate.Object{{Rate: 1 / o.meanGap, Size: o.size}}, o.count)...)
	}
	path := filepath.Join(t.TempDir(), "lomax.csv")
	if _, err := bench.Generate(t.Context(), w, export.Target{Path: path}); err != nil {
		t.Fatal(err)
	}
	return bench.Experiment{Traces: []string{path}}
}

func advised(t *testing.T, e bench.Experiment, q advice.Question) *advice.Advice {
	t.Helper()
	a, err := bench.Advise(t.Context(), e, q)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func wantWithin[N ~float64](t *testing.T, what string, got N, want, share float64) {
	t.Helper()
	off := float64(got)/want - 1
	t.Logf("%s: %.6g against %.6g (%+.2f%%)", what, float64(got), want, 100*off)
	if !(math.Abs(off) <= share) {
		t.Errorf("%s is off by more than %g", what, share)
	}
}

func TestAdviceLandsOnTheClosedForm(t *testing.T) {
	if testing.Short() {
		t.Skip("a long search")
	}
	o := lomaxObjects{count: 2000, size: units.MB, meanGap: 3600}
	p := advice.Prices{Storage: 60, Request: 1e-5, Egress: 0.09}
	a := advised(t, lomaxTrace(t, 500_000, o), advice.Question{Prices: &p, Policies: []string{"s3fifo", "gds"}})
	best, footprint := o.bestBill(p), float64(o.count)*float64(o.size)
	t.Logf("best: %.0f s, %.0f bytes; chosen: %s at %s, and %s", o.bestTimer(p), o.heldBy(o.bestTimer(p))*footprint, a.Stock.Policy, a.Stock.Size, a.Elastic.Timer)
	wantWithin(t, "the stock bill", a.Stock.Bill.Total, best, 0.01)
	wantWithin(t, "the true bill of its size", o.billAt(p, float64(*a.Stock.Size)/footprint), best, 0.01)
	wantWithin(t, "the elastic bill", a.Elastic.Bill.Total, best, 0.01)
	wantWithin(t, "the true bill of its timer", o.billAt(p, o.heldBy(float64(*a.Elastic.Timer))), best, 0.01)
	wantWithin(t, "the bill at half the size", a.Stock.Halved.Bill.Total, o.billAt(p, float64(*a.Stock.Size)/footprint/2), 0.01)
	if min(o.billAt(p, 0), o.billAt(p, 1)) < 1.05*best || a.Stock.TraceTooShort {
		t.Error("the optimum is too near an end to test the search")
	}
}

func TestClassTimersLandOnTheClosedForm(t *testing.T) {
	if testing.Short() {
		t.Skip("a long search")
	}
	small, large := lomaxObjects{1000, 30 * units.KB, 3600}, lomaxObjects{1000, 100 * units.KB, 3600}
	p := advice.Prices{Storage: 9000, Request: 1e-3}
	a := advised(t, lomaxTrace(t, 500_000, small, large), advice.Question{Prices: &p, Policies: []string{"lru"}, Sizes: []string{"50%"}})
	best := small.bestBill(p) + large.bestBill(p)
	wantWithin(t, "the bill by class", a.ElasticClasses.Bill.Total, best, 0.01)
	if float64(a.Elastic.Bill.Total) < 1.05*best {
		t.Errorf("one timer costs %g, so the classes were not needed", a.Elastic.Bill.Total)
	}
}

func linesTrace(t *testing.T, rows int, line func(i int) string) bench.Experiment {
	t.Helper()
	var text bytes.Buffer
	for i := range rows {
		text.WriteString(line(i) + "\n")
	}
	path := filepath.Join(t.TempDir(), "trace")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return bench.Experiment{Traces: []string{path}}
}

// A request comes every 10 s: 262,800 a month. Every other one is for a new
// object, and the rest loop over 10. All are 2 MB, so LRU needs 40 MB to hit half.
func TestBillsWorkedOut(t *testing.T) {
	key := func(i int) int { return []int{1000 + i, i / 2 % 10}[i%2] }
	p := advice.Prices{Storage: 100, Request: 1e-3, Egress: 0.5, Wait: 0.1}
	const miss = 1e-3 + 0.5*0.002 + 0.1*(0.05+0.02) // the default origin is 50 ms away, at 100 MB/s
	timed := linesTrace(t, 10_000, func(i int) string { return fmt.Sprint(1_700_000_000+10*i, key(i), 2_000_000) })
	fast := linesTrace(t, 10_000, func(i int) string { return fmt.Sprint(1_700_000_000+i, key(i), 2_000_000) })
	bare := linesTrace(t, 10_000, func(i int) string { return fmt.Sprint(key(i)) })
	for name, c := range map[string]struct {
		e bench.Experiment
		q advice.Question
	}{
		"as logged":        {timed, advice.Question{Current: "lru,38MB"}},
		"slowed down":      {fast, advice.Question{Current: "lru,38000000", RequestRate: 0.1}},
		"keys and no more": {bare, advice.Question{Current: "lru,19", RequestRate: 0.1, ObjectSize: 2 * units.MB}},
	} {
		t.Run(name, func(t *testing.T) {
			c.q.Prices, c.q.Policies = &p, []string{"s3fifo"}
			a := advised(t, c.e, c.q)
			wantWithin(t, "no cache", a.NoCache.Bill.Total, 262_800*miss, 0.001)
			wantWithin(t, "its requests", a.NoCache.Bill.Requests, 262.8, 0.001)
			wantWithin(t, "its egress", a.NoCache.Bill.Egress, 262.8, 0.001)
			wantWithin(t, "today's storage", a.Current.Bill.Storage, 3.8, 1e-9)
			wantWithin(t, "today", a.Current.Bill.Total, 3.8+262_800*miss, 0.001)
			wantWithin(t, "the saving", a.Stock.Saving.Monthly, 131_400*miss, 0.001)
			wantWithin(t, "first requests", a.Basis.FirstRequests, 131_400*miss, 0.001)
			// Just over 200 s keeps the loop, and half as many new objects as fit in that time.
			wantWithin(t, "the elastic bytes", a.Elastic.PaidBytes, 2e6*(10+float64(*a.Elastic.Timer)/20), 0.001)
			wantWithin(t, "the timer", *a.Elastic.Timer, 210, 0.05)
			if c := a.ElasticClasses; c.PaidBytes > 0.75*a.Elastic.PaidBytes || *c.Cost.Miss != 0.5 {
				t.Errorf("classes should drop new objects early and keep the loop, but hold %g and miss %g", c.PaidBytes, *c.Cost.Miss)
			}
		})
	}
}

// Half the requests are for one key, so no sample holds its share of them.
func TestTheLoggedRequestRateChangesNoBill(t *testing.T) {
	e := linesTrace(t, 4000, func(i int) string { return fmt.Sprint(1_700_000_000+10*i, i%2*(i%400), 3_000_000) })
	for name, read := range map[string]trace.Options{
		"blocks":         {Ranges: "blocks:1MB"},
		"sample":         {Sample: 50 * units.Percent},
		"blocks, sample": {Ranges: "blocks:1MB", Sample: 50 * units.Percent},
		"blocks, limit":  {Ranges: "blocks:1MB", Limit: 6000},
	} {
		e.Read = read
		q := advice.Question{Policies: []string{"fifo"}, Sizes: []string{"10%"}}
		want := advised(t, e, q).NoCache.Bill.Total
		q.RequestRate = 0.1
		wantWithin(t, name, advised(t, e, q).NoCache.Bill.Total, float64(want), 0.005)
	}
}

// An endless timer and a cache of the footprint both hold the loop, and are billed by different sums.
func TestEqualBillsSaveNothing(t *testing.T) {
	e := linesTrace(t, 2000, func(i int) string { return fmt.Sprint(1_700_000_000+7*i, i%3, 100_000_000) })
	a := advised(t, e, advice.Question{Current: "ttl:t=inf,elastic", Sizes: []string{"100%"}, Policies: []string{"fifo"}})
	for _, saving := range append(a.Stock.Saving.Windows, a.Stock.Saving.Monthly) {
		if saving != 0 {
			t.Errorf("a saving of %g", saving)
		}
	}
}

func zipfTrace(t *testing.T, requests, objects int, change func(b *trace.Batch)) bench.Experiment {
	t.Helper()
	b := tracetest.Zipf(1, requests, objects, 0.7, func(rank int) units.Bytes { return units.Bytes(50_000 + rank*7919%100_000) })
	change(b)
	return linesTrace(t, requests, func(i int) string { return fmt.Sprint(1_700_000_000+i, b.Object[i], int64(b.Size[i])) })
}

func dearStorage() advice.Question {
	return advice.Question{Prices: &advice.Prices{Storage: 60, Egress: 0.09}, Policies: []string{"gds"}}
}

func TestChoicesDoNotSeeTheScoredRequests(t *testing.T) {
	choices := func(change func(*trace.Batch)) (string, advice.Money) {
		a := advised(t, zipfTrace(t, 20_000, 3000, change), dearStorage())
		var timers []units.Seconds
		for _, c := range a.ClassTimers {
			timers = append(timers, c.Timer)
		}
		return fmt.Sprint(a.Stock.Policy, a.Stock.Size, a.Nginx.Policy, a.Nginx.Size, a.Custom.Size, a.Elastic.Timer, timers), a.Stock.Bill.Total
	}
	before, bill := choices(func(*trace.Batch) {})
	after, otherBill := choices(func(b *trace.Batch) {
		for i := 6000; i < b.Len(); i++ {
			b.Object[i] = trace.ObjectID(i)
		}
	})
	if before != after || otherBill < 1.2*bill {
		t.Errorf("chose %s for %g,\nthen %s for %g", before, bill, after, otherBill)
	}
}

func TestAdviceAgreesWithReplayAndWithItself(t *testing.T) {
	e, q := zipfTrace(t, 20_000, 3000, func(*trace.Batch) {}), dearStorage()
	q.Current = "ttl:t=10m,elastic"
	a := advised(t, e, q)
	for _, o := range []advice.Option{a.NoCache, a.Stock, a.Nginx, *a.Custom, a.Elastic, a.ElasticClasses} {
		var sum advice.Money
		for _, w := range o.Saving.Windows {
			sum += w
		}
		if math.Abs(float64(sum/10-o.Saving.Monthly)) > 1e-6 || o.Saving.Monthly != a.Current.Bill.Total-o.Bill.Total {
			t.Errorf("%s: the windows save %v, and the whole %v", o.Policy, o.Saving.Windows, o.Saving.Monthly)
		}
	}

	again := e
	again.Policies, again.Sizes, again.Warmup = []string{a.Nginx.Policy}, []units.Size{units.Exactly(*a.Nginx.Size)}, units.Span{Share: 30 * units.Percent}
	again.Capacity, again.Bounds = bench.MeanCapacity, bench.NoBounds
	c, err := bench.Run(t.Context(), again)
	if err != nil {
		t.Fatal(err)
	}
	wantWithin(t, "nginx's egress", a.Nginx.Bill.Egress, 0.09*float64(c.Results[0].MissedBytes)/1e9*secondsInMonth/13_999, 1e-9)
	if a.Nginx.PaidBytes <= float64(*a.Nginx.Size) {
		t.Error("nginx is not billed for passing its size")
	}

	e.Memory, e.Read.Threads = units.MB, 1
	whole, _ := json.Marshal(a)
	if inWaves, _ := json.Marshal(advised(t, e, q)); len(whole) == 0 || !bytes.Equal(whole, inWaves) {
		t.Error("the advice depends on memory or threads")
	}
}

func TestASampleGivesTheWholeTrafficsBill(t *testing.T) {
	o := lomaxObjects{count: 8000, size: units.MB, meanGap: 3600}
	p := advice.Prices{Storage: 60, Request: 1e-5, Egress: 0.09}
	e := lomaxTrace(t, 300_000, o)
	e.Read.Sample = 10 * units.Percent
	a := advised(t, e, advice.Question{Prices: &p, Policies: []string{"lru"}, Current: "lru,4GB"})
	wantWithin(t, "today", a.Current.Bill.Total, o.billAt(p, 0.5), 0.1)
	wantWithin(t, "stock", a.Stock.Bill.Total, o.bestBill(p), 0.1)
	wantWithin(t, "elastic", a.Elastic.Bill.Total, o.bestBill(p), 0.1)
	wantWithin(t, "nginx", a.Nginx.Bill.Total, o.bestBill(p), 0.1)
}

func TestATargetIsMetAtLeastCost(t *testing.T) {
	o := lomaxObjects{count: 500, size: units.MB, meanGap: 3600}
	p := advice.Prices{Storage: 60} // with no target, no cache would be cheapest
	e, q := lomaxTrace(t, 100_000, o), advice.Question{Prices: &p, Policies: []string{"gds"}}
	if a := advised(t, e, q); a.Stock.Policy != advice.None || *a.Elastic.Timer != 0 {
		t.Errorf("misses are free, yet the advice is %s and %s", a.Stock.Policy, a.Elastic.Policy)
	}
	q.Targets = []advice.Target{{Cost: replay.CostMiss, Most: 10 * units.Percent}}
	a := advised(t, e, q)
	for _, option := range []advice.Option{a.Stock, a.Nginx, *a.Custom, a.Elastic, a.ElasticClasses} {
		wantWithin(t, option.Policy, option.Bill.Total, o.billAt(p, 1-math.Pow(0.1, 1/1.5)), 0.05)
		if !*option.MeetsTargets || *option.Cost.Miss > 0.1 {
			t.Errorf("%s misses %g", option.Policy, *option.Cost.Miss)
		}
	}
}

// The training share holds a third of the objects, so it cannot tell a cache of that size from a larger one.
func TestAShortTraceDoesNotGiveASmallCache(t *testing.T) {
	a := advised(t, zipfTrace(t, 10_000, 10_000, func(*trace.Batch) {}), advice.Question{Current: "lru,100GiB", Policies: []string{"lru"}})
	if *a.Stock.Cost.Miss > *a.Current.Cost.Miss+0.001 || !a.Stock.TraceTooShort || !a.Current.TraceTooShort || !a.Elastic.TraceTooShort {
		t.Errorf("%s misses %g, and an endless cache %g", a.Stock.Size, *a.Stock.Cost.Miss, *a.Current.Cost.Miss)
	}
	for _, want := range []string{"too short to speak for a month", "too short to fill the cache", "too short to fill today's cache", "example prices"} {
		if !strings.Contains(strings.Join(a.Warnings, "\n"), want) {
			t.Errorf("no warning says %q", want)
		}
	}
}

func TestAMisleadingTrainingShareIsCalledOut(t *testing.T) {
	// Nothing is asked for twice until the training share is over. Then one large object is.
	e := linesTrace(t, 2000, func(i int) string {
		if i < 600 {
			return fmt.Sprint(1_700_000_000+i, i+1, 1000)
		}
		return fmt.Sprint(1_700_000_000+i, 0, 50_000_000)
	})
	a := advised(t, e, advice.Question{Policies: []string{"lru"}})
	if a.Stock.Policy != advice.None || a.Hindsight == nil || a.Hindsight.Size < 50*units.MB || !strings.Contains(strings.Join(a.Warnings, ""), "unlike the rest") {
		t.Errorf("chose %s, with hindsight %+v and warnings %q", a.Stock.Policy, a.Hindsight, a.Warnings)
	}
}

func TestATargetBelowTheColdFloorIsExtrapolated(t *testing.T) {
	q := dearStorage()
	q.Targets = []advice.Target{{Cost: replay.CostMiss, Most: 12 * units.Percent}}
	a := advised(t, zipfTrace(t, 30_000, 3000, func(*trace.Batch) {}), q)
	if !strings.Contains(strings.Join(a.Warnings, ""), "no stock cache met the target") {
		t.Error("the training share met the target, so nothing was extrapolated")
	}
	if !*a.Stock.MeetsTargets || *a.Stock.Size >= a.Trace.Footprint {
		t.Errorf("%s of %s misses %g", a.Stock.Size, a.Trace.Footprint, *a.Stock.Cost.Miss)
	}
}
