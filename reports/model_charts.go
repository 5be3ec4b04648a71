package reports

import (
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/reports/plot"
)

// ModelCharts returns the survival and the hazard of the pooled gaps, and
// popularity, each as observed and as fitted.
func ModelCharts(m *fit.Model) []plot.Chart {
	age := plot.Axis{Label: "time since the last request", Unit: plot.InSeconds, Log: true}
	per := "second"
	if !m.Trace.Timed() {
		age, per = plot.Axis{Label: "requests since the object's last", Log: true}, "request"
	}
	survival := plot.Chart{Title: "Survival of gaps", X: age, Y: plot.Axis{Label: "share of gaps that last longer", Unit: plot.InPercent, FromZero: true}}
	hazard := plot.Chart{Title: "Hazard", X: age, Y: plot.Axis{Label: "requests for the object, per " + per, Log: true}}

	clock := m.Observed.Clock
	var ends, alive []float64
	for _, step := range m.Observed.Observed() {
		if step.Ended.Count > 0 {
			ends, alive = append(ends, step.High), append(alive, step.After)
		}
	}
	survival.Add("observed", plot.Markers, ends, alive)
	ages, rates := observedHazard(m.Observed.Binned())
	hazard.Add("observed", plot.Markers, ages, rates)
	for _, f := range m.Gaps {
		law, err := f.Law()
		if err != nil {
			continue // only in a model that was not validated
		}
		survival.Add(f.Name, plot.Line, ends, mapped(ends, func(t float64) float64 { return clock.Beyond(law, t) }))
		hazard.Add(f.Name, plot.Line, ages, mapped(ages, law.Hazard))
	}
	return []plot.Chart{survival, hazard, popularityChart(m.Popularity)}
}

// observedHazard gives each bin's rate at its middle. The first bin starts at 0, so on a log axis it has none.
func observedHazard(binned *fit.Binned) (ages, rates []float64) {
	edges := binned.Bins()
	for i := 1; i+1 < len(edges); i++ {
		ages, rates = append(ages, math.Sqrt(edges[i]*edges[i+1])), append(rates, binned.Hazard(edges[i]))
	}
	return ages, rates
}

func popularityChart(p fit.Popularity) plot.Chart {
	chart := plot.Chart{Title: "Popularity", X: plot.Axis{Label: "rank", Log: true}, Y: plot.Axis{Label: "requests", Log: true}}
	var ranks, requests []float64
	rank := 0.0
	for _, level := range p.Levels {
		objects := float64(level.Objects)
		ranks, requests = append(ranks, rank+(objects+1)/2), append(requests, float64(level.Requests)/objects)
		rank += objects
	}
	chart.Add("observed", plot.Markers, ranks, requests)
	if p.Zipf != nil {
		ends := []float64{1, float64(p.Ranks)}
		chart.Add(fmt.Sprintf("Zipf %.2f", *p.Zipf), plot.Line, ends, mapped(ends, func(rank float64) float64 { return p.Top * math.Pow(rank, -*p.Zipf) }))
	}
	return chart
}

func mapped(xs []float64, f func(float64) float64) []float64 {
	ys := make([]float64, len(xs))
	for i, x := range xs {
		ys[i] = f(x)
	}
	return ys
}
