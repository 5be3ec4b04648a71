package papers

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
)

func init() {
	register(
		Experiment{Name: "goseling-shares", Paper: "goseling", Title: "The share of a file to hold as it ages (Figure 2)", run: goselingShares},
		Experiment{Name: "goseling-shapes", Paper: "goseling", Title: "Utility against the burstiness of requests (Figure 3)", run: goselingShapes},
		Experiment{Name: "goseling-fairness", Paper: "goseling", Title: "Utility of a slow and a fast file as fairness grows (Table I)", run: goselingFairness},
		Experiment{Name: "goseling-theorem", Paper: "goseling", Title: "A hazard that rises and falls (a counterexample to Theorem 2)", run: goselingTheorem},
	)
}

const goselingSlots, goselingWidth = 100, 0.03

var goselingPolicies = [3]soft.Policy{soft.TTL, soft.Fractional, soft.Soft}

// goselingSolve solves each policy for three files of size 1 with Weibull gaps, and room for half of them.
func goselingSolve(ctx context.Context, shape float64, alpha soft.Alpha, rates [3]float64) (found [3]soft.Solution, err error) {
	grid, err := soft.EvenGrid(goselingSlots, goselingWidth)
	if err != nil {
		return found, err
	}
	p := soft.Problem{Capacity: 1.5, Alpha: alpha}
	for _, rate := range rates {
		law, err := fit.WithRate(fit.Weibull{Shape: shape, Scale: 1}, rate)
		if err != nil {
			return found, err
		}
		p.Files = append(p.Files, soft.File{Copies: 1, Rate: rate, Size: 1, Slots: grid.Slots(law)})
	}
	for i := 0; i < len(found) && err == nil; i++ {
		p.Policy = goselingPolicies[i]
		found[i], err = soft.Solve(ctx, p)
	}
	return found, err
}

func goselingShares(ctx context.Context, _ Settings) (Result, error) {
	found, err := goselingSolve(ctx, 0.7, 0, [3]float64{1, 1, 1})
	if err != nil {
		return Result{}, err
	}
	table := numericTable("Three files with rate 1, Weibull shape 0.7, capacity 1.5", "policy", "utility (square root)", "byte hit ratio", "whole hits", "partial hits")
	table.Notes = []string{"Soft-TTL leads only on a concave utility. It finds fewer bytes than TTL, and sends more requests to the origin."}
	chart := plot.Chart{Title: "Share held of the first file", X: plot.Axis{Label: "age", Unit: plot.InSeconds}, Y: plot.Axis{Label: "share", FromZero: true}}
	var ages []float64
	for k := range goselingSlots + 1 {
		ages = append(ages, float64(k)*goselingWidth)
	}
	for i, f := range found {
		name := string(goselingPolicies[i])
		table.Rows = append(table.Rows, append([]string{name}, fourPlaces(f.Utility, f.ByteHitRatio, f.HitRatio, f.PartialRatio)...))
		shares := f.Files[0].Shares
		chart.Add(name, plot.Steps, append(ages, 3.5), append(shares, shares[goselingSlots]))
	}
	timers := [3]int{}
	for i, f := range found[0].Files {
		for _, share := range f.Shares {
			timers[i] += int(share)
		}
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("order by utility", "soft > fractional > TTL", fmt.Sprintf("%.4f, %.4f, %.4f", found[2].Utility, found[1].Utility, found[0].Utility),
			found[2].Utility > found[1].Utility && found[1].Utility > found[0].Utility, "The order differs in this setting."),
		claim("TTL timers of like files", "equal, by symmetry", fmt.Sprintf("%d, %d and %d slots", timers[0], timers[1], timers[2]),
			timers[0] == timers[1] && timers[1] == timers[2], "Timers are whole slots, and unequal ones fill the capacity better."),
	}}, nil
}

func goselingShapes(ctx context.Context, _ Settings) (Result, error) {
	table := numericTable("Sum of the utilities of three files with rate 1", "Weibull shape", "ttl", "fractional", "soft")
	var shapes []float64
	var sums [3][]float64
	for tenths := 1; tenths <= 10; tenths++ {
		shape := float64(tenths) / 10
		found, err := goselingSolve(ctx, shape, 0, [3]float64{1, 1, 1})
		if err != nil {
			return Result{}, err
		}
		shapes = append(shapes, shape)
		for i, f := range found {
			sums[i] = append(sums[i], f.Objective)
		}
		table.Rows = append(table.Rows, append([]string{fmt.Sprint(shape)}, fourPlaces(found[0].Objective, found[1].Objective, found[2].Objective)...))
	}
	chart := plot.Chart{Title: "Utility against burstiness", X: plot.Axis{Label: "Weibull shape (1 is Poisson)"}, Y: plot.Axis{Label: "sum of utilities"}}
	for i, policy := range goselingPolicies {
		chart.Add(string(policy), plot.Line, shapes, sums[i])
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("very bursty requests (shape 0.1)", "TTL is optimal", fmt.Sprintf("TTL %.4f, soft %.4f", sums[0][0], sums[2][0]), sums[2][0]-sums[0][0] < 1e-4,
			"Only nearly. No timer lies between the last slot and for ever, so TTL leaves capacity unused."),
		claim("Poisson requests", "fractional TTL is optimal", fmt.Sprintf("fractional %.4f, soft %.4f", sums[1][9], sums[2][9]), sums[2][9]-sums[1][9] < 1e-4,
			"The two differ in this setting."),
	}}, nil
}

func goselingFairness(ctx context.Context, _ Settings) (Result, error) {
	const low = "The paper's soft W1 is about 1% low, for a reason unknown; no policy can beat ours, as the problem is convex."
	table := numericTable("Utility a second of the files with rates 1 and 3, of three; Weibull shape 0.7",
		"alpha", "TTL W1", "TTL W3", "fractional W1", "fractional W3", "soft W1", "soft W3")
	table.Notes = []string{"The paper does not name the shape behind its table; 0.7 reproduces its TTL columns."}
	chart := plot.Chart{Title: "Fairness between a slow and a fast file", X: plot.Axis{Label: "W1"}, Y: plot.Axis{Label: "W3"}}
	var claims []Claim
	var slow, fast [3][]float64
	for _, row := range []struct {
		alpha   soft.Alpha
		printed [3][2]float64
		reasons [3]string
	}{
		{0, [3][2]float64{{0.1963, 2.8335}, {0.4712, 2.7913}, {0.3322, 2.9262}}, [3]string{
			1: "The paper has exchanged the fractional and soft pairs of this row.", 2: "Exchanged likewise. Put back, both pairs are within 0.005 of ours.",
		}},
		{0.5, [3][2]float64{{0.4741, 2.3872}, {0.5667, 2.4602}, {0.6522, 2.5391}}, [3]string{2: low}},
		{2, [3][2]float64{{0.8204, 1.6057}, {0.8436, 1.7578}, {0.8695, 1.9709}}, [3]string{2: low}},
		{soft.Alpha(math.Inf(1)), [3][2]float64{{0.9215, 1.3150}, {0.9999, 0.9999}, {1, 1.1475}}, [3]string{
			"The paper's W1 is that of the longest finite timer; its model also allows an endless one. Our least W is 0.9481.",
			"Max-min leaves W3 open once W1 is 1. We share the rest equally.", "W3 is open here too.",
		}},
	} {
		found, err := goselingSolve(ctx, 0.7, row.alpha, [3]float64{1, 2, 3})
		if err != nil {
			return Result{}, err
		}
		cells := []string{goselingAlpha(row.alpha)}
		for i, f := range found {
			w1, w3, printed := f.Files[0].Utility, f.Files[2].Utility, row.printed[i]
			cells, slow[i], fast[i] = append(cells, fourPlaces(w1, w3)...), append(slow[i], w1), append(fast[i], w3)
			claims = append(claims, claim(fmt.Sprintf("W1, W3 of %s, alpha %s", goselingPolicies[i], cells[0]),
				fmt.Sprintf("%.4f, %.4f", printed[0], printed[1]), fmt.Sprintf("%.4f, %.4f", w1, w3),
				max(math.Abs(w1-printed[0]), math.Abs(w3-printed[1])) < 5e-4, row.reasons[i]))
		}
		table.Rows = append(table.Rows, cells)
	}
	for i, policy := range goselingPolicies {
		chart.Add(string(policy), plot.Line, slow[i], fast[i])
		chart.Add(string(policy), plot.Markers, slow[i], fast[i])
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: claims}, nil
}

func goselingAlpha(alpha soft.Alpha) string {
	if alpha.MaxMin() {
		return "max-min"
	}
	return alpha.String()
}

func goselingTheorem(ctx context.Context, _ Settings) (Result, error) {
	// A gap is uniform on [0, 1) with chance 0.1, on [1, 2) with 0.7, and else 2 plus an exponential of mean 7.
	slots := []soft.Slot{{Requests: 0.1, Seconds: 0.95}, {Requests: 0.7, Seconds: 0.55}, {Requests: 0.2, Seconds: 1.4}}
	table := numericTable("One file whose requests mostly come in the second slot; capacity 0.5", "method", "slot 0", "slot 1", "slot 2", "utility (square root)")
	chart := plot.Chart{Title: "Share held", X: plot.Axis{Label: "age", Unit: plot.InSeconds}, Y: plot.Axis{Label: "share", FromZero: true}}

	// The theorem caps each slot by those before it, which is to solve for the running minimum of the hazard.
	capped, least := make([]soft.Slot, len(slots)), math.Inf(1)
	for k, slot := range slots {
		least = min(least, slot.Requests/slot.Seconds)
		capped[k] = soft.Slot{Requests: least * slot.Seconds, Seconds: slot.Seconds}
	}
	var utility [2]float64
	for i, name := range []string{"Theorem 2", "pooled slots"} {
		file := soft.File{Copies: 1, Rate: 1 / 2.9, Size: 1, Slots: [][]soft.Slot{capped, slots}[i]}
		found, err := soft.Solve(ctx, soft.Problem{Policy: soft.Soft, Capacity: 0.5, Files: []soft.File{file}})
		if err != nil {
			return Result{}, err
		}
		shares := found.Files[0].Shares
		for k, share := range shares {
			utility[i] += slots[k].Requests * math.Sqrt(share)
		}
		table.Rows = append(table.Rows, append([]string{name}, fourPlaces(append(shares, utility[i])...)...))
		chart.Add(name, plot.Steps, []float64{0, 1, 2, 3}, append(shares, shares[2]))
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("best utility", fmt.Sprintf("%.4f by Theorem 2", utility[0]), fmt.Sprintf("%.4f", utility[1]), utility[1]-utility[0] < 1e-6,
			"The theorem lets a quiet early slot cap every later one, so it holds only for a falling hazard. The optimum pools such slots."),
	}}, nil
}
