package bench_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// eachCurvePoint visits every point of a curve beside what Run gives at that size.
func eachCurvePoint(t *testing.T, e bench.Experiment, o bench.CurveOptions, visit func(name string, p replay.CurvePoint, want replay.Charges)) {
	t.Helper()
	c, err := bench.Curve(t.Context(), e, o)
	if err != nil {
		t.Fatal(err)
	}
	e.Sizes = nil
	for _, p := range c.Curves[0].Points {
		e.Sizes = append(e.Sizes, p.Size)
	}
	for i, want := range mustRun(t, e).Results {
		curve := c.Curves[i%len(c.Curves)]
		p := curve.Points[i/len(c.Curves)]
		if curve.Name() != want.Name() || p.Capacity != want.Capacity {
			t.Fatalf("got %s at %d, want %s at %d", curve.Name(), p.Capacity, want.Name(), want.Capacity)
		}
		if p.Error == nil && !reflect.DeepEqual(p.Charges, want.Charges) {
			t.Errorf("%s at %s by %s states no error, but has %d misses for %d", curve.Name(), p.Size, p.Method, p.Misses, want.Misses)
		}
		visit(curve.Name(), p, want.Charges)
	}
}

// curveOffBy returns how far a point's miss ratio is from a replay's, and the error that it states.
func curveOffBy(p replay.CurvePoint, want replay.Charges) (gap, stated float64) {
	if p.Error != nil {
		stated = *p.Error.Miss
	}
	return math.Abs(*p.Cost.Miss - *want.Cost.Miss), stated
}

func TestCurveOfAShortTraceIsExact(t *testing.T) {
	e := bench.Experiment{
		Traces: []string{zipfFile(t, 10_000, 1000)}, Policies: []string{"lru", "lru:admit=second-hit", "gds", "belady"},
		Optimize: []replay.Cost{replay.CostMiss, replay.CostHDD}, Warmup: units.Span{Share: 10 * units.Percent}, Bounds: bench.NoBounds,
	}
	eachCurvePoint(t, e, bench.CurveOptions{}, func(name string, p replay.CurvePoint, _ replay.Charges) {
		want := replay.ByReplay
		if name == "lru" && p.Capacity >= 1000 { // the largest object
			want = replay.ByStack
		}
		if p.Method != want || p.Error != nil {
			t.Errorf("%s at %d: by %s with error %v, want exact by %s", name, p.Capacity, p.Method, p.Error, want)
		}
	})
}

func TestCurveStatesTheErrorOfChangedSizes(t *testing.T) {
	var text bytes.Buffer
	for i, id := range tracetest.Zipf(1, 30_000, 3000, 0.8, func(int) units.Bytes { return 1 }).Object {
		fmt.Fprintln(&text, i, id, 100+int(id)%50+i*7919%40)
	}
	e := bench.Experiment{Traces: []string{filepath.Join(t.TempDir(), "resized.tr")}, Policies: []string{"lru"}, Bounds: bench.NoBounds}
	if err := os.WriteFile(e.Traces[0], text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	for o, want := range map[bench.CurveOptions]int{{Budget: 1000}: 11, {Budget: 1000, Exact: true}: 0, {}: 0} {
		estimates := 0
		eachCurvePoint(t, e, o, func(_ string, p replay.CurvePoint, want replay.Charges) {
			if gap, stated := curveOffBy(p, want); p.Error != nil {
				if estimates++; stated == 0 || gap > stated {
					t.Errorf("at %s: off by %.4f, and states %.4f", p.Size, gap, stated)
				}
			}
		})
		if estimates != want {
			t.Errorf("%+v: %d estimates, want %d", o, estimates, want)
		}
	}
}

func TestMiniaturesKeepToTheirStatedError(t *testing.T) {
	e := bench.Experiment{
		Traces: []string{zipfFile(t, 300_000, 60_000)}, Policies: []string{"sieve", "s3fifo", "gds", "belady"},
		Optimize: []replay.Cost{replay.CostMiss}, Warmup: units.Span{Share: 20 * units.Percent}, Bounds: bench.NoBounds,
	}
	estimates, outside := 0, 0
	eachCurvePoint(t, e, bench.CurveOptions{Budget: 100_000}, func(name string, p replay.CurvePoint, want replay.Charges) {
		if p.Method != replay.ByMiniature {
			return
		}
		gap, stated := curveOffBy(p, want)
		if estimates++; gap > stated {
			outside++
		}
		if gap > 0.015 || stated > 0.05 || p.Requests != want.Requests || math.Abs(float64(p.Misses)-*p.Cost.Miss*float64(p.Requests)) > 1 {
			t.Errorf("%s at %s: off by %.4f and states %.4f, with %d misses of %d", name, p.Size, gap, stated, p.Misses, p.Requests)
		}
	})
	if estimates < 16 || outside > estimates/5 {
		t.Errorf("%d of %d estimates lie outside their error", outside, estimates)
	}
}

func TestCurveDoesNotDependOnThreadsOrMemory(t *testing.T) {
	e := bench.Experiment{Traces: []string{zipfFile(t, 60_000, 20_000)}, Policies: []string{"lru", "random"}}
	first, err := bench.Curve(t.Context(), e, bench.CurveOptions{Budget: 30_000})
	if err != nil {
		t.Fatal(err)
	}
	e.Read.Threads, e.Memory = 1, units.MB
	if second, err := bench.Curve(t.Context(), e, bench.CurveOptions{Budget: 30_000}); err != nil || !reflect.DeepEqual(first, second) {
		t.Errorf("the curves differ, or %v", err)
	}
}
