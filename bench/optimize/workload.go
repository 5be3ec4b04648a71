package optimize

import (
	"cmp"
	"slices"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/usage"
)

// Described is traffic given by its laws: the workload that [generate.Workload]
// makes from the same fields, with objects of size 1.
type Described struct {
	Objects int64
	Zipf    float64
	Gaps    generate.Gaps
	// Rate is the requests a second of all objects together. If 0, timers count requests.
	Rate float64
}

func (d *Described) workload() (*fit.Workload, error) {
	if err := d.Gaps.Check(); err != nil {
		return nil, err
	}
	var law fit.Law
	var err error
	switch g := d.Gaps; g.Law {
	case generate.Hyperexponential:
		var phases []fit.Phase
		total := 0.0
		for _, phase := range g.Phases {
			total += phase.Weight
		}
		for _, phase := range g.Phases {
			phases = append(phases, fit.Phase{Weight: phase.Weight / total, Rate: 1 / phase.Mean})
		}
		law, err = fit.NewLaw(string(g.Law), fit.Hyperexponential{Phases: phases}.Parameters())
	case generate.Lomax, generate.Weibull:
		law, err = fit.NewLaw(string(g.Law), fit.Parameters{"shape": g.Shape})
	default:
		law, err = fit.NewLaw(string(cmp.Or(g.Law, generate.Exponential)), nil)
	}
	if err != nil {
		return nil, err
	}
	return fit.Zipf(d.Objects, d.Zipf, cmp.Or(d.Rate, 1), law)
}

// buildWorkload also says in r what the workload's units are, and returns its footprint.
func (p *problem) buildWorkload(r *plan.Result) (footprint float64, err error) {
	reward := ttl.Reward(p.Costs, p.Cost)
	m := p.Model
	if p.Cost == replay.CostColumn && (m == nil || !slices.ContainsFunc(m.Classes, func(c fit.Class) bool { return c.Cost != nil })) {
		return 0, usage.Errorf("this traffic has no cost column: choose miss, bytes, time or hdd")
	}
	if m == nil {
		if p.workload, err = p.Described.workload(); err != nil {
			return 0, err
		}
		each := reward(fit.Price{Size: 1})
		for i := range p.workload.Groups {
			p.workload.Groups[i].Reward = each
		}
		r.UnitSize, r.InRequests = true, p.Described.Rate == 0
		return float64(p.Described.Objects), nil
	}
	r.Trace, r.UnitSize, r.InRequests = &m.Trace, m.Trace.UnitSize, !m.Trace.Timed()
	if p.By == ByClass {
		p.workload, err = m.ByClass(reward)
	} else {
		p.workload, err = m.ByObject(reward)
	}
	return float64(m.Trace.Footprint), err
}
