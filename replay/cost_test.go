package replay_test

import (
	"math"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func TestDiskModel(t *testing.T) {
	model := replay.DefaultCostModel()
	for size, want := range map[units.Bytes]float64{
		0: 0.0005, 1000: 0.007206369, 1e6: 0.013569430, 2e6: 0.019938860, 2e6 + 1: 0.026638866, 1e7: 0.097694299,
	} {
		if got := model.Of(replay.CostHDD, &trace.Batch{Size: []units.Bytes{size}}, 0); math.Abs(got-want) > 1e-9 {
			t.Errorf("%d bytes take %.9f s, want %.9f", size, got, want)
		}
	}
}

func TestRetrievalTimeIsLoggedOrModelled(t *testing.T) {
	model := replay.DefaultCostModel()
	b := &trace.Batch{Size: []units.Bytes{units.MB, units.MB}, Retrieval: []time.Duration{2 * time.Second, trace.NoRetrieval}}
	near(t, "logged", model.Of(replay.CostTime, b, 0), 2)
	near(t, "modelled", model.Of(replay.CostTime, b, 1), 0.06)
}

func TestCostModelRefusesWhatCannotPrice(t *testing.T) {
	for name, spoil := range map[string]func(*replay.CostModel){
		"no bandwidth":    func(m *replay.CostModel) { m.Bandwidth = 0 },
		"no block":        func(m *replay.CostModel) { m.Disk.Block = 0 },
		"endless latency": func(m *replay.CostModel) { m.Latency = units.Forever },
		"NaN":             func(m *replay.CostModel) { m.Disk.ReadSeek = units.Seconds(math.NaN()) },
	} {
		model := replay.DefaultCostModel()
		spoil(&model)
		if err := model.Validate(); !usage.Is(err) {
			t.Errorf("%s: got %v, want a usage error", name, err)
		}
	}
}

func TestWaits(t *testing.T) {
	var w replay.Waits
	for ms := range time.Duration(1000) {
		w.Add((ms + 1) * time.Millisecond)
	}
	got := w.Latency()
	near(t, "mean", float64(got.Mean), 0.5005)
	near(t, "max", float64(got.Max), 1)
	for exact, quantile := range map[float64]units.Seconds{0.5: got.P50, 0.9: got.P90, 0.99: got.P99, 0.999: got.P999} {
		if ratio := float64(quantile) / exact; ratio < 1 || ratio > 1.016 {
			t.Errorf("quantile %v is %v", exact, quantile)
		}
	}
	w.Add(units.Forever)
	near(t, "the longest wait", float64(w.Latency().Max), units.Forever.Seconds())
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9*max(1, math.Abs(want))) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}
