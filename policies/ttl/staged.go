package ttl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const replayRule = string(staged.Replay)

var stagedSpec = spec.Policy{
	Name: "staged", Family: spec.Timers, Elastic: true,
	Summary: "Each hit lifts an object to a stage with a longer timer, and each timer that ends drops it one",
	Source:  "Berger, Henningsen, Ciucu and Schmitt 2015",
	Params: []spec.Param{
		{Name: "k", Default: "2", Doc: "the number of stages", Check: spec.Integer(1, staged.MaxStages)},
		{Name: "r", Default: "10", Doc: "each stage's timer over that of the stage below", Check: spec.Number(1, staged.MaxRatio)},
		{Name: "t", Doc: "the first timer, or inf; without it, rule chooses one from the training share", Check: spec.Duration},
		{
			Name: "rule", Default: replayRule, Check: spec.OneOf(replayRule, string(staged.Mean), string(staged.Chance)),
			Doc: "replay or mean fill the cache on average, by replays or by the Poisson model; chance leaves headroom",
		},
		{Name: "epsilon", Default: "0.01", Doc: "the probability of a full cache that rule=chance accepts", Check: checkEpsilon},
	},
	Sight: func(a spec.Args) spec.Sight {
		if a.Has("t") {
			return spec.Online
		}
		return spec.Trained
	},
	BytesPerObject: 64, // half of it for the replays that choose the timer
	New:            newStaged,
}

func checkEpsilon(value string) error {
	if x, err := strconv.ParseFloat(value, 64); err != nil || !(x > 0 && x < 1) {
		return errors.New("write a probability between 0 and 1, such as 0.01")
	}
	return nil
}

func newStaged(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	shape := staged.Policy{Stages: s.Args.Int("k"), Ratio: s.Args.Float("r")}
	if s.Args.Has("t") {
		first := s.Args.Duration("t").Seconds()
		if s.Args.Duration("t") == units.Forever {
			first = math.Inf(1)
		}
		c := newStagedCache(s.Capacity, s.MeanCapacity, shape.Timers(first))
		c.notef("Fixed timers of %s.", listTimers(shape.Timers(first), s.Timed))
		return c, nil
	}
	seen, err := takeCensus(ctx, s)
	if err != nil {
		return nil, err
	}
	found, err := chooseStagedTimer(ctx, s, shape, seen)
	if err != nil {
		return nil, err
	}
	timers := shape.Timers(float64(found.Timer))
	c := newStagedCache(s.Capacity, s.MeanCapacity, timers)
	c.predicted, c.trainedRows = &replay.Prediction{HitRatio: found.HitRatio, MeanOccupancy: found.MeanOccupancy}, seen.rows
	c.notef("Fixed timers of %s, by the %s rule.", listTimers(timers, s.Timed), s.Args.Text("rule"))
	if math.IsInf(timers[0], 1) {
		c.notef("The training share never fills the cache, so no timer ends: train on more, or give t.")
	}
	c.excuse = "the traffic changed after the training share"
	if s.Args.Text("rule") != replayRule {
		c.excuse = "the model assumes steady Poisson requests and a cache long warm, which rule=replay does not"
	}
	return c, nil
}

func chooseStagedTimer(ctx context.Context, s spec.Setup, shape staged.Policy, seen *census) (staged.Solution, error) {
	switch {
	case s.Capacity == 0:
		return staged.Solution{}, nil
	case seen.span == 0:
		return staged.Solution{}, spec.CannotRun("no time passes in the training share, so it cannot choose a timer: raise --train, or give one as in staged:t=60s")
	case seen.repeats == 0:
		return staged.Solution{}, spec.CannotRun("no object is requested twice in the training share: raise --train, or give a timer as in staged:t=60s")
	}
	rule := s.Args.Text("rule")
	problem := staged.Problem{Policy: shape, Groups: seen.groups, Capacity: float64(s.Capacity), Rule: staged.Rule(rule), Epsilon: s.Args.Float("epsilon")}
	found, err := staged.Solve(ctx, problem)
	if errors.Is(err, staged.ErrInfeasible) {
		return found, spec.CannotRun("%s", err)
	}
	if err != nil || rule != replayRule && !math.IsInf(float64(found.Timer), 1) {
		return found, err
	}
	tried := map[float64]staged.Solution{0: {}}
	try := func(timer float64) (held float64, err error) {
		tried[timer], err = rehearse(ctx, s, shape, timer, seen.rows)
		return tried[timer].MeanOccupancy, err
	}
	timer := math.Inf(1)
	if rule == replayRule {
		timer, err = staged.Calibrate(problem.Capacity, float64(found.Timer), 2*seen.span.Seconds(), try)
	}
	if _, known := tried[timer]; !known && err == nil {
		_, err = try(timer)
	}
	return tried[timer], err
}

// rehearse replays the training share with no bound on the bytes held, and scores its second half.
func rehearse(ctx context.Context, s spec.Setup, shape staged.Policy, timer float64, rows int64) (staged.Solution, error) {
	policy := newStagedCache(s.Capacity, true, shape.Timers(timer))
	defer func() { dense.Release(policy.objects) }()
	cache := replay.NewCache(policy)
	var r replay.Request
	var requests, hits float64
	err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
		cache.Grow(b.Objects)
		for i := range b.Len() {
			r = replay.Request{Object: b.Object[i], Size: b.Size[i], Time: b.Time[i]}
			cache.Advance(r.Time)
			if b.First+int64(i) == rows/2 {
				cache.StartScoring()
				requests, hits = 0, 0
			}
			op, found := b.OpAt(i), 0.0
			if op != trace.Read {
				cache.Remove(r.Object)
			}
			if op.IsRequest() {
				found = cache.Lookup(&r)
				requests, hits = requests+1, hits+found
			}
			if found == 0 && op != trace.Delete {
				cache.Admit(&r)
			}
		}
		return nil
	})
	return staged.Solution{Timer: units.Seconds(timer), HitRatio: hits / max(1, requests), MeanOccupancy: cache.Occupancy().Mean}, err
}

// census is the training share as the Poisson model sees it.
type census struct {
	rows, repeats int64
	span          time.Duration
	groups        []staged.Group
}

// takeCensus estimates rates by leaving each request out in turn (Good and
// Turing). The n requests of an object then stand for n/(n−1) objects with n−1
// requests each, and the objects seen once for the many not yet seen at all.
func takeCensus(ctx context.Context, s spec.Setup) (*census, error) {
	return spec.Learn(s.History, fmt.Sprint("staged census ", int64(s.Capacity)), func() (*census, error) {
		type object struct {
			requests int64
			size     units.Bytes
		}
		var objects []object
		c := new(census)
		err := trace.Each(ctx, s.History.Stream(), func(b *trace.Batch) error {
			objects = dense.Grow(objects, b.Objects)
			for i, id := range b.Object {
				if b.OpAt(i).IsRequest() {
					objects[id] = object{objects[id].requests + 1, b.Size[i]}
				}
			}
			c.rows, c.span = c.rows+int64(b.Len()), b.Time[b.Len()-1]
			return nil
		})
		alike := map[object]int{}
		for _, o := range objects {
			if o.requests == 0 {
				continue
			}
			c.repeats += o.requests - 1
			// Rounding sizes up by at most 3% keeps the groups few, and a chance bound true.
			if coarse := units.Bytes(1)<<max(0, bits.Len64(uint64(o.size))-6) - 1; o.size <= s.Capacity {
				o.size = min((o.size-1)|coarse, s.Capacity-1) + 1
			} else {
				o.size = units.MaxBytes
			}
			alike[o]++
		}
		const unseen = 0.01 // the requests expected of an object not yet seen
		for _, o := range slices.SortedFunc(maps.Keys(alike), func(a, b object) int {
			return cmp.Or(cmp.Compare(a.requests, b.requests), cmp.Compare(a.size, b.size))
		}) {
			others := max(unseen, float64(o.requests-1))
			c.groups = append(c.groups, staged.Group{
				Objects: float64(alike[o]) * float64(o.requests) / others, Rate: others / c.span.Seconds(), Size: float64(o.size),
			})
		}
		return c, err
	})
}

// listTimers words timers for a note. Without timestamps they count requests.
func listTimers(timers []float64, timed bool) string {
	var words []string
	for _, seconds := range timers {
		switch {
		case timed || math.IsInf(seconds, 1):
			words = append(words, units.FormatSeconds(seconds))
		case seconds < 100:
			words = append(words, fmt.Sprintf("%.3g requests", seconds))
		default:
			words = append(words, fmt.Sprintf("%.0f requests", seconds))
		}
	}
	return strings.Join(words, ", ")
}
