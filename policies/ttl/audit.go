package ttl

import (
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// audit is the [replay.Describer] of a policy with a model. It follows the
// replay only to warn when the model was wrong: no result comes from its counts.
type audit struct {
	predicted *replay.Prediction
	notes     []string
	// trainedRows is the length of the training share, after which the counts start again.
	trainedRows int64
	// excuse says why prediction and replay may differ.
	excuse string

	requests, hits, forced int64
	held                   float64
}

const steadyTraffic = "the model assumes that traffic stays as it was in the training share"

func (a *audit) observe(r *replay.Request, hit bool, used units.Bytes) {
	if a.trainedRows > 0 && r.Position >= a.trainedRows {
		a.trainedRows, a.requests, a.hits, a.forced, a.held = 0, 0, 0, 0, 0
	}
	a.requests++
	a.held += float64(used)
	if hit {
		a.hits++
	}
}

func (a *audit) notef(format string, args ...any) {
	a.notes = append(a.notes, fmt.Sprintf(format, args...))
}

// Describe implements [replay.Describer].
func (a *audit) Describe() replay.Description {
	const hitSlack, heldSlack = 0.03, 0.2
	d := replay.Description{Predicted: a.predicted, Notes: slices.Clone(a.notes)}
	requests := float64(max(a.requests, 1))
	if a.forced > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("%.3g%% of the requests forced an eviction.", min(100, 100*float64(a.forced)/requests)))
	}
	if p := a.predicted; p != nil && a.requests > 0 &&
		(math.Abs(float64(a.hits)/requests-p.HitRatio) > hitSlack || math.Abs(a.held/requests-p.MeanOccupancy) > 1+heldSlack*p.MeanOccupancy) {
		d.Notes = append(d.Notes, "Prediction and replay differ, so trust the replay: "+a.excuse+".")
	}
	return d
}
