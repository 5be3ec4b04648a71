package ttl

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

// Optimal fits a law to each class of request in s.History, and returns a cache
// with the optimal timers of Ferragut et al. at the price that fills it on
// average. It runs them as it would a plan saved by optimize: under a hard
// capacity it evicts the earliest deadline.
func Optimal(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	m, err := spec.Learn(s.History, "model", func() (*fit.Model, error) { return fit.NewModel(ctx, s.History.Stream, s.Timed) })
	var w *fit.Workload
	if err == nil {
		w, err = m.ByClass(Reward(s.Costs, s.Cost))
	}
	if errors.Is(err, fit.ErrNoRequests) || errors.Is(err, fit.ErrNoTime) {
		return nil, spec.CannotRun("no time passes between the requests of the training share: raise --train")
	} else if err != nil {
		return nil, err
	}
	solution, err := optimal.Solve(ctx, w, float64(s.Capacity), optimal.Options{})
	if err != nil {
		return nil, err
	}
	s.Plan = &spec.File{Name: "the fitted plan"}
	if s.Plan.Data, err = json.Marshal(plan.Plan{
		Schema: plan.Schema, Method: "optimal", Capacity: s.Capacity, UnitSize: s.UnitSize, InRequests: !s.Timed,
		HitRatio: solution.HitRatio, MeanOccupancy: solution.MeanOccupancy, Rules: solution.Rules(w),
	}); err != nil {
		return nil, err
	}
	return newPlanned(ctx, s)
}
