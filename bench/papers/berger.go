package papers

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

func init() {
	register(
		Experiment{Name: "berger-stages", Paper: "berger", Title: "More stages hold the popular objects more surely (Figure 1)", run: bergerStages},
		Experiment{Name: "berger-chance", Paper: "berger", Title: "The price in hits of a cache that is rarely full (Figure 3)", run: bergerChance},
		Experiment{Name: "berger-replay", Paper: "berger", Title: "The formulas beside replays with fixed timers (not in the paper)", run: bergerReplay},
		Experiment{Name: "berger-network", Paper: "berger", Title: "The misses that staged caches pass on (Proposition 3)", run: bergerNetwork},
	)
}

var bergerStageCounts = [3]int{1, 2, 4}

// bergerProblem has Poisson requests at a total rate of 1, and the paper's ratio of 10.
func bergerProblem(objects int, zipf, capacity float64, law staged.Law) (staged.Problem, error) {
	w, err := fit.Zipf(int64(objects), zipf, 1, fit.Exponential{Rate: 1})
	if err != nil {
		return staged.Problem{}, err
	}
	return staged.Problem{Policy: staged.Policy{Ratio: 10, Law: law}, Groups: staged.Groups(w), Capacity: capacity, Rule: staged.Mean}, nil
}

// bergerSetting is the paper's: a million objects, and room for 2% of them. It names no Zipf exponent.
func bergerSetting(s Settings) (p staged.Problem, objects int, err error) {
	objects = byScale(s, 2000, 1_000_000, 1_000_000)
	p, err = bergerProblem(objects, 1, float64(objects)/50, staged.Exponential)
	return p, objects, err
}

func bergerSolveEach(ctx context.Context, p staged.Problem) (solutions [3]staged.Solution, err error) {
	for i, stages := range bergerStageCounts {
		p.Stages = stages
		if solutions[i], err = staged.Solve(ctx, p); err != nil {
			break
		}
	}
	return solutions, err
}

func bergerStages(ctx context.Context, s Settings) (Result, error) {
	p, objects, err := bergerSetting(s)
	if err != nil {
		return Result{}, err
	}
	found, err := bergerSolveEach(ctx, p)
	if err != nil {
		return Result{}, err
	}
	table := numericTable(fmt.Sprintf("%s objects, Zipf 1, mean occupancy %s, exponential timers", units.Count(objects), units.Count(int(p.Capacity))),
		"policy", "first timer (s)", "occupancy variance", "hit ratio")
	chart := plot.Chart{Title: "Chance of being cached", X: plot.Axis{Label: "rank", Log: true}, Y: plot.Axis{Label: "probability", FromZero: true}}
	for i, f := range found {
		p.Stages = bergerStageCounts[i]
		name := fmt.Sprint("R", p.Stages)
		table.Rows = append(table.Rows, []string{name, fmt.Sprintf("%.0f", f.Timer), fmt.Sprintf("%.0f", f.Variance), fmt.Sprintf("%.4f", f.HitRatio)})
		var ranks, cached []float64
		for rank := 1.0; rank <= float64(objects); rank *= 1.1 {
			ranks, cached = append(ranks, rank), append(cached, p.Cached(p.Groups[0].Rate/rank, float64(f.Timer)))
		}
		chart.Add(name, plot.Line, ranks, cached)
	}
	w := generate.Workload{Requests: byScale[int64](s, 50_000, 4e6, 4e7), Objects: objects, Zipf: 1, Seed: s.Seed}
	ranks, cached, hitRatio, err := bergerLRU(ctx, w, units.Bytes(p.Capacity))
	if err != nil {
		return Result{}, err
	}
	chart.Add("LRU, replayed", plot.Markers, ranks, cached)
	table.Rows = append(table.Rows, []string{"LRU, replayed", "", "0", fmt.Sprintf("%.4f", hitRatio)})
	table.Notes = []string{"LRU behaves as a fixed timer does, and so beats R1 with its exponential timer."}

	const unstated = "The paper does not state its Zipf exponent, and none gives all of its figures; 1.03 comes nearest, with hit ratios of 0.661, 0.718 and 0.758."
	pair := func(what string, paper2, paper4 float64, change func(f staged.Solution) float64, reason string) Claim {
		two, four := 100*change(found[1]), 100*change(found[2])
		return claim(what, fmt.Sprintf("%.0f%%, %.0f%%", paper2, paper4), fmt.Sprintf("%.1f%%, %.1f%%", two, four),
			math.Abs(two-paper2) < 0.5 && math.Abs(four-paper4) < 0.5, reason)
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("hit ratios of R1, R2, R4", "0.64, 0.72, 0.77", fmt.Sprintf("%.3f, %.3f, %.3f", found[0].HitRatio, found[1].HitRatio, found[2].HitRatio),
			max(math.Abs(found[0].HitRatio-0.64), math.Abs(found[1].HitRatio-0.72), math.Abs(found[2].HitRatio-0.77)) < 0.005, unstated),
		pair("cut in variance by R2, R4", 18, 65, func(f staged.Solution) float64 { return 1 - f.Variance/found[0].Variance },
			"The exponent is unknown; at 1.03 the cuts are 19.5% and 61.7%."),
		pair("gain in hits by R2, R4", 8, 15, func(f staged.Solution) float64 { return f.HitRatio/found[0].HitRatio - 1 },
			"At exponent 1.03 the gains are 8.6% and 14.7%. The paper's own hit ratios imply 12.5% and 20%."),
	}}, nil
}

// bergerLRU replays LRU, and returns the hit ratio of the last three quarters, by half-octave of rank and in all.
func bergerLRU(ctx context.Context, w generate.Workload, capacity units.Bytes) (ranks, cached []float64, hitRatio float64, err error) {
	stream, err := generate.New(w)
	if err != nil {
		return nil, nil, 0, err
	}
	policy, err := unitPolicy(ctx, "lru", capacity, false)
	if err != nil {
		return nil, nil, 0, err
	}
	var bins [64]struct{ requests, hits, ranks float64 }
	cache := replay.NewCache(policy)
	var r replay.Request
	err = trace.Each(ctx, stream, func(b *trace.Batch) error {
		cache.Grow(b.Objects)
		for i, id := range b.Object {
			r = replay.Request{Object: id, Size: 1, Position: b.First + int64(i)}
			found := cache.Lookup(&r)
			if found == 0 {
				cache.Admit(&r)
			}
			if rank := float64(stream.Rank(id)); r.Position >= w.Requests/4 {
				bin := &bins[int(2*math.Log2(rank))]
				bin.requests, bin.hits, bin.ranks = bin.requests+1, bin.hits+found, bin.ranks+rank
			}
		}
		return nil
	})
	for _, bin := range bins {
		if bin.requests > 0 {
			ranks, cached = append(ranks, bin.ranks/bin.requests), append(cached, bin.hits/bin.requests)
			hitRatio += bin.hits / float64(w.Requests-w.Requests/4)
		}
	}
	return ranks, cached, hitRatio, err
}

func bergerChance(ctx context.Context, s Settings) (Result, error) {
	p, _, err := bergerSetting(s)
	if err != nil {
		return Result{}, err
	}
	free, err := bergerSolveEach(ctx, p)
	if err != nil {
		return Result{}, err
	}
	table := numericTable("Hit ratio when the cache may be full with probability epsilon; exponential timers",
		"epsilon", "R1", "R2", "R4", "R1 as printed", "R2 as printed", "R4 as printed")
	epsilons := []float64{1e-12, 1e-9, 1e-6, 1e-4, 1e-2}
	var hits [6][]float64
	for _, p.Epsilon = range epsilons {
		row := []string{fmt.Sprintf("%.0e", p.Epsilon)}
		for _, p.Rule = range []staged.Rule{staged.Chance, staged.AsPrinted} {
			found, err := bergerSolveEach(ctx, p)
			if err != nil {
				return Result{}, err
			}
			for _, f := range found {
				hits[len(row)-1] = append(hits[len(row)-1], f.HitRatio)
				row = append(row, fmt.Sprintf("%.5f", f.HitRatio))
			}
		}
		table.Rows = append(table.Rows, row)
	}
	table.Notes = []string{"The paper's inequality 4 lacks a factor of 2, and as printed it is no bound. The first three columns correct it."}
	chart := plot.Chart{Title: "Hit ratio under the chance constraint (dashed: as printed)", X: plot.Axis{Label: "epsilon", Log: true}, Y: plot.Axis{Label: "hit ratio"}}
	for i, stages := range bergerStageCounts {
		chart.Add(fmt.Sprint("R", stages), plot.Line, epsilons, hits[i])
		chart.Add(fmt.Sprint("R", stages), plot.Dashed, epsilons, hits[3+i])
	}
	one, four := 100*(1-hits[0][0]/free[0].HitRatio), 100*(1-hits[2][0]/free[2].HitRatio)
	ordered := hits[2][0] > hits[1][0] && hits[1][0] > hits[0][0]
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("hits lost to the constraint by R1, R4", "6%, 2%", fmt.Sprintf("%.1f%%, %.1f%% at epsilon 1e-12", one, four), math.Abs(one-6) < 0.5 && math.Abs(four-2) < 0.5,
			"With room for 20,000 objects, the headroom is at most 5% of the cache, and it displaces the least useful ones. Stages gain by holding more popular objects, not by needing less headroom."),
		claim("hit ratios under the constraint", "R4 > R2 > R1", fmt.Sprintf("%.3f, %.3f, %.3f", hits[2][0], hits[1][0], hits[0][0]), ordered, "The order differs in this setting."),
	}}, nil
}

func bergerReplay(ctx context.Context, s Settings) (Result, error) {
	const capacity = 500
	w := generate.Workload{Requests: byScale[int64](s, 40_000, 2e6, 4e6), Objects: byScale(s, 2000, 10_000, 10_000), Zipf: 0.8, Seed: s.Seed}
	p, err := bergerProblem(w.Objects, w.Zipf, capacity, staged.Fixed)
	if err != nil {
		return Result{}, err
	}
	table := numericTable(fmt.Sprintf("%s objects, Zipf 0.8, room for %d, fixed timers; the second half of %s requests", units.Count(w.Objects), capacity, units.Count(w.Requests)),
		"policy", "first timer (s)", "predicted hits", "replayed", "predicted occupancy", "replayed", "hits, hard capacity")
	var lanes []replay.Lane
	var predicted []staged.Solution
	for _, c := range []struct {
		stages int
		ratio  float64
		rule   staged.Rule
	}{{1, 10, staged.Mean}, {1, 10, staged.Chance}, {2, 10, staged.Mean}, {2, 10, staged.Chance}, {4, 3, staged.Mean}, {4, 10, staged.Mean}} {
		p.Stages, p.Ratio, p.Rule, p.Epsilon = c.stages, c.ratio, c.rule, 0.01
		found, err := staged.Solve(ctx, p)
		if err != nil {
			return Result{}, err
		}
		predicted = append(predicted, found)
		name := fmt.Sprintf("staged:k=%d:r=%g", c.stages, c.ratio)
		for _, mean := range []bool{true, false} {
			policy, err := unitPolicy(ctx, fmt.Sprintf("%s:t=%.6f", name, found.Timer), capacity, mean)
			if err != nil {
				return Result{}, err
			}
			lanes = append(lanes, replay.Lane{Name: name + ":rule=" + string(c.rule), Policy: policy})
		}
	}
	stream, err := generate.New(w)
	if err != nil {
		return Result{}, err
	}
	out, err := replay.Run(ctx, stream, lanes, replay.Settings{Warmup: units.Span{Requests: w.Requests / 2}})
	if err != nil {
		return Result{}, err
	}
	hits := func(lane int) float64 { return 1 - float64(out.Scores[lane].Misses)/float64(out.Scores[lane].Requests) }
	chart := plot.Chart{Title: "Formula and replay", X: plot.Axis{Label: "predicted hit ratio"}, Y: plot.Axis{Label: "replayed hit ratio"}}
	for i, f := range predicted {
		table.Rows = append(table.Rows, []string{
			lanes[2*i].Name, fmt.Sprintf("%.2f", f.Timer), fmt.Sprintf("%.4f", f.HitRatio), fmt.Sprintf("%.4f", hits(2*i)),
			fmt.Sprintf("%.1f", f.MeanOccupancy), fmt.Sprintf("%.1f", out.Scores[2*i].Mean), fmt.Sprintf("%.4f", hits(2*i+1)),
		})
		chart.Add(lanes[2*i].Name, plot.Markers, []float64{f.HitRatio}, []float64{hits(2 * i)})
	}
	diagonal := []float64{predicted[1].HitRatio, predicted[5].HitRatio}
	chart.Add("equal", plot.Dashed, diagonal, diagonal)
	agrees := func(what string, i int, reason string) Claim {
		return claim(what, fmt.Sprintf("%.4f by its formula", predicted[i].HitRatio), fmt.Sprintf("%.4f replayed", hits(2*i)),
			math.Abs(hits(2*i)-predicted[i].HitRatio) < 0.005, reason)
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		agrees("hit ratio of R2", 2, "The replay is too short to settle."),
		agrees("hit ratio of R4, ratio 10", 5, "The formula is for the long run, and an object can need over a thousand of its own requests to reach stage 4. A ratio of 3, or rule=replay, avoids this."),
	}}, nil
}

func bergerNetwork(ctx context.Context, _ Settings) (Result, error) {
	r2 := staged.Policy{Stages: 2, Ratio: 10, Law: staged.Exponential}
	edge := func(name, parent string) staged.Cache {
		return staged.Cache{Name: name, Policy: r2, Timer: 1, Rates: []float64{1}, Parents: map[string]float64{parent: 1}}
	}
	flows, err := staged.Network{Caches: []staged.Cache{
		edge("edge", "over one edge"), {Name: "over one edge", Policy: r2, Timer: 2},
		edge("east", "over two edges"), edge("west", "over two edges"), {Name: "over two edges", Policy: r2, Timer: 2},
	}}.Solve(ctx)
	if err != nil {
		return Result{}, err
	}
	table := reports.MissStreamsTable(reports.Text, flows)
	table.Title = "One object in R2 caches, with first timers of 1 s at the edges and 2 s above them"

	chart := plot.Chart{Title: "Burstiness of the misses of Poisson requests", X: plot.Axis{Label: "rate × first timer", Log: true}, Y: plot.Axis{Label: "SCV of the gaps", Log: true}}
	var rates []float64
	for rate := 0.001; rate < 20; rate *= 1.2 {
		rates = append(rates, rate)
	}
	for _, r2.Stages = range bergerStageCounts {
		alone, err := staged.Network{Caches: []staged.Cache{{Name: "alone", Policy: r2, Timer: 1, Rates: rates}}}.Solve(ctx)
		if err != nil {
			return Result{}, err
		}
		var scv []float64
		for _, f := range alone[0].Objects {
			scv = append(scv, *f.MissSCV)
		}
		chart.Add(fmt.Sprint("R", r2.Stages), plot.Line, rates, scv)
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("states of the misses of R2 fed by R2", "m·k·l = 6", fmt.Sprint(flows[1].States), flows[1].States == 6,
			"The count leaves out the states in which the object is not cached: it is m·(1 + k·l). The printed matrix also misplaces the blocks for hits."),
	}}, nil
}
