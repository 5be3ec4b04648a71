package papers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/generate"
)

// ferragutSweep is the hit ratios of some policies as one setting of the traffic varies.
type ferragutSweep struct {
	table reports.Table
	chart plot.Chart
	// predicted and replayed have an entry for each value of the setting.
	predicted, replayed map[ferragutPolicy][]float64
}

var ferragutZipfs = []float64{0, 0.2, 0.5, 0.8, 1, 1.2}

func sweepFerragut(ctx context.Context, title string, axis plot.Axis, values []float64,
	traffic func(float64) (ferragutTraffic, error), names ...ferragutPolicy,
) (*ferragutSweep, error) {
	s := &ferragutSweep{
		table:     numericTable("", axis.Label),
		chart:     plot.Chart{Title: title + " (markers: replayed)", X: axis, Y: plot.Axis{Label: "hit ratio"}},
		predicted: map[ferragutPolicy][]float64{}, replayed: map[ferragutPolicy][]float64{},
	}
	for _, value := range values {
		t, err := traffic(value)
		if err != nil {
			return nil, err
		}
		runs, err := t.run(ctx, names...)
		if err != nil {
			return nil, err
		}
		row := []string{fmt.Sprint(value)}
		for i, name := range names {
			s.predicted[name], s.replayed[name] = append(s.predicted[name], runs[i].predicted.HitRatio), append(s.replayed[name], runs[i].hitRatio)
			row = append(row, fmt.Sprintf("%.4f (%.4f)", runs[i].hitRatio, runs[i].predicted.HitRatio))
		}
		s.table.Title, s.table.Rows = t.title(title), append(s.table.Rows, row)
	}
	s.table.Notes = []string{"Each hit ratio is replayed, and in brackets predicted."}
	for _, name := range names {
		s.table.Columns = append(s.table.Columns, reports.Column{Name: string(name), Numeric: true})
		if name != ferragutHard { // it has no formula of its own
			s.chart.Add(string(name), plot.Line, values, s.predicted[name])
		}
		s.chart.Add(string(name), plot.Markers, values, s.replayed[name])
	}
	return s, nil
}

// lead returns by how much one policy's replayed hit ratio is above another's, at each value.
func (s *ferragutSweep) lead(of, over ferragutPolicy) (leads []float64) {
	for i, hits := range s.replayed[of] {
		leads = append(leads, hits-s.replayed[over][i])
	}
	return leads
}

func (s *ferragutSweep) result(claims ...Claim) Result {
	return Result{Tables: []reports.Table{s.table}, Charts: []plot.Chart{s.chart}, Claims: claims}
}

func sweepBursty(ctx context.Context, s Settings, names ...ferragutPolicy) (*ferragutSweep, error) {
	return sweepFerragut(ctx, "Lomax gaps of shape 2", plot.Axis{Label: "Zipf exponent"}, ferragutZipfs,
		func(zipf float64) (ferragutTraffic, error) { return ferragutLomax(s, ferragutShape, zipf) }, names...)
}

func ferragutAgainstStatic(ctx context.Context, s Settings) (Result, error) {
	sweep, err := sweepBursty(ctx, s, ferragutOptimal, ferragutStatic)
	if err != nil {
		return Result{}, err
	}
	var zipfs, timers, static []float64
	for i := range 25 {
		fluid, err := optimal.LomaxZipf{Shape: ferragutShape, Zipf: float64(i) / 20, Objects: 10, Capacity: 1}.Fluid()
		if err != nil {
			return Result{}, err
		}
		zipfs, timers, static = append(zipfs, float64(i)/20), append(timers, fluid.HitRatio), append(static, fluid.StaticHitRatio)
	}
	sweep.chart.Title = "Lomax gaps of shape 2 (markers: replayed; dashed: the limit)"
	sweep.chart.Add(string(ferragutOptimal), plot.Dashed, zipfs, timers)
	sweep.chart.Add(string(ferragutStatic), plot.Dashed, zipfs, static)
	lead := sweep.lead(ferragutOptimal, ferragutStatic)
	return sweep.result(claim("lead of the optimal timers over static", "always, most at small exponents", fmt.Sprintf("%.3f at 0, %.3f at 1.2", lead[0], lead[len(lead)-1]),
		slices.Min(lead) > 0 && lead[0] == slices.Max(lead), ferragutShort)), nil
}

func ferragutRegular(ctx context.Context, s Settings) (result Result, err error) {
	var behind [2]float64
	for i, c := range []struct {
		title string
		gaps  generate.Gaps
		law   fit.Law
	}{
		{"Poisson requests", generate.Gaps{}, fit.Exponential{Rate: 1}},
		{"Uniform gaps", generate.Gaps{Law: generate.Uniform}, fit.Uniform{Max: 2}},
	} {
		sweep, err := sweepFerragut(ctx, c.title, plot.Axis{Label: "Zipf exponent"}, ferragutZipfs,
			func(zipf float64) (ferragutTraffic, error) { return newFerragutTraffic(s, zipf, c.gaps, c.law) }, ferragutStatic, ferragutLRU)
		if err != nil {
			return Result{}, err
		}
		sweep.table.Notes = append(sweep.table.Notes, "Here the static policy is the optimal one.")
		result.Tables, result.Charts = append(result.Tables, sweep.table), append(result.Charts, sweep.chart)
		behind[i] = sweep.lead(ferragutStatic, ferragutLRU)[slices.Index(ferragutZipfs, ferragutZipf)]
	}
	result.Claims = []Claim{claim("LRU behind the optimum, Zipf 0.8", "yes, more so for uniform gaps", fmt.Sprintf("by %.3f and %.3f", behind[0], behind[1]),
		behind[0] > 0 && behind[1] > behind[0], ferragutShort)}
	return result, nil
}

func ferragutBursty(ctx context.Context, s Settings) (Result, error) {
	sweep, err := sweepBursty(ctx, s, ferragutOptimal, ferragutHard, ferragutLRU, ferragutStatic)
	if err != nil {
		return Result{}, err
	}
	lost, lru := slices.Max(sweep.lead(ferragutOptimal, ferragutHard)), sweep.lead(ferragutLRU, ferragutStatic)
	return sweep.result(
		claim("hits lost to a hard capacity", "close to none", fmt.Sprintf("at most %.4f", max(0, lost)), lost < 0.005, ferragutShort),
		claim("lead of LRU over static", "at small exponents", fmt.Sprintf("%.3f at 0, %.3f at 1.2", lru[0], lru[len(lru)-1]), lru[0] > 0 && lru[len(lru)-1] < 0, ferragutShort),
	), nil
}

func ferragutTail(ctx context.Context, s Settings) (Result, error) {
	sweep, err := sweepFerragut(ctx, "Lomax gaps, Zipf 0.8", plot.Axis{Label: "Lomax shape", Log: true}, []float64{1.2, 1.5, 2, 3, 10},
		func(shape float64) (ferragutTraffic, error) { return ferragutLomax(s, shape, ferragutZipf) }, ferragutOptimal, ferragutLRU, ferragutStatic)
	if err != nil {
		return Result{}, err
	}
	lru, timers := sweep.lead(ferragutLRU, ferragutStatic), sweep.lead(ferragutOptimal, ferragutStatic)
	last := len(lru) - 1
	return sweep.result(
		claim("lead of LRU over static", "as the shape nears 1", fmt.Sprintf("%.3f at 1.2, %.3f at 10", lru[0], lru[last]), lru[0] > 0 && lru[last] < 0, ferragutShort),
		claim("lead of the optimal timers over static", "fades as the shape grows", fmt.Sprintf("%.3f at 1.2, %.3f at 10", timers[0], timers[last]),
			timers[0] > 0 && math.Abs(timers[last]) < 0.005, ferragutShort),
	), nil
}
