package papers

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/replay"
)

// The reference values below come from an independent implementation. Each row
// has the miss, bytes, time and hdd costs; replays are means over five seeds.

const negliaReferenceRequests = 2_000_000

func negliaNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	t.Logf("%s: %.6f, want %.6f ± %g", what, got, want, tolerance)
	if !(math.Abs(got-want) <= tolerance) {
		t.Fail()
	}
}

func TestNegliaModel(t *testing.T) {
	catalog := negliaStandard()
	if got := fmt.Sprintf("%.9f %d %d %d %v %d", catalog.objects[0].Rate, catalog.objects[0].Size, catalog.objects[1].Size,
		catalog.objects[2].Size, catalog.retrieval[0], catalog.capacity); got != "0.031444933 296575 8795 2608602 97.021385ms 217106384" {
		t.Errorf("the catalogue starts %s", got)
	}
	for c, cost := range replay.Costs() {
		model := catalog.model(cost)
		lower, upper, err := irm.Bounds(model, catalog.capacity)
		if err != nil {
			t.Fatal(err)
		}
		negliaNear(t, "lower bound on "+string(cost), lower, [4]float64{0.357566, 0.710973, 0.472423, 0.590112}[c], 2e-6)
		negliaNear(t, "upper bound on "+string(cost), upper, [4]float64{0.357568, 0.711079, 0.472424, 0.590139}[c], 2e-6)

		paid, bytes := 0.0, 0.0
		for _, o := range model {
			paid, bytes = paid+o.Rate*o.Cost, bytes+o.Rate*float64(o.Size)
		}
		for _, p := range []struct {
			name  string
			admit func(irm.Object) float64
			want  [4]float64
		}{
			{"lru", func(irm.Object) float64 { return 1 }, [4]float64{0.8254, 0.8561, 0.8442, 0.8437}},
			{"qlru", func(irm.Object) float64 { return 0.1 }, [4]float64{0.7712, 0.8006, 0.7892, 0.7888}},
			{"qilru", func(o irm.Object) float64 { return math.Exp(-2 * paid / bytes * float64(o.Size) / o.Cost) }, [4]float64{0.5958, 0.8094, 0.6757, 0.7417}},
		} {
			predicted, err := irm.PredictQLRU(model, catalog.capacity, p.admit)
			if err != nil {
				t.Fatal(err)
			}
			negliaNear(t, "predicted "+string(cost)+" of "+p.name, predicted.Cost, p.want[c], 0.0002)
		}
	}
}

func negliaReference(t *testing.T, requests int64) negliaTraffic {
	t.Helper()
	if testing.Short() {
		t.Skip("replays millions of requests")
	}
	traffic, err := negliaStandard().draw(t.Context(), 1, requests, negliaReferenceRequests)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(traffic.close)
	return traffic
}

func TestNegliaReplays(t *testing.T) {
	traffic := negliaReference(t, negliaReferenceRequests)
	type row struct {
		policy    string
		want      []float64
		tolerance float64
	}
	rows := []row{
		{"lru", []float64{0.825, 0.857, 0.845, 0.844}, 0.005},
		{"qlru:q=0.1", []float64{0.773, 0.803, 0.791, 0.791}, 0.007},
		{"qilru", []float64{0.598, 0.812, 0.676, 0.743}, 0.007},
		{"gds", []float64{0.481, 0.857, 0.606, 0.737}, 0.005},
		{"dynqlru:scale=paper:fill=off", []float64{0.460, 1.000, 0.613, 0.833}, 0.015},
		{"dynqlru:scale=paper", []float64{0.451, 0.845, 0.544, 0.654}, 0.025},
		{"dynqlru", []float64{0.406, 0.753, 0.553, 0.643}, 0.025},
		{"dgreedy:estimator=oracle", []float64{0.358, 0.712, 0.473, 0.591}, 0.005},
		{"dgreedy", []float64{0.359, 0.712, 0.474, 0.591}, 0.005},
		{"vgreedy", []float64{0.682, 0.736, 0.729, 0.764}, 0.007},
		{"osa", []float64{0.376, 0.712, 0.484, 0.603}, 0.007},
		{"dgreedy:window=1000", []float64{0.681}, 0.005},
		{"dgreedy:window=5000", []float64{0.536}, 0.005},
		{"dgreedy:window=10000", []float64{0.485}, 0.005},
		{"dgreedy:window=20000", []float64{0.359}, 0.005},
		{"dgreedy:window=1000:keep=on", []float64{0.367}, 0.005},
	}
	for c, cost := range replay.Costs() {
		var names []string
		for _, r := range rows {
			if c < len(r.want) {
				names = append(names, r.policy)
			}
		}
		shares, err := traffic.shares(t.Context(), cost, names)
		if err != nil {
			t.Fatal(err)
		}
		for i, r := range rows[:len(names)] {
			if r.policy == "dynqlru:scale=paper" && cost == replay.CostBytes {
				r.tolerance = 0.06 // it keeps whatever first filled the cache
			}
			negliaNear(t, string(cost)+" of "+r.policy, shares[i], r.want[c], r.tolerance)
		}
	}
}

// negliaRestarts reads DynqLRU's note.
func negliaRestarts(score replay.Score) int {
	_, count, _ := strings.Cut(strings.Join(score.Notes, ""), ": ")
	n, _ := strconv.Atoi(strings.NewReplacer(",", "", ".", "").Replace(count))
	return n
}

func TestNegliaChangeDetection(t *testing.T) {
	steady, shifted := negliaReference(t, negliaReferenceRequests), negliaReference(t, negliaReferenceRequests+5000)
	for c, cost := range replay.Costs() {
		before, err := steady.run(t.Context(), cost, negliaReferenceRequests/2, 0, "dynqlru:h=1.377", "dynqlru:h=12")
		if err != nil {
			t.Fatal(err)
		}
		after, err := shifted.run(t.Context(), cost, 0, 0, "dynqlru:cusum=on")
		if err != nil {
			t.Fatal(err)
		}
		jumpy, calm, detected := negliaRestarts(before.Scores[0]), negliaRestarts(before.Scores[1]), negliaRestarts(after.Scores[0])
		t.Logf("%s: %d false alarms at h = 1.377 and %d at h = 12; %d alarms by 5000 requests after the shift", cost, jumpy, calm, detected)
		if jumpy <= 500 || calm > 1 || detected <= calm {
			t.Error("want over 500, at most 1, and one more than that")
		}
		for i, want := range [][4]float64{{0.606, 0.819, 0.685, 0.757}, {0.409, 0.754, 0.552, 0.641}} {
			share, _ := before.Scores[i].Cost.Get(cost)
			negliaNear(t, string(cost)+" before the shift", share, want[c], 0.025)
		}
	}
}

func TestNegliaAfterTheShift(t *testing.T) {
	names := []string{"dgreedy", "dgreedy:refresh=0", "dgreedy:refresh=10000", "gds", "dynqlru:cusum=on"}
	out, err := negliaReference(t, 2*negliaReferenceRequests).run(t.Context(), replay.CostMiss, negliaReferenceRequests, 0, names...)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range [][2]float64{{0.430, 0.005}, {0.430, 0.005}, {0.430, 0.005}, {0.489, 0.005}, {0.455, 0.025}} {
		negliaNear(t, names[i], negliaMisses(out.Scores[i].Charges), want[0], want[1])
	}
}
