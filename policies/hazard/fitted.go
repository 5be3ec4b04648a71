package hazard

import (
	"context"
	"math"
	"strconv"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/optimal"
	"github.com/cachecost/cachecost/policies/internal/timed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const byIndex, byDeadline = "index", "deadline"

var fittedSpec = spec.Policy{
	Name: "ttl-optimal", Family: spec.Timers, UsesCost: true, Random: true, Elastic: true, Sight: spec.Always(spec.Trained),
	Summary: "The optimal timer for each class of request, fitted on the training share",
	Source:  "Ferragut, Rodríguez and Paganini 2016",
	Params: []spec.Param{{
		Name: "evict", Default: byIndex, Check: spec.OneOf(byIndex, byDeadline),
		Doc: "index lets the price of storage float; deadline fixes it, and evicts the earliest deadline as the paper does",
	}},
	BytesPerObject: timed.BytesPerObject + 24, BytesPerResident: 80,
	New: newFitted,
}

func newFitted(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	if floating := s.Args.Text("evict") == byIndex; s.MeanCapacity || !floating {
		return ttl.Optimal(ctx, s, floating)
	}
	return train(ctx, s)
}

// fitted is a cache whose index no longer changes.
type fitted struct {
	*cache
	predicted replay.Prediction
}

// train runs hazard over the history without fading its evidence, and returns an empty cache with the index that it learned.
func train(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	p := newCache(s.Capacity)
	p.memory = 1
	var demands []demand
	err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
		p.Grow(b.Objects)
		for i, id := range b.Object {
			op, size, cost := b.OpAt(i), b.Size[i], s.Costs.Of(s.Cost, b, i)
			if op != trace.Read {
				p.Remove(id)
			}
			if !op.IsRequest() || size == 0 {
				continue
			}
			if !p.lookup(id, size, cost) {
				p.offer(id, size, cost)
			}
			demands = dense.Grow(demands, len(p.index))
			demands[p.objects[id].class].add(size, cost)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	p.fit(1, ageBins)
	predicted, err := p.predict(ctx, demands)
	if err != nil {
		return nil, err
	}
	dense.Release(p.objects)
	frozen := &cache{store: newStore(s.Capacity), classifier: classifier{fade: p.fade, pause: p.pause}, model: p.model}
	frozen.index, frozen.nextLook = p.index, math.MaxInt64
	return &fitted{frozen, predicted}, nil
}

// demand sums up the requests of a class.
type demand struct{ requests, meanSize, meanCost float64 }

func (d *demand) add(size units.Bytes, cost float64) {
	d.requests++
	d.meanSize += (float64(size) - d.meanSize) / d.requests
	d.meanCost += (cost - d.meanCost) / d.requests
}

// predict returns what the optimal timers for the fitted hazards would achieve, on a clock that counts requests.
func (p *cache) predict(ctx context.Context, demands []demand) (replay.Prediction, error) {
	if p.requests == 0 {
		return replay.Prediction{}, spec.CannotRun("the training share has no request to learn from: raise --train")
	}
	w := &fit.Workload{Horizon: float64(p.requests)}
	bins := ageBin(tick(min(p.requests, math.MaxUint32))) + 1
	for c, d := range demands {
		if d.requests == 0 {
			continue
		}
		hazard := p.model.hazard(class(c))
		law, err := binnedLaw(hazard[:bins])
		if err != nil {
			return replay.Prediction{}, err
		}
		w.Groups = append(w.Groups, fit.Group{Objects: 1, Rate: d.requests / w.Horizon, Size: d.meanSize, Reward: d.meanCost, Law: len(w.Laws), Scale: 1})
		w.Laws = append(w.Laws, law)
	}
	solution, err := optimal.Solve(ctx, w, float64(p.capacity), optimal.Options{})
	if err != nil {
		return replay.Prediction{}, err
	}
	return replay.Prediction{HitRatio: solution.HitRatio, MeanOccupancy: solution.MeanOccupancy}, nil
}

func binnedLaw(hazard []float32) (fit.Law, error) {
	parameters := make(fit.Parameters, 2*len(hazard))
	for b, rate := range hazard {
		n := strconv.Itoa(b + 1)
		if parameters["hazard"+n] = float64(rate); b > 0 {
			parameters["from"+n] = float64(edges[b])
		}
	}
	return fit.NewLaw("binned", parameters)
}

func (p *fitted) Describe() replay.Description {
	d := p.cache.Describe()
	d.Predicted = &p.predicted
	return d
}
