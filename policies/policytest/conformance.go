package policytest

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// Run is the conformance suite. It checks the case's policy, with its
// parameters and plan, at capacities and on traces of the suite's own.
// The tests measure allocation, so do not run them in parallel with others.
func Run(t *testing.T, c Case) {
	t.Helper()
	ran := 0
	for _, w := range workloads() {
		t.Run(w.name, func(t *testing.T) {
			c := c
			c.Setup.Capacity, c.Setup.Seed, c.Settings.Delay = w.capacity, 7, w.delay
			if c.Policy.UsesCost {
				c.Setup.Cost = w.cost
			}
			c.conform(t, w.trace)
			ran++
		})
	}
	if ran == 0 && !t.Failed() {
		t.Errorf("%s ran on none of the suite's traces", c.Policy.Name)
	}
	t.Run("no allocation per request", c.allocatesNothing)
	t.Run("a large cache takes little memory", c.staysSmall)
}

// conform checks what must hold on any trace.
func (c Case) conform(t *testing.T, whole *trace.Batch) {
	t.Helper()
	p, stream := c.Build(t, whole)
	w := watch(p)
	slow := c.run(t, w.policy(), stream)
	if w.fault != nil {
		t.Error(w.fault)
	}
	if slow.Peak > c.Setup.Capacity {
		t.Errorf("held %d bytes in a cache of %d", slow.Peak, c.Setup.Capacity)
	}
	if misses := int64(strings.Count(string(w.pattern), "m")); slow.Delayed == nil && misses != slow.Misses {
		t.Errorf("the policy missed %d times, and the engine counted %d", misses, slow.Misses)
	}
	for id := range whole.Objects {
		p.Remove(trace.ObjectID(id))
	}
	if p.Used() != 0 {
		t.Errorf("holds %d bytes after every object was removed", p.Used())
	}

	// The same seed gives the same result, also on the policy's fast paths and in
	// other batches. A policy that claims to ignore the seed gets another.
	c.BatchRows = 333
	if !c.Policy.Random {
		c.Setup.Seed++
	}
	if got, want := encoded(t, c.Replay(t, whole)), encoded(t, slow); got != want {
		t.Errorf("a second run differs:\n got %s\nwant %s", got, want)
	}
}

// encoded also fails on NaN, which JSON cannot hold.
func encoded(t *testing.T, s replay.Score) string {
	t.Helper()
	text, err := json.Marshal(s)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func (c Case) allocatesNothing(t *testing.T) {
	// Buffers may still double now and then, so allow one allocation in 2,000 requests.
	const requests, allowed = 120_000, 30
	c.Setup.Capacity, c.BatchRows = 4000, 1000
	whole := tracetest.Zipf(3, requests, 1000, 0.8, smallSizes)
	p, stream, err := c.build(t, whole)
	if _, cannot := errors.AsType[*spec.CannotRunError](err); cannot {
		c.Setup.Capacity = 100
		p, stream = c.Build(t, tracetest.Zipf(3, requests, 1000, 0.8, unitSizes))
	} else if err != nil {
		t.Fatal(err)
	}
	counter := &allocationCounter{Stream: stream, from: requests / 2}
	c.run(t, p, counter)
	if counter.mallocs > allowed {
		t.Errorf("%d allocations in the last %d requests", counter.mallocs, requests/2)
	}
}

// allocationCounter counts the process's allocations from a row of its stream to the end.
type allocationCounter struct {
	trace.Stream
	from    int64
	mallocs uint64
}

func (a *allocationCounter) Read(b *trace.Batch) error {
	err := a.Stream.Read(b)
	if err != nil || b.First == a.from {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		a.mallocs = stats.Mallocs - a.mallocs
	}
	return err
}

func (c Case) staysSmall(t *testing.T) {
	const allowed = 8 << 20
	c.Setup.Capacity = 8 * units.GiB
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	c.Replay(t, tracetest.Keys("a b a c a b d a b c", nil))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > allowed {
		t.Errorf("ten requests allocated %s", units.Bytes(used))
	}
}

type workload struct {
	name     string
	trace    *trace.Batch
	capacity units.Bytes
	cost     replay.Cost
	delay    replay.Delay
}

func unitSizes(int) units.Bytes { return 1 }

func smallSizes(rank int) units.Bytes { return units.Bytes(1 + rank*37%100) }

func workloads() []workload {
	zipf := func(size func(int) units.Bytes) *trace.Batch { return tracetest.Zipf(1, 4000, 300, 0.8, size) }
	random := rand.New(rand.NewPCG(2, 0))
	// vary calls change for each row of a fresh trace.
	vary := func(size func(int) units.Bytes, change func(b *trace.Batch, i int)) *trace.Batch {
		b := zipf(size)
		for i := range b.Len() {
			change(b, i)
		}
		return b
	}
	operations := func(b *trace.Batch, _ int) {
		ops := [10]trace.Op{trace.Reload, trace.Write, trace.Delete}
		b.Op = append(b.Op, ops[random.IntN(len(ops))])
	}
	delay := replay.Delay{Fixed: 20 * time.Second}
	return []workload{
		{name: "unit sizes", trace: zipf(unitSizes), capacity: 40},
		{name: "byte sizes", trace: zipf(smallSizes), capacity: 2000, cost: replay.CostHDD},
		{name: "capacity 0", trace: zipf(unitSizes), capacity: 0},
		{name: "capacity 1", trace: zipf(unitSizes), capacity: 1},
		{name: "the largest capacity", trace: zipf(smallSizes), capacity: units.MaxBytes},
		{name: "sizes from 1 to the capacity", trace: zipf(smallSizes), capacity: 100, cost: replay.CostBytes},
		{name: "objects larger than the cache", trace: zipf(smallSizes), capacity: 60},
		{name: "sizes past 32 bits", capacity: 100 * units.GB, cost: replay.CostTime,
			trace: zipf(func(rank int) units.Bytes { return smallSizes(rank) * 100 * units.MB })},
		{name: "size 0", capacity: 2000, trace: zipf(func(rank int) units.Bytes { return smallSizes(rank) * units.Bytes(rank%3) })},
		{name: "changed sizes", capacity: 2000, trace: vary(smallSizes, func(b *trace.Batch, i int) {
			if random.IntN(4) == 0 {
				b.Size[i] = units.Bytes(random.IntN(50) * random.IntN(50))
			}
		})},
		{name: "cost 0", capacity: 2000, cost: replay.CostColumn, trace: vary(smallSizes, func(b *trace.Batch, i int) {
			b.Cost = append(b.Cost, float64(b.Object[i]%3))
		})},
		{name: "every cost 0", capacity: 2000, cost: replay.CostColumn, trace: vary(smallSizes, func(b *trace.Batch, _ int) {
			b.Cost = append(b.Cost, 0)
		})},
		{name: "one instant", capacity: 40, trace: vary(unitSizes, func(b *trace.Batch, i int) { b.Time[i] = 0 })},
		{name: "writes and deletes", trace: vary(smallSizes, operations), capacity: 2000},
		{name: "writes and deletes at unit size", trace: vary(unitSizes, operations), capacity: 40},
		{name: "fetch delays", trace: vary(smallSizes, operations), capacity: 2000, delay: delay},
		{name: "fetch delays at unit size", trace: zipf(unitSizes), capacity: 40, delay: delay},
	}
}
