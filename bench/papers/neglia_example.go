package papers

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

func negliaExample(ctx context.Context, s Settings) (Result, error) {
	catalog := negliaCatalog{capacity: 100, objects: []generate.Object{
		{Rate: 0.26, Size: 51}, {Rate: 0.27, Size: 100}, {Rate: 0.235, Size: 50}, {Rate: 0.235, Size: 50},
	}}
	requests := byScale[int64](s, 100_000, 1_000_000, 4_000_000)
	traffic, err := catalog.draw(ctx, s.Seed, requests, requests)
	if err != nil {
		return Result{}, err
	}
	defer traffic.close()
	temperatures := []float64{1, 0.5, 0.2, 0.1, 0.07, 0.05, 0.03}
	names := []string{"dgreedy:estimator=oracle", "vgreedy:estimator=oracle"}
	for _, t := range temperatures {
		names = append(names, fmt.Sprintf("osa:estimator=oracle:t=%g", t))
	}
	out, err := traffic.run(ctx, replay.CostMiss, requests/2, 0, names...)
	if err != nil {
		return Result{}, err
	}
	table := numericTable("Four objects of sizes 51, 100, 50 and 50 in a cache of 100", "policy", "miss ratio")
	var misses []float64
	for i, score := range out.Scores {
		misses = append(misses, negliaMisses(score.Charges))
		table.Rows = append(table.Rows, []string{names[i], negliaShare(misses[i])})
	}
	model := catalog.model(replay.CostMiss)
	lower, upper, err := irm.Bounds(model, catalog.capacity)
	if err != nil {
		return Result{}, err
	}
	table.Notes = []string{fmt.Sprintf("The knapsack bounds put the best fixed set between %.4f and %.4f.", lower, upper)}
	timers, err := negliaTimers(model, catalog.capacity)
	if err != nil {
		return Result{}, err
	}

	const optimum = 0.53 // objects 3 and 4
	chart := plot.Chart{Title: "Annealing at a fixed temperature", X: plot.Axis{Label: "temperature", Log: true}, Y: plot.Axis{Label: "miss ratio", Unit: plot.InPercent}}
	chart.Add("osa", plot.Line, temperatures, misses[2:])
	ends := []float64{temperatures[0], temperatures[len(temperatures)-1]}
	chart.Add("dgreedy", plot.Dashed, ends, []float64{misses[0], misses[0]})
	chart.Add("vgreedy", plot.Dashed, ends, []float64{misses[1], misses[1]})
	chart.Add("best fixed set", plot.Dashed, ends, []float64{optimum, optimum})
	matches := func(what string, paper, ours float64) Claim {
		return claim(what, negliaShare(paper), negliaShare(ours), math.Abs(ours-paper) < 0.01, "The run is short, so chance moves the ratio.")
	}
	return Result{Tables: []reports.Table{table, timers}, Charts: []plot.Chart{chart}, Claims: []Claim{
		matches("Miss ratio of DGreedy, stuck on object 1", 0.74, misses[0]),
		matches("Miss ratio of VGreedy, stuck on object 2", 0.73, misses[1]),
		matches("Miss ratio of cool OSA: the optimum", optimum, misses[len(misses)-1]),
	}}, nil
}

func negliaTimers(model []irm.Object, capacity units.Bytes) (reports.Table, error) {
	timers, cost, err := irm.OptimalTimers(model, capacity)
	table := numericTable("The optimal timers for that mean occupancy, in requests", "object", "share of time held", "timer that hits restart", "fixed timer")
	length := func(requests float64) string {
		if math.IsInf(requests, 1) {
			return "for ever"
		}
		return fmt.Sprintf("%.4g", requests)
	}
	for i, t := range timers {
		table.Rows = append(table.Rows, []string{fmt.Sprint(i + 1), negliaShare(t.Held), length(t.Restarting), length(t.Fixed)})
	}
	table.Notes = []string{fmt.Sprintf("Their miss ratio is %.4f.", cost)}
	return table, err
}
