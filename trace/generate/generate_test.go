package generate

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func collect(t *testing.T, w Workload) (*Stream, trace.Batch) {
	t.Helper()
	s, all := must(New(w)), trace.Batch{}
	err := trace.Each(t.Context(), s, func(b *trace.Batch) error {
		all.Time, all.Object, all.Size = append(all.Time, b.Time...), append(all.Object, b.Object...), append(all.Size, b.Size...)
		all.Objects = b.Objects
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return s, all
}

// checkLaw compares a sample with a distribution function at 50 of its quantiles.
func checkLaw(t *testing.T, what string, sample []float64, cdf func(float64) float64) {
	t.Helper()
	slices.Sort(sample)
	limit := 2 / math.Sqrt(float64(len(sample))) // Kolmogorov's bound at a level under 0.1%
	for i := len(sample) / 100; i < len(sample); i += len(sample) / 50 {
		if got, want := float64(i)/float64(len(sample)), cdf(sample[i]); math.Abs(got-want) > limit {
			t.Fatalf("%s: %.4f of the sample is below %g, want %.4f", what, got, sample[i], want)
		}
	}
}

// survivals holds each law's survival function at a mean of 1.
var survivals = map[string]func(float64) float64{
	"poisson":           func(x float64) float64 { return math.Exp(-x) },
	"uniform":           func(x float64) float64 { return max(0, 1-x/2) },
	"lomax:shape=3":     func(x float64) float64 { return math.Pow(1+x/2, -3) },
	"weibull:shape=0.5": func(x float64) float64 { return math.Exp(-math.Sqrt(2 * x)) },
	"weibull:shape=2":   func(x float64) float64 { return math.Exp(-x * x * math.Pi / 4) },
	"hyperexponential:weights=9/1:means=1/11": func(x float64) float64 {
		return 0.9*math.Exp(-2*x) + 0.1*math.Exp(-2*x/11)
	},
}

func TestGapsFollowTheirLaw(t *testing.T) {
	for text, survival := range survivals {
		s, all := collect(t, Workload{Requests: 90000, Objects: 2, Zipf: 1, Rate: 30, Gaps: must(ParseGaps(text)), Seed: 1})
		gaps, last := map[uint32][]float64{}, map[uint32]float64{}
		for i, id := range all.Object {
			rank, now := s.Rank(id), all.Time[i].Seconds()
			if before, seen := last[rank]; seen {
				gaps[rank] = append(gaps[rank], now-before)
			}
			last[rank] = now
		}
		for rank, rate := range map[uint32]float64{1: 20, 2: 10} {
			checkLaw(t, text, gaps[rank], func(x float64) float64 { return 1 - survival(x*rate) })
		}
	}
}

func TestProcessesStartInTheirSteadyState(t *testing.T) {
	for text, survival := range survivals {
		law, waits := must(ParseGaps(text)).sampler(rand.New(rand.NewPCG(1, 2))), make([]float64, 50000)
		for i := range waits {
			waits[i] = law.wait()
		}
		checkLaw(t, text, waits, func(x float64) float64 { return quad.Fixed(survival, 0, x, 200, nil, 0) })

		// A process started at a request would run far above its rate at first.
		_, all := collect(t, Workload{Requests: 20000, Objects: 100000, Gaps: must(ParseGaps(text)), Seed: 2})
		if got := all.Time[all.Len()-1].Seconds(); math.Abs(got/20000-1) > 0.04 {
			t.Errorf("%s: the first 20000 requests at 1 a second took %.0f s", text, got)
		}
	}
}

func TestZipfIsExact(t *testing.T) {
	const n, draws = 40, 200000
	for _, exponent := range []float64{0, 0.8, 1, 1 + 1e-12, 2} {
		z, random := newZipf(n, exponent), rand.New(rand.NewPCG(3, 4))
		var counts [n]float64
		for range draws {
			counts[z.draw(random)-1]++
		}
		rate, chi2 := zipfRates(&Workload{Objects: n, Zipf: exponent}), 0.0
		for i, count := range counts {
			chi2 += math.Pow(count-draws*rate(i), 2) / (draws * rate(i))
		}
		if limit := (distuv.ChiSquared{K: n - 1}).Quantile(0.999); chi2 > limit {
			t.Errorf("exponent %g: chi-squared is %.1f, want at most %.1f", exponent, chi2, limit)
		}
	}
}

func TestSizesFollowTheirLaw(t *testing.T) {
	normal := distuv.LogNormal{Mu: math.Log(1e4), Sigma: 1}
	for text, cdf := range map[string]func(float64) float64{
		"uniform:min=1kB:max=3kB":                func(x float64) float64 { return (x - 1000) / 2000 },
		"log-uniform":                            func(x float64) float64 { return math.Log10(x/1000) / 3 },
		"lognormal:sigma=1":                      normal.CDF,
		"lognormal:median=10kB:sigma=1:max=20kB": func(x float64) float64 { return normal.CDF(x) / normal.CDF(2e4) },
		"pareto:min=1MB:shape=1:max=4MB":         func(x float64) float64 { return (1 - 1e6/x) / 0.75 },
	} {
		w, sizes := Workload{Sizes: must(ParseSizes(text)), Seed: 5}, make([]float64, 50000)
		for i := range sizes {
			sizes[i] = float64(w.Size(uint32(i + 1)))
		}
		checkLaw(t, text, sizes, cdf)
	}
	if w := (Workload{Sizes: must(ParseSizes("4KiB"))}); w.Size(7) != 4096 {
		t.Errorf("a fixed size of 4KiB gives %d", w.Size(7))
	}
}

func TestStreamKeepsTheContractOfBatches(t *testing.T) {
	for _, gaps := range []string{"poisson", "lomax"} {
		w := Workload{Requests: 20001, Objects: 5000, Zipf: 0.8, Gaps: must(ParseGaps(gaps)), Sizes: must(ParseSizes("lognormal")), Seed: 7}
		s, all := collect(t, w)
		var next trace.ObjectID
		var bytes, footprint units.Bytes
		for i, id := range all.Object {
			if id > next || all.Size[i] != w.Size(s.Rank(id)) {
				t.Fatalf("%s: row %d has id %d and size %d, after %d objects", gaps, i, id, all.Size[i], next)
			}
			if bytes += all.Size[i]; id == next {
				next, footprint = next+1, footprint+all.Size[i]
			}
		}
		if all.Len() != 20001 || all.Objects != int(next) || all.Time[0] != 0 || !slices.IsSorted(all.Time) {
			t.Errorf("%s: %d rows of %d objects from time %v", gaps, all.Len(), all.Objects, all.Time[0])
		}
		if got := s.Summary(); got.Bytes != bytes || got.Footprint != footprint || got.Objects != int64(next) || got.UnitSize {
			t.Errorf("%s: summary %+v", gaps, got)
		}
		if _, again := collect(t, w); !reflect.DeepEqual(all, again) {
			t.Errorf("%s: one seed gave two traces", gaps)
		}
		w.Seed++
		if _, other := collect(t, w); slices.Equal(all.Object, other.Object) || all.Size[0] == other.Size[0] {
			t.Errorf("%s: two seeds gave one trace", gaps)
		}
	}
}

func TestCatalog(t *testing.T) {
	steady := &Gaps{Law: Weibull, Shape: 1000}
	s, all := collect(t, Workload{Requests: 40000, Catalog: []Object{{Rate: 3, Size: 7}, {Rate: 0}, {Rate: 1, Gaps: steady}}})
	counts, last := map[uint32]float64{}, -1.0
	for i, id := range all.Object {
		rank, now := s.Rank(id), all.Time[i].Seconds()
		counts[rank]++
		if want := map[uint32]units.Bytes{1: 7, 3: 1}[rank]; all.Size[i] != want {
			t.Fatalf("object %d has size %d, want %d", rank, all.Size[i], want)
		}
		if rank == 3 {
			if last >= 0 && math.Abs(now-last-1) > 0.03 {
				t.Fatalf("the steady object has a gap of %g s", now-last)
			}
			last = now
		}
	}
	if math.Abs(counts[1]/counts[3]-3) > 0.06 {
		t.Errorf("rates 3, 0 and 1 gave the counts %v", counts)
	}
}

func TestRefusals(t *testing.T) {
	run := func(w Workload) error {
		s, err := New(w)
		if err != nil {
			return err
		}
		return trace.Each(t.Context(), s, func(*trace.Batch) error { return nil })
	}
	gaps := func(text string) error { return new(Gaps).UnmarshalText([]byte(text)) }
	sizes := func(text string) error { return new(Sizes).UnmarshalText([]byte(text)) }
	for want, err := range map[string]error{
		"0 requests":           run(Workload{Objects: 1}),
		"0 objects":            run(Workload{Requests: 1}),
		"Zipf exponent":        run(Workload{Requests: 1, Objects: 1, Zipf: math.NaN()}),
		"-1 requests a second": run(Workload{Requests: 1, Objects: 1, Rate: -1}),
		"take over 292 years":  run(Workload{Requests: 1e10, Objects: 1}),
		"falls past 292 years": run(Workload{Requests: 10, Objects: 1, Gaps: Gaps{Law: Lomax, Shape: 1.000001}}),
		"sum past 64 bits":     run(Workload{Requests: 2000, Objects: 1, Sizes: must(ParseSizes("8PiB"))}),
		"0 requests a second":  run(Workload{Requests: 1, Catalog: []Object{{}}}),
		"did you mean weibull": gaps("wiebull"),
		"no mean":              gaps("lomax:shape=1"),
		"given twice":          gaps("lomax:shape=2:shape=3"),
		"takes no parameter":   gaps("poisson:shape=2"),
		"as many weights":      gaps("hyperexp:weights=1/2:means=1"),
		"is above max":         sizes("uniform:min=2MB"),
		"from 1 byte":          sizes("0"),
		"is not a size":        sizes("-1"),
	} {
		if !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func FuzzLaws(f *testing.F) {
	for text := range survivals {
		f.Add(text)
	}
	for _, text := range []string{"hyperexp:cv=3", "4KiB", "lognormal:sigma=70:max=1MB", "pareto:shape=1e-300", "uniform:min=1:max=1", ":="} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if g, err := ParseGaps(text); err == nil {
			if again, err := ParseGaps(g.String()); err != nil || !reflect.DeepEqual(g, again) {
				t.Errorf("%q came back as %v, %v", text, again, err)
			}
			if law := g.sampler(rand.New(rand.NewPCG(1, 1))); !(law.gap() >= 0 && law.wait() >= 0) {
				t.Errorf("%q gives a negative gap or NaN", text)
			}
		}
		if s, err := ParseSizes(text); err == nil && (math.IsNaN(s.quantile(0.5)) || s.at(0.1) > s.at(0.9)) {
			t.Errorf("%q has the quantiles %d and %d", text, s.at(0.1), s.at(0.9))
		}
	})
}

func BenchmarkStream(b *testing.B) {
	for _, gaps := range []string{"poisson", "lomax", "weibull"} {
		b.Run(gaps, func(b *testing.B) {
			s := must(New(Workload{Requests: 1e15, Rate: 1e6, Objects: 2e6, Zipf: 0.8, Gaps: must(ParseGaps(gaps)), Sizes: must(ParseSizes("lognormal"))}))
			var batch trace.Batch
			b.ReportAllocs()
			for b.Loop() {
				if err := s.Read(&batch); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)*batchRows/b.Elapsed().Seconds(), "requests/s")
		})
	}
}
