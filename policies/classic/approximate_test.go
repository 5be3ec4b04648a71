package classic

import (
	"math"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// build returns an empty cache with room for ids below 100,000.
func build[P replay.Policy](t *testing.T, policy spec.Policy, capacity units.Bytes, seed uint64, params ...string) P {
	t.Helper()
	args, err := spec.ParseArgs(policy.Params, params)
	if err != nil {
		t.Fatal(err)
	}
	p, err := policy.New(t.Context(), spec.Setup{Args: args, Capacity: capacity, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	p.Grow(100_000)
	return p.(P)
}

// ask requests the objects in turn, and returns the number of hits.
func ask(p replay.Policy, size units.Bytes, ids ...int) (hits int) {
	for _, id := range ids {
		if r := (&replay.Request{Object: trace.ObjectID(id), Size: size}); p.Lookup(r) {
			hits++
		} else {
			p.Admit(r)
		}
	}
	return hits
}

func TestRandomEvictsUniformly(t *testing.T) {
	var evicted [4]float64
	c := build[*random](t, randomSpec, 4, 1)
	for range 4000 {
		ask(c, 1, 0, 1, 2, 3, 4)
		for id := range trace.ObjectID(5) {
			if !c.Holds(id) {
				evicted[id]++
			}
			c.Remove(id)
		}
	}
	for id, count := range evicted {
		if math.Abs(count-1000) > 100 {
			t.Errorf("object %d went %g times in 4000", id, count)
		}
	}
}

func TestHyperbolicEvictsTheLowestRate(t *testing.T) {
	// Rates at the last request: 3/10 for 0, 2/7 for 1, 4/5 for 2 and 1/1 for 3. LRU would evict 0, and LFU 3.
	c := build[*hyperbolic](t, hyperbolicSpec, 4, 1)
	if ask(c, 1, 0, 0, 0, 1, 1, 2, 2, 2, 2, 3, 4); c.Holds(1) {
		t.Error("the object with the lowest rate is still cached")
	}
}

func TestHyperbolicEqualsItsPlainForm(t *testing.T) {
	type entry struct{ id, since, requests int }
	const capacity = 100
	var plain []entry
	c := build[*hyperbolic](t, hyperbolicSpec, capacity, 1)
	c.now = (1<<40 - 5000) << requestBits // the clock wraps on the way
	dice, traffic := c.dice, resident.NewDice(2)
	for now := range 10_000 {
		id := traffic.Below(1 + traffic.Below(500))
		at := slices.IndexFunc(plain, func(e entry) bool { return e.id == id })
		if c.Holds(trace.ObjectID(id)) != (at >= 0) {
			t.Fatalf("request %d: the two differ on object %d", now, id)
		}
		if ask(c, 1, id); at >= 0 {
			plain[at].requests++
			continue
		}
		if len(plain) == capacity {
			victim, most := 0, -1.0
			for range c.samples {
				i := dice.Below(capacity)
				if wait := float64(now-plain[i].since) / float64(plain[i].requests); wait > most || wait == most && i > victim {
					victim, most = i, wait
				}
			}
			plain[victim], plain = plain[capacity-1], plain[:capacity-1]
		}
		plain = append(plain, entry{id, now, 1})
	}

	hot := trace.ObjectID(plain[0].id)
	*c.Find(hot) |= mostRequests
	before := *c.Find(hot)
	if ask(c, 1, int(hot)); *c.Find(hot) != before {
		t.Error("a full count of requests ran over into the time of admission")
	}
}

func TestLeCaRLearnsFromRegret(t *testing.T) {
	c := build[*lecar](t, lecarSpec, 100, 1)
	c.regret(lruHistory, 100)
	if want := 1 / (1 + math.Exp(0.45*0.005)); math.Abs(c.lruWeight-want) > 1e-9 {
		t.Errorf("LRU's weight is %g after a regret as old as the capacity, want %g", c.lruWeight, want)
	}

	// A hot set amid a scan punishes LRU; a hot set that moves punishes LFU.
	c, dice := build[*lecar](t, lecarSpec, 100, 1), resident.NewDice(1)
	for i := range 30_000 {
		ask(c, 1, dice.Below(70), 100+i)
	}
	if c.lruWeight > 0.1 {
		t.Errorf("LRU's weight is %g amid a scan", c.lruWeight)
	}
	for i := range 60_000 {
		ask(c, 1, 40_000+i/20+dice.Below(70))
	}
	if c.lruWeight < 0.9 {
		t.Errorf("LRU's weight is %g while the hot set moves", c.lruWeight)
	}
}

func TestSketchCountsCapsAndHalves(t *testing.T) {
	const objects = 4096
	s, exact := newSketch(objects), 0
	for id := range trace.ObjectID(objects) {
		for range id % 20 {
			s.add(id)
		}
	}
	var before [objects]uint64
	for id := range trace.ObjectID(objects) {
		before[id] = s.estimate(id)
		if count := uint64(min(id%20, 15)); before[id] < count {
			t.Fatalf("object %d has estimate %d, below its count %d", id, before[id], count)
		} else if before[id] == count {
			exact++
		}
	}
	if exact < objects*99/100 {
		t.Errorf("only %d of %d estimates are exact", exact, objects)
	}
	s.halve()
	for id := range trace.ObjectID(objects) {
		if got := s.estimate(id); got != before[id]/2 {
			t.Fatalf("object %d went from %d to %d", id, before[id], got)
		}
	}
}

func TestWTinyLFUAdmitsOnlyTheMoreFrequent(t *testing.T) {
	for _, size := range []units.Bytes{1, 1000} {
		c := build[*wtinylfu](t, wtinylfuSpec, 100*size, 1)
		for id := range 100 {
			ask(c, size, id)
		}
		// Object 0 is promoted, so 1 is next to go, but not for 99 or 200, which only tie with it.
		if ask(c, size, 0, 200, 201); !c.Holds(1) || c.Holds(99) || c.Holds(200) || c.lists.Of(0) != protected {
			t.Errorf("size %d: a tie displaced a resident", size)
		}
		if ask(c, size, 200, 202); c.Holds(1) || c.lists.Of(200) != probation {
			t.Errorf("size %d: a second request did not win a place", size)
		}
		for c.tally < 999 {
			ask(c, size, 2+int(c.tally)%90)
		}
		before := c.sketch.estimate(0)
		if ask(c, size, 5); c.tally != 500 || before != 2 || c.sketch.estimate(0) != 1 {
			t.Errorf("size %d: tally %d and estimate %d to %d after 10 requests an object", size, c.tally, before, c.sketch.estimate(0))
		}
		if got := c.lists.Len(protected); got != 79 {
			t.Errorf("size %d: %d objects are protected, want 80%% of 99", size, got)
		}
	}
}

func TestAgeClassCountsDoublings(t *testing.T) {
	for sum := range 2 * ageBins {
		want := uint8(0)
		for age := sum; age < ageBins && want < 15; age *= 2 {
			want++
		}
		if got := ageClass(sum); got != want {
			t.Fatalf("ages that sum to %d have class %d, want %d", sum, got, want)
		}
	}
}

func TestHitDensityIsHitsOverLifetime(t *testing.T) {
	// 30 stays end in a hit in the second bin, and 10 in an eviction in the fourth.
	table := newAgeTable()
	table.reach(4 << 10)
	table.events[1][3].hits, table.events[3][3].evictions = 30, 10
	table.rebuild(40)
	for age, want := range []float64{30.0 / (30*2 + 10*4), 30.0 / (30*1 + 10*3), 0, 0, 0} {
		if got := float64(table.density[age][3]); math.Abs(got-want) > 1e-6 {
			t.Errorf("age %d has density %g, want %g", age, got, want)
		}
	}
}

func TestRetuningKeepsEveryEventAtItsAge(t *testing.T) {
	for residents, shift := range map[float64]uint8{100: 1, 12_000: 6, 1e6: 13} {
		table := newAgeTable()
		table.reach(1 << 40)
		table.events[9][0].hits, table.events[312][1].hits, table.events[ageBins-1][1].hits = 8, 4, 2
		table.residents, table.residentsWeight = residents, 1
		table.retune()
		var near, far float64
		for age := range table.events {
			if far += table.events[age][1].hits; age >= table.bin(9<<10) && age <= table.bin(10<<10-1) {
				near += table.events[age][0].hits
			}
		}
		if table.shift != shift || near != 8 || far != 6 {
			t.Errorf("%g residents: shift %d with %g and %g hits, want %d with 8 and 6", residents, table.shift, near, far, shift)
		}
	}
}

func TestLHDLearnsALoop(t *testing.T) {
	// The initial ranks favour young objects, which is the worst rule for a loop.
	const objects, capacity = 30_000, 15_000
	c := build[*lhd](t, lhdSpec, capacity, 1)
	var hits [4]float64
	for i := range len(hits) * lhdPeriod {
		hits[i/lhdPeriod] += float64(ask(c, 1, i%objects)) / lhdPeriod
	}
	if hits[0] > 0.1 || hits[3] < 0.4 {
		t.Errorf("hit ratios by period are %.3f, want them to rise from near 0 to near 0.5", hits)
	}
}

func TestLHDEvictsTheLargerOfEquals(t *testing.T) {
	c := build[*lhd](t, lhdSpec, 60, 1)
	ask(c, 10, 0)
	ask(c, 50, 1)
	if ask(c, 10, 2); !c.Holds(0) || c.Holds(1) {
		t.Error("the larger object is still cached")
	}
}

func TestAdaptSizeAdmitsBySize(t *testing.T) {
	c := build[*adaptSize](t, adaptSizeSpec, units.TB, 1)
	for id := range 10_000 {
		ask(c, 32768, id)
	}
	if share := float64(c.Used()) / 32768 / 10_000; math.Abs(share-1/math.E) > 0.02 {
		t.Errorf("admitted %g of the objects of size c, want 1/e", share)
	}
}

func TestAdaptSizeTunesAsItsModelPredicts(t *testing.T) {
	// The small objects just fit, and each large one would push out a tenth of them.
	const small, large, interval = 1000, 1000, 20_000
	c, dice := build[*adaptSize](t, adaptSizeSpec, 101*small, 1, "interval=20000"), resident.NewDice(1)
	run := func() (hits float64) {
		for range interval / 2 {
			hits += float64(ask(c, 100, dice.Below(small)) + ask(c, 10_000, small+dice.Below(large)))
		}
		return hits / interval
	}
	untuned := run()
	run()
	tuned, predicted := run(), c.model.hits(c.c, float64(c.capacity))/interval
	if untuned > 0.05 || tuned < 0.49 || math.Abs(tuned-predicted) > 0.03 {
		t.Errorf("hit ratio %.3f untuned and %.3f with c = %g, predicted %.3f; want near 0 and near 0.5", untuned, tuned, c.c, predicted)
	}
}
