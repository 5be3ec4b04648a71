package plot

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace/usage"
)

func TestChartTicks(t *testing.T) {
	for _, c := range []struct {
		axis   Axis
		lo, hi float64
		want   string
	}{
		{Axis{}, 0.1, 0.7, "0.1|0.2|0.3|0.4|0.5|0.6|0.7"},
		{Axis{}, -1.5, 1, "-1.5|-1|-0.5|0|0.5|1"},
		{Axis{}, 0, 1e7, "0|2M|4M|6M|8M|10M"},
		{Axis{Unit: InPercent, FromZero: true}, 0.5, 1, "0%|20%|40%|60%|80%|100%"},
		{Axis{Unit: InBytes, Log: true}, 1e5, 1e9, "100 kB|1 MB|10 MB|100 MB|1 GB"},
		{Axis{Unit: InSeconds, Log: true}, 0.1, 4000, "100 ms|1 s|10 s|1 min|10 min|1 h"},
		{Axis{Unit: InSeconds}, 0, 86400, "0|5 h|10 h|15 h|20 h"},
		{Axis{Log: true}, 1, 50, "1|2|5|10|20|50"},
		{Axis{Log: true}, 1e-6, 1e-2, "1e-6|1e-5|0.0001|0.001|0.01"},
		{Axis{Log: true}, 3, 4, "3|3.2|3.4|3.6|3.8|4"},
		{Axis{Names: []string{"miss", "bytes"}}, 0, 1, "miss|bytes"},
	} {
		var labels []string
		for _, tick := range newScale(c.axis, []float64{c.lo, c.hi}).ticks {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, "|"); got != c.want {
			t.Errorf("%+v from %g to %g: ticks %s, want %s", c.axis, c.lo, c.hi, got, c.want)
		}
	}
}

func FuzzChartScale(f *testing.F) {
	for _, seed := range [][2]float64{{0, 0}, {1, 1}, {-5, -5}, {1e-299, 1e299}, {-1e299, 1e299}, {5e-324, 0}, {1, 1 + 1e-15}} {
		f.Add(seed[0], seed[1], true, string(InSeconds))
		f.Add(seed[0], seed[1], false, string(InNumbers))
	}
	f.Fuzz(func(t *testing.T, a, b float64, log bool, unit string) {
		axis := Axis{Log: log, Unit: Unit(unit)}
		if !axis.holds(a) || !axis.holds(b) {
			return
		}
		s := newScale(axis, []float64{a, b})
		places := []float64{s.place(a), s.place(b)}
		for _, tick := range s.ticks {
			places = append(places, tick.at)
		}
		for _, at := range places {
			if !(at > -1e-6 && at < 1+1e-6) || len(s.ticks) < 2 {
				t.Fatalf("places %v with %d ticks", places, len(s.ticks))
			}
		}
	})
}

func TestChartLeavesGapsForWhatAnAxisCannotHold(t *testing.T) {
	chart := Chart{Y: Axis{Log: true}}
	chart.Add("a", Line, []float64{1, 2, 3, 4, 5, 6, 7, math.Inf(1)}, []float64{1, 2, 0, 3, math.NaN(), -1, 4, 5})
	runs := chart.layout().series[0].runs
	if len(runs) != 3 || len(runs[0]) != 2 || len(runs[1]) != 1 || len(runs[2]) != 1 {
		t.Errorf("runs %v, want lengths 2, 1, 1", runs)
	}
}

func TestChartJSONHasNullForNaN(t *testing.T) {
	got, err := json.Marshal(Series{Name: "a", Style: Steps, Points: []Point{{1, math.NaN()}, {math.Inf(-1), 0.5}}})
	if want := `{"name":"a","style":"steps","points":[[1,null],[null,0.5]]}`; err != nil || string(got) != want {
		t.Errorf("got %s (%v), want %s", got, err, want)
	}
}

func awkwardCharts() []Chart {
	const hostile = "<script>&\x1b[2J\xff"
	return []Chart{
		{},
		{Title: hostile, X: Axis{Label: hostile, Log: true}, Y: Axis{Names: []string{hostile}}, Series: []Series{{Name: hostile}}},
		{Y: Axis{Log: true}, Series: []Series{{Name: "one", Style: Steps, Points: []Point{{0, 5}}}}},
		{Y: Axis{Log: true}, Series: []Series{{Style: Dashed, Points: []Point{{1, 0}, {2, math.NaN()}}}}},
	}
}

func TestSaveCharts(t *testing.T) {
	save := func(name string) []byte {
		path := filepath.Join(t.TempDir(), name)
		if err := Save(path, awkwardCharts()...); err != nil {
			t.Fatal(err)
		}
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	svg := save("a.svg")
	if err := xml.Unmarshal(svg, new(struct{})); err != nil || bytes.Contains(svg, []byte("<script")) || bytes.Contains(svg, []byte("NaN")) {
		t.Errorf("the SVG is not clean XML (%v):\n%s", err, svg)
	}
	if size, err := png.DecodeConfig(bytes.NewReader(save("a.PNG"))); err != nil || size.Width != 1800 {
		t.Errorf("PNG of width %d (%v), want 1800", size.Width, err)
	}
	if err := Save(filepath.Join(t.TempDir(), "a.gif")); !usage.Is(err) {
		t.Errorf("a GIF gave %v, want a usage error", err)
	}
}

func TestWriteChart(t *testing.T) {
	chart := Chart{Title: "Misses", X: Axis{Unit: InBytes, Log: true}, Y: Axis{Unit: InPercent, FromZero: true}}
	chart.Add("lru", Line, []float64{1e6, 1e9}, []float64{1, 0})
	var out strings.Builder
	for _, c := range append([]Chart{chart}, awkwardCharts()...) {
		if err := Write(&out, c); err != nil {
			t.Fatal(err)
		}
	}
	for _, want := range []string{"Misses\n100% ┤  *\n", "nothing to draw", "..*\n     └", " 10 MB ", "* lru\n"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
	if strings.Contains(out.String(), "\x1b") {
		t.Error("an escape sequence reached the terminal")
	}
}
