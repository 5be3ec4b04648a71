package ttl

import (
	"context"
	"errors"
	"fmt"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/policies/internal/timed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

var cheSpec = spec.Policy{
	Name: "ttl-che", Family: spec.Timers, Elastic: true, Sight: spec.Always(spec.Trained),
	Summary:        "One timer for all objects, chosen from the fitted traffic so that the mean occupancy is the size",
	Source:         "Che, Tung and Wang 2002",
	BytesPerObject: timed.BytesPerObject, BytesPerResident: timed.BytesPerResident,
	New: newChe,
}

// cheTimer is a fitted timer for all objects.
type cheTimer struct {
	*oneTimer
	audit
}

// learnClasses returns the classes of the training share, whose model all lanes share.
func learnClasses(ctx context.Context, s spec.Setup, reward fit.Reward) (w *fit.Workload, err error) {
	m, err := spec.Learn(s.History, "model", func() (*fit.Model, error) { return fit.NewModel(ctx, s.History.Stream, s.Timed) })
	if err == nil {
		w, err = m.ByClass(reward)
	}
	if errors.Is(err, fit.ErrNoRequests) || errors.Is(err, fit.ErrNoTime) {
		return nil, spec.CannotRun("no time passes between the requests of the training share: raise --train")
	}
	return w, err
}

func newChe(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	w, err := learnClasses(ctx, s, nil)
	if err != nil {
		return nil, err
	}
	solution, err := optimal.Che(ctx, w, float64(s.Capacity), optimal.Options{})
	if err != nil {
		return nil, err
	}
	seconds := solution.Timers[0].Seconds
	timer, note := units.FromSeconds(seconds), "The timer is "+units.FormatSeconds(seconds)+"."
	if !s.Timed {
		note = fmt.Sprintf("The timer is %.0f requests.", seconds)
	}
	switch {
	case seconds < w.Horizon:
	case s.MeanCapacity:
		note += " That is the whole training share, which does not fill the cache: raise --train."
	default:
		timer, note = units.Forever, "The training share does not fill the cache, so the timer is endless, as in LRU."
	}
	return &cheTimer{newOneTimer(s, timer), audit{
		predicted: &replay.Prediction{HitRatio: solution.HitRatio, MeanOccupancy: solution.MeanOccupancy},
		notes:     []string{note}, trainedRows: int64(w.Rate() * w.Horizon), excuse: steadyTraffic,
	}}, nil
}

func (p *cheTimer) Lookup(r *replay.Request) bool {
	hit := p.oneTimer.Lookup(r)
	p.observe(r, hit, p.Used())
	return hit
}
