package cost

import (
	"fmt"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

var predictParam = toggle("predict", "off", "also give the characteristic-time prediction, from the run's own counts")

// steadyLRU is an LRU cache whose chance of storing an object never changes.
type steadyLRU interface {
	replay.Policy
	replay.Prefetcher
	replay.Describer
	Holds(trace.ObjectID) bool
	admission(irm.Object) float64
}

func withPrediction(p steadyLRU, s spec.Setup) replay.Policy {
	if !isOn(s.Args, "predict") {
		return p
	}
	return &predicting{steadyLRU: p, capacity: s.Capacity}
}

// predicting counts a cache's requests, to say at the end what the cache would
// do in the long run if they came independently at those rates.
type predicting struct {
	steadyLRU
	capacity units.Bytes
	objects  []irm.Object // each with its count as its rate, its first size and its mean cost
}

func (p *predicting) Grow(objects int) {
	p.objects = dense.Grow(p.objects, objects)
	p.steadyLRU.Grow(objects)
}

func (p *predicting) Prefetch(objects []trace.ObjectID) {
	dense.Prefetch(p.objects, objects)
	p.steadyLRU.Prefetch(objects)
}

func (p *predicting) Lookup(r *replay.Request) bool {
	o := &p.objects[r.Object]
	if o.Size == 0 {
		o.Size = r.Size
	}
	o.Rate++
	o.Cost += (r.Cost - o.Cost) / o.Rate
	return p.steadyLRU.Lookup(r)
}

func (p *predicting) Describe() replay.Description {
	d := p.steadyLRU.Describe()
	var stored []irm.Object
	for _, o := range p.objects {
		if o.Size > 0 { // the engine serves those of size 0 unseen, so their counts are not known
			stored = append(stored, o)
		}
	}
	prediction, err := irm.PredictQLRU(stored, p.capacity, p.admission)
	if err != nil {
		d.Notes = append(d.Notes, fmt.Sprintf("No prediction: %v.", err))
		return d
	}
	d.Predicted = &replay.Prediction{HitRatio: prediction.HitRatio, MeanOccupancy: prediction.MeanOccupancy}
	return d
}
