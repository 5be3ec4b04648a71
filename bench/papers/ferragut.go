package papers

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

func init() {
	register(
		Experiment{Name: "ferragut-fluid", Paper: "ferragut", Title: "The optimal share of the time to hold each object (Figure 1)", run: ferragutFluid},
		Experiment{Name: "ferragut-limit", Paper: "ferragut", Title: "The hit ratio nears its limit as the catalog grows (Figure 2)", run: ferragutLimit},
		Experiment{Name: "ferragut-static", Paper: "ferragut", Title: "Optimal timers beat a fixed set of objects (Figure 3)", run: ferragutAgainstStatic},
		Experiment{Name: "ferragut-regular", Paper: "ferragut", Title: "LRU under Poisson and more regular requests (Figure 4)", run: ferragutRegular},
		Experiment{Name: "ferragut-bursty", Paper: "ferragut", Title: "LRU and a hard capacity under bursty requests (Figure 5)", run: ferragutBursty},
		Experiment{Name: "ferragut-tail", Paper: "ferragut", Title: "The policies as bursts fade (Figure 6)", run: ferragutTail},
		Experiment{Name: "ferragut-occupancy", Paper: "ferragut", Title: "The objects stored over time (Figure 7)", run: ferragutOccupancy},
		Experiment{Name: "ferragut-variants", Paper: "ferragut", Title: "Exponential timers and a line of caches, beside replays (section 7)", run: ferragutVariants},
	)
}

// The paper's Lomax shape and Zipf exponent, wherever it does not vary them.
const ferragutShape, ferragutZipf = 2, 0.8

const ferragutShort = "The replay is too short to tell: use a larger --scale."

func ferragutFluid(context.Context, Settings) (Result, error) {
	const objects = 1000
	table := numericTable("Lomax shape 2, Zipf 0.8; the limit, and the exact optimum for 1,000 objects",
		"size over objects", "share with a timer, limit", "exact", "largest difference in time held")
	chart := plot.Chart{
		Title: "Time held (dashed: the limit)",
		X:     plot.Axis{Label: "rank over objects", FromZero: true}, Y: plot.Axis{Label: "share of the time", FromZero: true},
	}
	worst, critical := 0.0, 0.0
	for _, share := range []float64{0.1, 0.25, 0.44, 0.6, 0.8} {
		c := optimal.LomaxZipf{Shape: ferragutShape, Zipf: ferragutZipf, Objects: objects, Capacity: share * objects}
		exact, fluid, err := ferragutSolve(c)
		if err != nil {
			return Result{}, err
		}
		var places, held, limit []float64
		var timed, apart float64
		for i, timer := range exact.Timers {
			// With this shape the share of the time absent is the square root of the miss ratio.
			place, u := float64(i+1)/objects, 1-math.Sqrt(1-timer.Hit)
			places, held, limit = append(places, place), append(held, u), append(limit, fluid.Occupancy(place))
			if apart = max(apart, math.Abs(u-limit[i])); timer.Seconds > 0 {
				timed = place
			}
		}
		if worst = max(worst, apart); fluid.Timed < 1 {
			critical = share / fluid.Timed
		}
		name := fmt.Sprint("c = ", share)
		table.Rows = append(table.Rows, append([]string{name}, fourPlaces(fluid.Timed, timed, apart)...))
		chart.Add(name, plot.Line, places, held)
		chart.Add(name, plot.Dashed, places, limit)
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("size from which every object has a timer", "0.44", fmt.Sprintf("%.3f", critical), math.Abs(critical-0.44) < 0.005, "The limit differs."),
		claim("the limit at 1,000 objects", "a good approximation", fmt.Sprintf("within %.4f", worst), worst < 0.01, "The two curves part in this setting."),
	}}, nil
}

func ferragutSolve(c optimal.LomaxZipf) (*optimal.Solution, optimal.Fluid, error) {
	exact, err := c.Exact()
	if err != nil {
		return nil, optimal.Fluid{}, err
	}
	fluid, err := c.Fluid()
	return exact, fluid, err
}

func ferragutLimit(_ context.Context, s Settings) (Result, error) {
	catalogs := []int64{100, 1000, 10_000, byScale[int64](s, 20_000, 1e6, 1e6)}
	zipfs := []float64{0, 0.2, 0.4, 0.6, ferragutZipf, 0.95, 1.1, 1.3}
	table := numericTable("Optimal hit ratio, exactly; Lomax shape 2, room for a tenth of the objects", "Zipf")
	names := []string{"limit (eq. 29)", "eq. 30 for 10,000"}
	for _, objects := range catalogs {
		names = append(names, units.Count(objects)+" objects")
	}
	series, claims := make([][]float64, len(names)), []Claim(nil)
	for _, zipf := range zipfs {
		row := []float64{0, math.NaN()}
		for _, objects := range catalogs {
			exact, fluid, err := ferragutSolve(optimal.LomaxZipf{Shape: ferragutShape, Zipf: zipf, Objects: objects, Capacity: float64(objects) / 10})
			if err != nil {
				return Result{}, err
			}
			row = append(row, exact.HitRatio)
			if row[0] = fluid.HitRatio; objects == 10_000 && fluid.Estimate != nil {
				row[1] = *fluid.Estimate
			}
		}
		for i, value := range row {
			series[i] = append(series[i], value)
		}
		table.Rows = append(table.Rows, append([]string{fmt.Sprint(zipf)}, fourPlaces(row...)...))
		if exact := row[4]; zipf == ferragutZipf {
			claims = []Claim{
				claim("hit ratio as the catalog grows, Zipf 0.8", fmt.Sprintf("rises slowly to %.4f", row[0]), fmt.Sprintf("%.4f, %.4f, %.4f, %.4f", row[2], row[3], row[4], row[5]),
					row[2] < row[3] && row[3] < row[4] && row[4] < row[5] && row[5] < row[0], "It does not rise in this setting."),
				claim("hit ratio of 10,000 objects, Zipf 0.8", fmt.Sprintf("%.4f by eq. 30", row[1]), fmt.Sprintf("%.4f", exact), math.Abs(row[1]-exact) < 0.001,
					"Equation 30 is only an estimate, and worsens as the exponent nears 1. The exact optimum takes one pass over the objects."),
			}
		}
	}
	chart := plot.Chart{Title: "Optimal hit ratio", X: plot.Axis{Label: "Zipf exponent"}, Y: plot.Axis{Label: "hit ratio", FromZero: true}}
	for i, name := range names {
		table.Columns = append(table.Columns, reports.Column{Name: name, Numeric: true})
		chart.Add(name, map[bool]plot.Style{true: plot.Dashed, false: plot.Line}[i < 2], zipfs, series[i])
	}
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: claims}, nil
}

func ferragutOccupancy(ctx context.Context, s Settings) (Result, error) {
	t, err := ferragutLomax(s, ferragutShape, ferragutZipf)
	if err != nil {
		return Result{}, err
	}
	t.generated.Requests = max(t.generated.Requests, byScale[int64](s, 0, 2e6, 0))
	runs, err := t.run(ctx, ferragutOptimal)
	if err != nil {
		return Result{}, err
	}
	_, fluid, err := ferragutSolve(optimal.LomaxZipf{Shape: ferragutShape, Zipf: ferragutZipf, Objects: int64(t.generated.Objects), Capacity: t.capacity})
	if err != nil {
		return Result{}, err
	}
	run := runs[0]
	mean, variance := stat.MeanVariance(run.held, nil)
	table := numericTable(t.title("Objects stored under the optimal timers; Lomax shape 2, Zipf 0.8"), "source", "mean", "variance", "standard deviation")
	row := func(source string, mean, variance float64) {
		table.Rows = append(table.Rows, []string{source, fmt.Sprintf("%.1f", mean), fmt.Sprintf("%.1f", variance), fmt.Sprintf("%.1f", math.Sqrt(variance))})
	}
	row("Proposition 4", t.capacity, fluid.Variance*float64(t.generated.Objects))
	row("exact", run.predicted.MeanOccupancy, run.predicted.Variance)
	row("replayed", mean, variance)
	chart := plot.Chart{Title: "Objects stored", X: plot.Axis{Label: "time", Unit: plot.InSeconds}, Y: plot.Axis{Label: "objects"}}
	var times []float64
	for i := range min(len(run.held), 2000) {
		times = append(times, float64(i)*ferragutSampling.Seconds())
	}
	chart.Add("replayed", plot.Line, times, run.held)
	chart.Add("size", plot.Dashed, []float64{0, times[len(times)-1]}, []float64{t.capacity, t.capacity})
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("mean of the objects stored", fmt.Sprint(t.capacity), fmt.Sprintf("%.1f", mean), math.Abs(mean/t.capacity-1) < 0.01, ferragutShort),
		claim("their variance", "about 40", fmt.Sprintf("%.0f", variance), math.Abs(variance-40) < 4,
			"The paper's own Proposition 4 gives 384.6 for 10,000 objects; 40 is about two standard deviations."),
	}}, nil
}

func ferragutVariants(ctx context.Context, s Settings) (Result, error) {
	bursty, err := ferragutLomax(s, ferragutShape, ferragutZipf)
	if err != nil {
		return Result{}, err
	}
	poisson, err := newFerragutTraffic(s, ferragutZipf, generate.Gaps{}, fit.Exponential{Rate: 1})
	if err != nil {
		return Result{}, err
	}
	bursty.generated.Requests = max(bursty.generated.Requests, byScale[int64](s, 0, 2e6, 0))
	poisson.generated.Requests = bursty.generated.Requests
	names := []ferragutPolicy{ferragutOptimal, ferragutExponential, ferragutBounded, ferragutStatic, ferragutChe}
	runs, err := bursty.run(ctx, names...)
	if err != nil {
		return Result{}, err
	}
	predictedHops, hops, err := poisson.line(ctx)
	if err != nil {
		return Result{}, err
	}
	table := numericTable(bursty.title("Hit ratios; Lomax shape 2, Zipf 0.8"), "policy", "predicted", "replayed")
	chart := plot.Chart{Title: "Timer by rank", X: plot.Axis{Label: "rank", Log: true}, Y: plot.Axis{Label: "timer, or its mean", Unit: plot.InSeconds, Log: true}}
	for i, run := range runs {
		table.Rows = append(table.Rows, append([]string{string(names[i])}, fourPlaces(run.predicted.HitRatio, run.hitRatio)...))
		var ranks, timers []float64
		for rank := 1; rank <= len(run.predicted.Timers) && names[i] != ferragutStatic; rank += 1 + rank/30 {
			ranks, timers = append(ranks, float64(rank)), append(timers, run.predicted.Timers[rank-1].Seconds)
		}
		if len(ranks) > 0 {
			chart.Add(string(names[i]), plot.Line, ranks, timers)
		}
	}
	table.Notes = []string{fmt.Sprintf("The paper states the problem for exponential timers and gives no solver or figures. Bounded timers, here from %g s to %g s, are our addition.",
		bursty.bounds().Shortest, bursty.bounds().Longest)}
	drawn := runs[1]
	return Result{Tables: []reports.Table{table}, Charts: []plot.Chart{chart}, Claims: []Claim{
		claim("hit ratio with exponential timers", fmt.Sprintf("%.4f by its formula", drawn.predicted.HitRatio), fmt.Sprintf("%.4f replayed", drawn.hitRatio),
			math.Abs(drawn.hitRatio-drawn.predicted.HitRatio) < 0.005, ferragutShort),
		claim("hops in a line of caches, Poisson requests", fmt.Sprintf("%.3f by its formula", predictedHops), fmt.Sprintf("%.3f replayed", hops),
			math.Abs(hops-predictedHops) < 0.03, ferragutShort),
	}}, nil
}

func (t ferragutTraffic) title(what string) string {
	return fmt.Sprintf("%s; %s objects, room for %s, %s requests", what, units.Count(t.generated.Objects), units.Count(int(t.capacity)), units.Count(t.generated.Requests))
}
