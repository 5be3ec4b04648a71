package papers

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cachecost/cachecost/bench/trees"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

func init() {
	register(
		Experiment{Name: "elsayed-single", Paper: "elsayed", Title: "Timers that know the delay, in one cache (Figure 4)", run: elsayedSingle},
		Experiment{Name: "elsayed-delay", Paper: "elsayed", Title: "Ignoring delays sinks a tree below LRU (Figures 1 and 5a)", run: elsayedDelay},
		Experiment{Name: "elsayed-capacity", Paper: "elsayed", Title: "What a hard limit on size costs (Figure 5b)", run: elsayedCapacity},
		Experiment{Name: "elsayed-scaling", Paper: "elsayed", Title: "The solvers and the network as the tree grows (Figure 6)", run: elsayedScaling},
		Experiment{Name: "elsayed-ibm", Paper: "elsayed", Title: "Timers against LRU on an object store's trace (Figure 7)", TakesTraces: true, run: elsayedIBM},
	)
}

// elsayedStar is a root over some leaves, or a lone cache if there are none.
// Rates are rank^−0.8, so the delay in seconds is the paper's ratio ρ. Where the
// paper shuffles each leaf's ranks at random, these step through them by a prime.
func elsayedStar(leaves, objects int, size units.Bytes, delay float64) *trees.Tree {
	cache := trees.Cache{Name: "root", Size: units.Exactly(size), Delay: units.FromSeconds(delay)}
	t := new(trees.Tree)
	if leaves > 0 {
		t.Caches, cache.Parent = append(t.Caches, cache), cache.Name
	}
	steps := []int{1, 37, 61, 7, 13, 17, 19, 23}
	for n := range max(leaves, 1) {
		cache.Name, cache.Rates = fmt.Sprint("leaf ", n+1), nil
		for i := range objects {
			cache.Rates = append(cache.Rates, math.Pow(float64((steps[n%len(steps)]*i+11*n)%objects+1), -0.8))
		}
		t.Caches = append(t.Caches, cache)
	}
	return t
}

// elsayedRun replays policies in a tree. The smoke scale takes the quicker solver.
func elsayedRun(ctx context.Context, s Settings, e trees.Experiment) (*tree.Comparison, error) {
	e.Seed, e.Requests = s.Seed, byScale[int64](s, 5000, 500_000, 2_000_000)
	e.Solve.Starts = byScale(s, 1, 1, 0)
	if s.Scale == Smoke && e.Solve.Solver == "" {
		e.Solve.Solver = hierarchy.Scalable
	}
	return trees.Run(ctx, e)
}

func elsayedDelays(s Settings) []float64 {
	return byScale(s, []float64{0, 4}, []float64{0, 1, 2, 4}, []float64{0, 0.25, 0.5, 1, 2, 4, 8})
}

// elsayedBlind is the outlook of the timers that ignore the delays.
func elsayedBlind(c *tree.Comparison) tree.Outlook {
	if blind := c.Predicted.IgnoringDelay; blind != nil {
		return *blind
	}
	return c.Predicted.Outlook
}

// elsayedSweep collects named figures against one variable, for a table and its chart.
type elsayedSweep struct {
	title, x string
	y        plot.Axis
	names    []string
	xs       []float64
	rows     [][]float64 // NaN where there is no figure
}

const elsayedRatio = "delay ratio"

func (w *elsayedSweep) add(x float64, row ...float64) {
	w.xs, w.rows = append(w.xs, x), append(w.rows, row)
}

func (w *elsayedSweep) last() []float64 { return w.rows[len(w.rows)-1] }

func (w *elsayedSweep) column(i int) (ys []float64) {
	for _, row := range w.rows {
		ys = append(ys, row[i])
	}
	return ys
}

func (w *elsayedSweep) text(y float64) string {
	switch {
	case math.IsNaN(y):
		return "n/a"
	case w.y.Unit == plot.InPercent:
		return strconv.FormatFloat(100*y, 'f', 2, 64) + "%"
	}
	return strconv.FormatFloat(y, 'f', 3, 64)
}

func (w *elsayedSweep) versus(a, b float64) string { return w.text(a) + " against " + w.text(b) }

func (w *elsayedSweep) result(notes []string, claims ...Claim) Result {
	table := numericTable(w.title, append([]string{w.x}, w.names...)...)
	for i, row := range w.rows {
		cells := []string{strconv.FormatFloat(w.xs[i], 'g', -1, 64)}
		for _, y := range row {
			cells = append(cells, w.text(y))
		}
		table.Rows = append(table.Rows, cells)
	}
	if table.Notes = slices.Clone(notes); w.x == elsayedRatio {
		table.Notes = append(table.Notes, "The delay ratio is a fetch's mean time over the hottest object's mean gap.")
	}
	chart := plot.Chart{Title: w.title, X: plot.Axis{Label: w.x}, Y: w.y}
	for i, name := range w.names {
		chart.Add(name, plot.Line, w.xs, w.column(i))
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: claims}
}
