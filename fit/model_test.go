package fit

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// generated returns a workload's requests, with their times cut to multiples of tick.
func generated(t *testing.T, w generate.Workload, tick time.Duration) *trace.Batch {
	t.Helper()
	whole := &trace.Batch{Objects: w.Objects + 1}
	if err := w.Each(t.Context(), func(b *trace.Batch) error {
		for _, at := range b.Time {
			whole.Time = append(whole.Time, at.Truncate(tick))
		}
		whole.Object, whole.Size = append(whole.Object, b.Object...), append(whole.Size, b.Size...)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return whole
}

// modelOf also checks that the model survives being stored, which no NaN would.
func modelOf(t *testing.T, whole *trace.Batch, timed bool) *Model {
	t.Helper()
	m, err := NewModel(t.Context(), func() trace.Stream { return tracetest.Stream(whole, 4096) }, timed)
	if err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(m)
	if err == nil {
		_, err = DecodeModel("model", data)
	}
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestModelRecoversGeneratedTraffic(t *testing.T) {
	for text, want := range map[string]struct {
		law        Fitted // of mean 1
		burstiness Burstiness
	}{
		"poisson":           {Fitted{"exponential", Parameters{"rate": 1}}, Poisson},
		"lomax:shape=2":     {Fitted{"lomax", Parameters{"shape": 2, "scale": 1}}, Bursty},
		"weibull:shape=0.5": {Fitted{"weibull", Parameters{"shape": 0.5, "scale": 0.5}}, Bursty},
		"hyperexponential:weights=0.8/0.2:means=1/21": {
			Fitted{"hyperexponential", Parameters{"weight1": 0.8, "rate1": 5, "rate2": 5.0 / 21}}, Bursty,
		},
	} {
		w := generate.Workload{Requests: 300_000, Objects: 200, Zipf: 0.8, Rate: 10, Seed: 1}
		if err := w.Gaps.UnmarshalText([]byte(text)); err != nil {
			t.Fatal(err)
		}
		for _, tick := range []time.Duration{1, time.Second} {
			t.Run(fmt.Sprint(text, " ", tick), func(t *testing.T) {
				m := modelOf(t, generated(t, w, tick), true)
				best := m.Shape.Gaps[0]
				if best.Name != want.law.Name || !best.Close || m.Burstiness != want.burstiness {
					t.Errorf("the traffic is %s, with the law %+v", m.Burstiness, best)
				}
				nearParameters(t, best.Fitted, want.law.Parameters, 0.03)
				if best.Name == "weibull" {
					near(t, "shape", best.Parameters["shape"], 0.5, 0.01)
				}
				near(t, "Zipf exponent", *m.Popularity.Zipf, 0.8, 0.02)
				near(t, "tick", m.Observed.Clock.Tick, tick.Seconds(), 0)
				near(t, "busy objects", float64(len(m.Objects)), 100, 0)
			})
		}
	}
}

func TestPooledPoissonTrafficIsNotCalledBursty(t *testing.T) {
	m := modelOf(t, generated(t, generate.Workload{Requests: 30_000, Objects: 2000, Zipf: 0.8}, 1), true)
	if findings := strings.Join(m.Findings, " "); m.Burstiness != Poisson || !strings.Contains(findings, "no proof of bursts") {
		t.Errorf("the traffic is %s: %s", m.Burstiness, findings)
	}
}

func TestModelRecoversTheSizeLaw(t *testing.T) {
	for text, want := range map[string]Fitted{
		"4096":                          {"fixed", Parameters{"size": 4096}},
		"lognormal:median=10kB:sigma=1": {"lognormal", Parameters{"median": 1e4, "sigma": 1}},
		"pareto:min=1kB:shape=1.5":      {"pareto", Parameters{"min": 1e3, "shape": 1.5}},
	} {
		w := generate.Workload{Requests: 20_000, Objects: 20_000}
		if err := w.Sizes.UnmarshalText([]byte(text)); err != nil {
			t.Fatal(err)
		}
		got := modelOf(t, generated(t, w, time.Hour), true).Sizes
		if got.Name != want.Name || got.KS > 0.02 {
			t.Errorf("%s gives %+v", text, got)
		}
		nearParameters(t, Fitted{got.Name, got.Parameters}, want.Parameters, 0.04)
	}
}

func TestOddTracesAreExplained(t *testing.T) {
	instant, endless := tracetest.Keys("a b a b a", nil), tracetest.Keys(strings.Repeat("a ", 3000), nil)
	clear(instant.Time)
	random := rand.New(rand.NewPCG(1, 1))
	for i := 1; i < endless.Len(); i++ { // Lomax gaps of shape 0.7
		endless.Time[i] = endless.Time[i-1] + units.FromSeconds(math.Expm1(random.ExpFloat64()/0.7))
	}
	for want, whole := range map[string]*trace.Batch{
		"no object is requested twice": tracetest.Keys("a b c", nil),
		"too few gaps":                 tracetest.Keys("a b a c a", nil),
		"The traffic is periodic":      tracetest.Keys(strings.Repeat("a b c ", 100), nil),
		"the same timestamp":           instant,
		"no finite mean":               endless,
		"counted in requests":          tracetest.Zipf(1, 500, 20, 0.8, func(int) units.Bytes { return 1 }),
	} {
		m := modelOf(t, whole, want != "counted in requests")
		if findings := strings.Join(m.Findings, " "); !strings.Contains(findings, want) {
			t.Errorf("want %q in: %s", want, findings)
		}
		_, byClass := m.ByClass(nil)
		_, byObject := m.ByObject(nil)
		if err := errors.Join(byClass, byObject); (whole == instant) != errors.Is(err, ErrNoTime) || whole != instant && err != nil {
			t.Errorf("%s: the workloads give %v", want, err)
		}
	}
}

func TestAWriteCensorsTheGap(t *testing.T) {
	whole := tracetest.Keys("a a a a", nil)
	whole.Op = []trace.Op{trace.Read, trace.Read, trace.Delete, trace.Read}
	if ended, open := modelOf(t, whole, true).Observed.totals(); ended != (Lengths{1, 1}) || open != (Lengths{2, 0.5}) {
		t.Errorf("ended %+v, open %+v", ended, open)
	}
}

func TestOnlyAChangeAfterARequestIsAnInvalidation(t *testing.T) {
	whole := tracetest.Keys("a a a a a a a", nil)
	whole.Op = []trace.Op{trace.Delete, trace.Read, trace.Write, trace.Delete, trace.Read, trace.Reload, trace.Read}
	if got := modelOf(t, whole, true).Invalidations; got != 2 {
		t.Errorf("%d invalidations, want 2", got)
	}
}

// model-1.json is the fit of a generated trace.
func TestStoredModelStillOpens(t *testing.T) {
	data, err := os.ReadFile(filepath.Join(tracetest.ModuleRoot(t), "testdata", "stored", "model-1.json"))
	if err != nil {
		t.Fatal(err)
	}
	m, err := DecodeModel("model-1.json", data)
	if err != nil {
		t.Fatal(err)
	}
	if m.Trace.Requests != 400 || m.Trace.Objects != 6 || m.Burstiness != Bursty || m.Gaps[0].Name != "weibull" {
		t.Errorf("it reads as %+v", m)
	}
	for want, damage := range map[string][2]string{
		"schema 2":      {`"schema": 1`, `"schema": 2`},
		"do not add up": {`"requests": 400`, `"requests": 401`},
		"cauchy":        {`"weibull"`, `"cauchy"`},
	} {
		_, err := DecodeModel("m.json", []byte(strings.Replace(string(data), damage[0], damage[1], 1)))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "m.json") {
			t.Errorf("got %v, want the file's name and %q", err, want)
		}
	}
}
