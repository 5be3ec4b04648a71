package trees

import (
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// zipfStar is a root over some leaves, or a lone cache, with rates of rank^−0.8 in another order at each leaf.
func zipfStar(leaves, objects int, size units.Bytes, delay time.Duration) *Tree {
	t, c := new(Tree), Cache{Name: "root", Size: units.Exactly(size), Delay: delay}
	if leaves > 0 {
		t.Caches, c.Parent = append(t.Caches, c), c.Name
	}
	for n := range max(leaves, 1) {
		c.Name, c.Rates = fmt.Sprint(n), nil
		for i := range objects {
			c.Rates = append(c.Rates, math.Pow(float64(([]int{1, 37, 61}[n]*i+11*n)%objects+1), -0.8))
		}
		t.Caches = append(t.Caches, c)
	}
	return t
}

func mustRunTree(tb testing.TB, e Experiment) *tree.Comparison {
	tb.Helper()
	c, err := Run(tb.Context(), e)
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func treeFigure(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if t.Logf("%s: %.5f", what, got); !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.5f, want %.5f ± %.2g", what, got, want, tolerance)
	}
}

// referenceRequests is how many requests a reference case replays.
func referenceRequests(t *testing.T) int64 {
	t.Helper()
	if testing.Short() {
		t.Skip("it replays millions of requests")
	}
	if os.Getenv("CACHECOST_SLOW") == "1" {
		return 2_000_000
	}
	return 600_000
}

// The reference figures here and below are a separate implementation's.
func TestTreeR10(t *testing.T) {
	for delay, blind := range map[time.Duration]float64{time.Second: 0.283098, 4 * time.Second: 0.240683} {
		c := mustRunTree(t, Experiment{
			Tree: zipfStar(0, 100, 10, delay), Requests: referenceRequests(t), Capacity: bench.MeanCapacity, Policies: []string{"ttl-min", "ttl-min:delay=ignore"},
		})
		treeFigure(t, "predicted utility", *c.Predicted.Utility, -14.362120, 1e-4)
		treeFigure(t, "predicted delay-blind hit ratio", *c.Predicted.IgnoringDelay.HitRatio, blind, 1e-5)
		treeFigure(t, "utility", *c.Results[0].Utility, -14.362120, 0.005*14.36)
		treeFigure(t, "hit ratio", c.Results[0].HitRatio, 0.306071, 0.003)
		treeFigure(t, "delay-blind hit ratio", c.Results[1].HitRatio, blind, 0.003)
	}
}

func TestTreeR11(t *testing.T) {
	for _, want := range []struct {
		delay             time.Duration
		chain, blindChain float64
		soft, hard        []float64
	}{
		{0, -29.016, -29.016, []float64{-29.03, -29.03}, []float64{-31.64, -29.05, -35.16, -35.40, -33.72}},
		{time.Second, -29.005, -31.790, []float64{-29.09, -31.90}, []float64{-31.60, -29.09, -31.96, -32.33, -32.25}},
		{4 * time.Second, -28.949, -37.879, []float64{-28.96, -37.92}, []float64{-31.65, -29.03, -32.96, -33.58, -33.68}},
	} {
		t.Run(want.delay.String(), func(t *testing.T) {
			e := Experiment{Tree: zipfStar(2, 100, 5, want.delay), Requests: referenceRequests(t), Solve: hierarchy.Options{Starts: 1}}
			e.Policies = []string{"ttl-min", "ttl-min-extend", "lru", "fifo", "random"}
			hard := mustRunTree(t, e)
			e.Policies, e.Capacity = []string{"ttl-min", "ttl-min:delay=ignore"}, bench.MeanCapacity
			soft := mustRunTree(t, e)

			optimum := *hard.Predicted.Utility
			treeFigure(t, "chain", optimum, want.chain, -0.003*want.chain)
			if want.delay > 0 {
				treeFigure(t, "delay-blind chain", *hard.Predicted.IgnoringDelay.Utility, want.blindChain, -0.003*want.blindChain)
			}
			// The tolerance is 0.5% on two million requests, and noise goes as one over the root of their number.
			tolerance := 0.005 * math.Sqrt(2e6/float64(e.Requests))
			utilities := slices.Concat(want.hard, want.soft)
			for i, r := range slices.Concat(hard.Results, soft.Results) {
				treeFigure(t, fmt.Sprintf("%s (mean capacity: %t)", r.Policy, r.MeanCapacity), *r.Utility, utilities[i], -tolerance*utilities[i])
			}
			treeFigure(t, "loss of ttl-min", *hard.Results[0].Utility/optimum-1, 0.095, 0.015)
			treeFigure(t, "loss of ttl-min-extend", *hard.Results[1].Utility/optimum-1, 0, 0.01)
			for _, baseline := range hard.Results[2:] {
				if want.delay == 4*time.Second && *soft.Results[1].Utility >= *baseline.Utility {
					t.Errorf("the delay-blind timers beat %s", baseline.Policy)
				}
			}
		})
	}
}

// With CACHECOST_SLOW=1 three networks are trained in full. Otherwise the stored one stands for them.
func TestTreeNetworkBeatsLRUAndNearsTheOptimum(t *testing.T) {
	referenceRequests(t)
	e := Experiment{Tree: zipfStar(2, 30, 4, 2*time.Second), Requests: 500_000, Policies: []string{"ttl-min", "lru"}}
	exact := mustRunTree(t, e)
	optimum, lru := *exact.Results[0].Utility, *exact.Results[1].Utility

	e.Policies, e.Solve.Solver = e.Policies[:1], hierarchy.GNN
	utility := func(e Experiment) float64 { return *mustRunTree(t, e).Results[0].Utility }
	var trained []float64
	if os.Getenv("CACHECOST_SLOW") == "1" {
		for e.Seed = range uint64(3) {
			trained = append(trained, utility(e))
		}
	} else {
		stored := e
		stored.Weights = "../../testdata/stored/tree-weights-1.json"
		trained = append(trained, utility(stored))
	}
	e.Training.Steps = -1
	slices.Sort(trained)
	median, untrained := trained[len(trained)/2], utility(e)
	t.Logf("optimum under ttl-min %.3f, lru %.3f, untrained %.3f, trained %.3f", optimum, lru, untrained, trained)
	if median <= lru || median < 1.03*optimum || untrained >= lru {
		t.Error("the network must go from below LRU to above it, and to within 3% of the optimum")
	}
}

// BenchmarkTreeSolveAgainstReplay sets the scalable solver, on 100 caches and
// 10,000 objects, beside a replay of 20 million requests under LRU. The replay's
// time leaves out making them. The solver may take up to 10 times as long.
func BenchmarkTreeSolveAgainstReplay(b *testing.B) {
	wide := &Tree{Generate: &Workload{Objects: 10_000, Zipf: 0.8, Rate: 10, Shuffle: true}}
	for k := range 100 {
		c := Cache{Name: fmt.Sprint(k), Size: units.Exactly(100), Delay: time.Second}
		if k > 0 {
			c.Parent = fmt.Sprint((k - 1) / 9 % 10) // a root, 9 shields, and 90 edges
		}
		if k > 90 {
			c.Parent = fmt.Sprint(k - 90)
		}
		wide.Caches = append(wide.Caches, c)
	}
	r, err := newRun(Experiment{Tree: wide, Requests: 20_000_000, Policies: []string{"lru"}})
	if err != nil {
		b.Fatal(err)
	}
	timed := func(step func() error) float64 {
		start := time.Now()
		if err := step(); err != nil {
			b.Fatal(err)
		}
		return time.Since(start).Seconds()
	}
	timed(func() error { return r.loadDemand(b.Context()) })
	timed(func() error {
		spool, err := trace.NewSpool(b.Context(), r.demand.open(), units.GiB)
		if err == nil {
			r.demand.open = spool.Stream
			b.Cleanup(func() { _ = spool.Close() })
		}
		return err
	})
	var solving, replaying float64
	for b.Loop() {
		solving += timed(func() error { return r.solve(b.Context()) })
		replaying += timed(func() error { return r.replayRows(b.Context()) })
	}
	b.ReportMetric(solving/float64(b.N), "solve-s/op")
	b.ReportMetric(replaying/float64(b.N), "replay-s/op")
	b.ReportMetric(solving/replaying, "solve/replay")
}
