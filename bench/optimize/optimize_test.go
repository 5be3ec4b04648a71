package optimize

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

var lomaxGaps = generate.Gaps{Law: generate.Lomax, Shape: 2}

func workloadFile(tb testing.TB, name string, w generate.Workload) []string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if _, err := bench.Generate(tb.Context(), w, export.Target{Path: path}); err != nil {
		tb.Fatal(err)
	}
	return []string{path}
}

func spooled(tb testing.TB, files []string) *bench.Trace {
	tb.Helper()
	t, err := bench.Load(tb.Context(), bench.Experiment{Traces: files})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = t.Close() })
	return t
}

func optimized(tb testing.TB, o Settings) *plan.Result {
	tb.Helper()
	r, err := Run(tb.Context(), o)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

// replayPlan saves a result's plan, and replays it under a mean capacity.
func replayPlan(tb testing.TB, t *bench.Trace, r *plan.Result, warmup units.Share) replay.Result {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "plan.json")
	if err := SavePlan(path, &r.Plan); err != nil {
		tb.Fatal(err)
	}
	c, err := t.Run(tb.Context(), bench.Experiment{Plan: path, Policies: []string{"plan"}, Capacity: bench.MeanCapacity, Warmup: units.Span{Share: warmup}, Bounds: bench.NoBounds})
	if err != nil {
		tb.Fatal(err)
	}
	return c.Results[0]
}

func figureOf(tb testing.TB, r *plan.Result, key string) float64 {
	tb.Helper()
	for _, f := range r.Figures {
		if f.Key == key {
			return f.Value
		}
	}
	tb.Fatalf("%s gives no %s", r.Method, key)
	return 0
}

func expectNear(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s = %.7g, want %.7g ± %g", what, got, want, tolerance)
	}
}

func hitsOf(r replay.Result) float64 { return 1 - float64(r.Misses)/float64(r.Requests) }

func TestPlansForThePapersWorkloadReplayAsPredicted(t *testing.T) {
	if testing.Short() {
		t.Skip("it replays 7 million requests")
	}
	trace := spooled(t, workloadFile(t, "lomax.oracleGeneral", generate.Workload{Requests: 1e6, Objects: 10_000, Zipf: 0.8, Gaps: lomaxGaps, Seed: 1}))
	for _, method := range []string{"optimal", "static", "che", "staged", "soft", "fractional", "fair"} {
		r := optimized(t, Settings{Method: method, Described: &Described{Objects: 10_000, Zipf: 0.8, Gaps: lomaxGaps}, Size: new(units.Exactly(1000))})
		got := replayPlan(t, trace, r, 30*units.Percent)
		expectNear(t, method+" hit ratio", hitsOf(got), r.HitRatio, 0.005)
		expectNear(t, method+" occupancy", got.Mean, 1000, 80) // an endless timer also pins what ranked high only at first
		switch method {
		case "optimal":
			expectNear(t, "the optimum", r.HitRatio, 0.603957, 1e-6)
		case "soft", "fractional":
			expectNear(t, method+" utility", got.Partial.Utility, figureOf(t, r, "utility"), 0.005)
		}
	}
}

func TestPlansForARealTraceReplayAsPredicted(t *testing.T) {
	files := []string{tracetest.Shared(t, "traces/access-log/nasa-1995-20k.log.gz")}
	trace := spooled(t, files)
	model, err := trace.Fit(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range []string{"optimal", "che", "staged", "soft", "fractional", "fair"} {
		o := Settings{Method: method, Model: model, Size: new(units.OfFootprint(10 * units.Percent))}
		if method == "staged" {
			o.Model, o.Traces = nil, files
		}
		r := optimized(t, o)
		expectNear(t, method+" hit ratio", hitsOf(replayPlan(t, trace, r, 0)), r.HitRatio, 0.01)
	}
}

func TestOptimizeReferenceValues(t *testing.T) {
	poisson := &Described{Objects: 10_000, Zipf: 0.8}
	for want, o := range map[[2]float64]StagedOptions{
		{342.13, 0.4069}: {}, {565.87, 0.3143}: {Stages: 1, Epsilon: 0.01}, {273.42, 0.4376}: {Stages: 4, Ratio: 3}, {420.11, 0.3710}: {Law: staged.Exponential},
	} {
		r := optimized(t, Settings{Method: "staged", Described: poisson, Size: new(units.Exactly(500)), Staged: o})
		expectNear(t, "first timer", float64(r.Stages[0]), want[0], 0.01)
		expectNear(t, "hit ratio", r.HitRatio, want[1], 1e-4)
	}
	// Two files of rate 1, with room for one, are twice the single file with room for half.
	pair := &Described{Objects: 2, Rate: 2, Gaps: generate.Gaps{Law: generate.Weibull, Shape: 0.7}}
	for method, want := range map[string][3]float64{"soft": {0.767707, 0.634782, 0.326699}, "fractional": {0.707233, 0.542783, 0}} {
		r := optimized(t, Settings{Method: method, Described: pair, Size: new(units.Exactly(1)), Soft: SoftOptions{SlotWidth: 30 * time.Millisecond}})
		expectNear(t, method+" utility", figureOf(t, r, "utility"), want[0], 2e-6)
		expectNear(t, method+" byte hits", figureOf(t, r, "byte_hit_ratio"), want[1], 2e-6)
		expectNear(t, method+" whole hits", r.HitRatio, want[2], 2e-6)
	}
}

// With like objects every one jumps at the same price, and all must share the room that is left.
func TestFairTimersShareTheRoomAmongLikeObjects(t *testing.T) {
	r := optimized(t, Settings{Method: "fair", Described: &Described{Objects: 150}, Size: new(units.Exactly(50))})
	expectNear(t, "loss for each object", (figureOf(t, r, "objective_bound")-figureOf(t, r, "objective"))/150, 0, 0.002)
}

func TestAStagedTimerMayOutlastTheClock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "centuries.csv")
	if err := os.WriteFile(path, []byte("time,key,size\n0,a,10\n2500000000,a,10\n4000000000,a,10\n5000000000,a,10\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r := optimized(t, Settings{Traces: []string{path}, Method: "staged", Size: new(units.Exactly(20))})
	expectNear(t, "hit ratio", r.HitRatio, 0.75, 0)
}

func storedModel(tb testing.TB) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(tracetest.ModuleRoot(tb), "testdata", "stored", "model-1.json"))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// checkSound fails on a result that holds NaN, cannot be saved, or breaks its size.
func checkSound(t *testing.T, r *plan.Result) {
	t.Helper()
	_, err := json.Marshal(r)
	for _, f := range r.Figures {
		if math.IsNaN(f.Value) {
			err = errors.New(f.Key + " is NaN")
		}
	}
	if err = errors.Join(err, r.Validate()); err != nil || r.MeanOccupancy > float64(r.Capacity)*(1+1e-6) {
		t.Errorf("%s by %s holds %g of %d (%v)", r.Method, r.By, r.MeanOccupancy, r.Capacity, err)
	}
}

func TestEveryMethodAtTheLimitsOfSize(t *testing.T) {
	model, err := fit.DecodeModel("model", storedModel(t))
	if err != nil {
		t.Fatal(err)
	}
	for everyHit, o := range map[float64]Settings{1: {Described: &Described{Objects: 50, Zipf: 0.8, Gaps: lomaxGaps}}, 1 - 6.0/400: {Model: model}} {
		for _, o.Method = range Methods() {
			for _, share := range []units.Share{units.Whole, 2 * units.Whole} {
				o.Size = new(units.OfFootprint(share))
				r := optimized(t, o)
				checkSound(t, r)
				expectNear(t, fmt.Sprint(o.Method, " at ", share), r.HitRatio, everyHit, 1e-9)
			}
			o.Size = new(units.Exactly(0))
			switch r, err := Run(t.Context(), o); {
			case o.Method == "fair" && errors.Is(err, soft.ErrInfeasible):
			case o.Method == "line" && err != nil && strings.Contains(err.Error(), "needs a size"):
			case err != nil || r.HitRatio != 0:
				t.Errorf("%s with no room gives %+v, %v", o.Method, r, err)
			default:
				checkSound(t, r)
			}
		}
	}
}

func FuzzModel(f *testing.F) {
	for i := range methods {
		f.Add(storedModel(f), []byte{uint8(97 * i), 0, uint8(12 * i), 0}, uint8(i))
	}
	f.Fuzz(func(t *testing.T, data, edits []byte, method uint8) {
		model, err := fit.DecodeModel("model", tracetest.EditJSON(data, edits))
		if err != nil {
			return
		}
		o := Settings{Method: methods[int(method)%len(methods)].name, Model: model, Size: new(units.OfFootprint(30 * units.Percent))}
		if r, err := Run(t.Context(), o); err == nil {
			checkSound(t, r)
		}
		if model.Trace.Requests < 1e5 {
			var out strings.Builder
			if report, err := bench.GenerateTwin(t.Context(), model, bench.TwinOptions{Requests: 500, Seed: 1}, export.Target{Path: "-", Stdout: &out}); err == nil && report.Rows != 500 {
				t.Errorf("the twin has %d rows", report.Rows)
			}
		}
	})
}

func FuzzDescribedLaw(f *testing.F) {
	for i, text := range []string{
		"poisson", "lomax:shape=1.01", "weibull:shape=0.1", "uniform", "weibull:shape=5", "hyperexponential:cv=4",
		"hyperexponential:weights=0.9/0.1:means=1/100", "lomax:shape=300",
	} {
		f.Add(text, uint8(i), uint8(7))
	}
	f.Fuzz(func(t *testing.T, text string, method, size uint8) {
		d := Described{Objects: 30, Zipf: 0.8}
		if d.Gaps.UnmarshalText([]byte(text)) != nil {
			return
		}
		o := Settings{Method: methods[int(method)%len(methods)].name, Described: &d, Size: new(units.Exactly(units.Bytes(size % 32)))}
		if r, err := Run(t.Context(), o); err == nil {
			checkSound(t, r)
		}
	})
}
