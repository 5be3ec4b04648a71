package papers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/trees"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

const elsayedNoise = "A replay of this length is noisy: try a larger --scale, or another --seed."

func elsayedSingle(ctx context.Context, s Settings) (Result, error) {
	const objects = 100
	w := elsayedSweep{
		title: "Hit ratio of one cache of 10 among 100 objects", x: elsayedRatio, y: plot.Axis{Label: "hit ratio", Unit: plot.InPercent},
		names: []string{"knows the delay", "ignores it", "knows, replayed", "ignores, replayed"},
	}
	chart := plot.Chart{Title: "Mean timers", X: plot.Axis{Label: "rank"}, Y: plot.Axis{Label: "timer", Unit: plot.InSeconds, Log: true}}
	var timers [][]tree.Timers
	var leads []float64
	for _, delay := range elsayedDelays(s) {
		c, err := elsayedRun(ctx, s, trees.Experiment{
			Tree: elsayedStar(0, objects, 10, delay), Solve: hierarchy.Options{Solver: hierarchy.Scalable}, // exact for one cache
			Policies: []string{"ttl-min", "ttl-min:delay=ignore"}, Capacity: bench.MeanCapacity, ListTimers: new(objects),
		})
		if err != nil {
			return Result{}, err
		}
		w.add(delay, *c.Predicted.HitRatio, *elsayedBlind(c).HitRatio, c.Results[0].HitRatio, c.Results[1].HitRatio)
		series := plot.Series{Name: fmt.Sprint("delay ", delay)}
		for rank, t := range c.Predicted.Timers {
			series.Points = append(series.Points, plot.Point{X: float64(rank + 1), Y: float64(t.Seconds[0])})
		}
		chart.Series, timers, leads = append(chart.Series, series), append(timers, c.Predicted.Timers), append(leads, w.last()[0]-w.last()[1])
	}
	stretch := func(rank int) units.Seconds {
		return timers[len(timers)-1][rank-1].Seconds[0] / timers[0][rank-1].Seconds[0]
	}
	lead := leads[len(leads)-1]
	result := w.result([]string{"The timers are those for α = 1, and the size limits the mean. The hottest object's timer is endless."},
		claim("Lead in hit ratio from knowing the delay", "grows with the delay", "from "+w.text(leads[0])+" to "+w.text(lead),
			slices.IsSorted(leads) && lead > 0.01, "The closed forms give another order."),
		claim("Timers at the longest delay against none", "longer, most of all for hot objects",
			fmt.Sprintf("×%.2f at rank 2, ×%.2f at rank %d", stretch(2), stretch(objects), objects),
			stretch(2) > stretch(objects) && stretch(objects) > 1, "The closed forms give another order."))
	result.Charts = append(result.Charts, chart)
	return result, nil
}

func elsayedDelay(ctx context.Context, s Settings) (Result, error) {
	w := elsayedSweep{
		title: "Utility of a root and two leaves, each of 5 among 100 objects", x: elsayedRatio, y: plot.Axis{Label: "utility"},
		names: []string{"knows the delay", "ignores it", "knows, replayed", "ignores, replayed", "lru", "fifo", "random"},
	}
	const aware, blind, lru = 0, 1, 4
	lead := math.Inf(1)
	for _, delay := range elsayedDelays(s) {
		c, err := elsayedRun(ctx, s, trees.Experiment{
			Tree: elsayedStar(2, 100, 5, delay), Capacity: bench.MeanCapacity,
			Policies: []string{"ttl-min", "ttl-min:delay=ignore", "lru", "fifo", "random"},
		})
		if err != nil {
			return Result{}, err
		}
		row := []float64{*c.Predicted.Utility, *elsayedBlind(c).Utility}
		for _, r := range c.Results {
			row = append(row, *r.Utility)
		}
		w.add(delay, row...)
		lead = min(lead, row[aware]-row[lru])
	}
	first, last := w.rows[0], w.last()
	return w.result([]string{"The first two columns come from the exact chain. For timers the size limits the mean. Logarithms are natural."},
		claim("Timers that ignore the longest delay against the worst of LRU, FIFO and Random", "below all three",
			w.versus(last[blind], slices.Min(last[lru:])), last[blind] < slices.Min(last[lru:]), elsayedNoise),
		claim("Timers that know the delay, at the longest against none", "level", w.versus(last[aware], first[aware]),
			math.Abs(last[aware]/first[aware]-1) < 0.01, "The problem is not concave, and the solver may stop at a local optimum."),
		claim("Their least lead over LRU", "above 0", w.text(lead), lead > 0, elsayedNoise)), nil
}

func elsayedCapacity(ctx context.Context, s Settings) (Result, error) {
	w := elsayedSweep{
		title: "Utility lost to a hard limit, in a root and two leaves, each of 5 among 100 objects", x: elsayedRatio,
		y: plot.Axis{Label: "loss", Unit: plot.InPercent, FromZero: true}, names: []string{"ttl-min", "ttl-min-extend", "lru"},
	}
	for _, delay := range elsayedDelays(s) {
		c, err := elsayedRun(ctx, s, trees.Experiment{Tree: elsayedStar(2, 100, 5, delay), Policies: w.names})
		if err != nil {
			return Result{}, err
		}
		var losses []float64
		for _, r := range c.Results {
			losses = append(losses, *r.Utility / *c.Predicted.Utility - 1)
		}
		w.add(delay, losses...)
	}
	span := func(losses []float64) string { return w.text(slices.Min(losses)) + " to " + w.text(slices.Max(losses)) }
	plain, extended := w.column(0), w.column(1)
	return w.result([]string{"A loss is against the chain's optimum, whose sizes limit only the mean."},
		claim("Loss of ttl-min", "almost 10%", span(plain), slices.Min(plain) > 0.08 && slices.Max(plain) < 0.11, elsayedNoise),
		claim("Loss of ttl-min-extend", "under 1%", span(extended), slices.Max(extended) < 0.01, elsayedNoise)), nil
}

func elsayedScaling(ctx context.Context, s Settings) (Result, error) {
	w := elsayedSweep{
		title: "Utility under ttl-min, with caches of 4 among 30 objects and a delay of 2", x: "caches", y: plot.Axis{Label: "utility"},
		names: []string{"exact", "scalable", "network", "untrained network", "lru"},
	}
	const exact, scalable, network, lru = 0, 1, 2, 4
	steps := byScale(s, 2, 300, hierarchy.DefaultSteps)
	sizes := numericTable("States of one object's exact chain", "caches", "states")
	gap, lead := math.Inf(-1), math.Inf(1)
	for _, leaves := range byScale(s, []int{1, 6}, []int{2, 6}, []int{1, 2, 3, 4, 8}) {
		var row []float64
		states := fmt.Sprintf("over %d", 5*hierarchy.DefaultMaxStates)
		for _, e := range []trees.Experiment{
			{Solve: hierarchy.Options{Solver: hierarchy.Exact}},
			{Solve: hierarchy.Options{Solver: hierarchy.Scalable}},
			{Solve: hierarchy.Options{Solver: hierarchy.GNN}, Training: hierarchy.Training{Steps: steps}},
			{Solve: hierarchy.Options{Solver: hierarchy.GNN}, Training: hierarchy.Training{Steps: -1}},
			{Solve: hierarchy.Options{Solver: hierarchy.Scalable}, Policies: []string{"lru"}},
		} {
			if e.Tree = elsayedStar(leaves, 30, 4, 2); e.Policies == nil {
				e.Policies = []string{"ttl-min"}
			}
			c, err := elsayedRun(ctx, s, e)
			if _, tooLarge := errors.AsType[*hierarchy.TooLargeError](err); tooLarge {
				row = append(row, math.NaN())
				continue
			} else if err != nil {
				return Result{}, err
			}
			if row = append(row, *c.Results[0].Utility); c.Predicted.States != nil {
				states = fmt.Sprint(*c.Predicted.States)
			}
		}
		w.add(float64(leaves+1), row...)
		sizes.Rows = append(sizes.Rows, []string{fmt.Sprint(leaves + 1), states})
		optimum := row[exact]
		if math.IsNaN(optimum) {
			optimum = row[scalable]
		}
		gap, lead = max(gap, row[network]/optimum-1), min(lead, row[network]-row[lru])
	}
	const short = "The network learns from short, noisy replays, and on some trees stays behind the solvers. A larger --scale trains it for longer."
	result := w.result([]string{fmt.Sprintf("Each network was trained for %d steps on the tree that it is tested on. The scalable solver is ours.", steps)},
		claim("The exact solver on the largest tree", "intractable", sizes.Rows[len(sizes.Rows)-1][1]+" states", math.IsNaN(w.last()[exact]), "This tree is within its reach."),
		claim("The network's largest loss against the solvers' timers", "small", fmt.Sprintf("%.1f%%", 100*gap), gap < 0.03, short),
		claim("The network's least lead over LRU", "above 0", w.text(lead), lead > 0, short))
	sizes.Notes = []string{"The paper plots running time. The exact solver's grows with up to the cube of the states, and the others' with the caches."}
	result.Tables = append(result.Tables, sizes)
	return result, nil
}
