package papers

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/policies/bounds"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

func negliaCosts(ctx context.Context, s Settings) (Result, error) {
	requests := byScale[int64](s, 50_000, 2_000_000, 20_000_000)
	traffic, err := negliaChosenTraffic(ctx, s, requests, requests)
	if err != nil {
		return Result{}, err
	}
	defer traffic.close()
	names := []string{"lru", "gds", negliaDynamic + ":cusum=on", "dynqlru", negliaDynamic + ":fill=off", "qlru", "qilru", "vgreedy", "dgreedy", "osa"}
	const lru, gds, dynamic, normalised, charted = 0, 1, 2, 3, 4
	reported := []float64{0.45, 0, 0.3, 0.15} // DynqLRU's cut against the runner-up, for each cost

	table := numericTable("Cost as a share of that with no cache, in a cache of "+traffic.capacity.String(), "policy")
	table.Notes = append([]string{
		"Each column optimises and scores its own cost, over the second half of the requests.",
		"The static bound is for the best fixed set of objects. A policy that follows changes in popularity can beat it.",
	}, traffic.notes...)
	chart := plot.Chart{Title: "The four costs", Y: plot.Axis{Label: "share of the cost with no cache", Unit: plot.InPercent}}
	for i, name := range append(names, "static bound") {
		table.Rows = append(table.Rows, []string{name})
		if i < charted {
			chart.Series = append(chart.Series, plot.Series{Name: name, Style: plot.Markers})
		}
	}
	var claims []Claim
	for c, cost := range replay.Costs() {
		shares, err := traffic.shares(ctx, cost, names)
		if err != nil {
			return Result{}, err
		}
		table.Columns, chart.X.Names = append(table.Columns, reports.Column{Name: string(cost), Numeric: true}), append(chart.X.Names, string(cost))
		for i := range table.Rows {
			cell := "n/a"
			if shares != nil {
				cell = negliaShare(shares[i])
			}
			table.Rows[i] = append(table.Rows[i], cell)
		}
		if shares == nil || min(shares[lru], shares[gds]) == 0 {
			continue
		}
		for i := range chart.Series { // side by side, so that equal costs do not hide each other
			chart.Series[i].Points = append(chart.Series[i].Points, plot.Point{X: float64(c) + 0.08*(float64(i)-1.5), Y: shares[i]})
		}
		cut := func(i int) float64 { return 1 - shares[i]/min(shares[lru], shares[gds]) }
		claims = append(claims, claim(fmt.Sprintf("Cut in %s cost against the better of GDS and LRU", cost), negliaPercent(reported[c]),
			fmt.Sprintf("%s (normalised: %s)", negliaPercent(cut(dynamic)), negliaPercent(cut(normalised))), math.Abs(cut(dynamic)-reported[c]) < 0.05, negliaPrivate))
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: claims}, nil
}

// shares returns each policy's cost over the second half of the requests, and
// then the static lower bound. It returns nil if those requests cost nothing.
func (t negliaTraffic) shares(ctx context.Context, cost replay.Cost, names []string) ([]float64, error) {
	out, err := t.run(ctx, cost, t.requests/2, 0, names...)
	if err != nil {
		return nil, err
	}
	var shares []float64
	for _, score := range out.Scores {
		share, ok := score.Cost.Get(cost)
		if !ok {
			return nil, nil
		}
		shares = append(shares, share)
	}
	static, err := bounds.Static(ctx, t.spool.Stream(), out.FirstScored, replay.DefaultCostModel(), []replay.Cost{cost}, []units.Bytes{t.capacity})
	if err != nil {
		return nil, err
	}
	return append(shares, static[0][0].Lower), nil
}
