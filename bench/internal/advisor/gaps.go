package advisor

import (
	"context"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// gaps is what the training share says about keeping an object after a request.
// It looks forward from each request, so the cold start does not bias it.
type gaps struct {
	ladder []time.Duration
	// steps has an entry for the ages below each timer of the ladder, and one for all later ages.
	steps  []step
	length time.Duration

	tick     time.Duration
	tally    classes.Tally
	requests [classes.Total]float64
	bySize   [classes.SizeSteps]sums
	all      sums
}

// step sums the gaps that stopped at ages between two timers.
type step struct {
	saved       float64 // the price of the misses that a longer timer avoids
	bytes       float64
	byteSeconds float64 // spent within the step
}

// sums adds up requests.
type sums struct {
	requests, bytes, price float64
	targeted               []float64 // the cost of each target
}

// visit is an object's latest request or write.
type visit struct {
	at    time.Duration
	size  units.Bytes
	past  classes.Past
	class classes.Class
	held  bool
}

// observe moves the visit on to a later one.
func (v *visit) observe(at time.Duration, size units.Bytes, tick time.Duration) {
	v.past = v.past.After(classes.Ticks((at - v.at) / tick))
	v.at, v.size, v.class = at, size, v.past.Class(size)
}

func (a *advisor) readGaps(ctx context.Context) (*gaps, error) {
	length := a.training.until
	g := &gaps{ladder: timerLadder(a.resolution, length), length: length, tick: max(length/time.Duration(a.training.requests), 1)}
	g.steps = make([]step, len(g.ladder)+1)
	g.all.targeted = make([]float64, len(a.Targets))
	for i := range g.bySize {
		g.bySize[i].targeted = make([]float64, len(a.Targets))
	}
	var visits []visit
	err := trace.Each(ctx, a.trainingStream("learning timers"), func(b *trace.Batch) error {
		visits = dense.Grow(visits, b.Objects)
		for i, id := range b.Object {
			v, op := &visits[id], b.OpAt(i)
			g.stop(v, b.Time[i], op == trace.Read, a.priceOf(b, i))
			if v.held = op != trace.Delete; v.held {
				v.observe(b.Time[i], b.Size[i], g.tick)
			}
			if op.IsRequest() {
				a.addRequest(&g.all, b, i)
				a.addRequest(&g.bySize[classes.SizeStep(v.size)], b, i)
			}
		}
		return nil
	})
	for i := range visits {
		g.stop(&visits[i], length, false, 0)
	}
	return g, err
}

func (a *advisor) addRequest(s *sums, b *trace.Batch, i int) {
	s.requests++
	s.bytes += float64(b.Size[i])
	s.price += a.priceOf(b, i)
	for t, target := range a.Targets {
		s.targeted[t] += a.Costs.Of(target.Cost, b, i)
	}
}

// stop counts the gap since a visit. A read ends it; a change or the end of the training share cuts it off.
func (g *gaps) stop(v *visit, now time.Duration, read bool, price float64) {
	if !v.held {
		return
	}
	age := now - v.at
	i, _ := slices.BinarySearch(g.ladder, age+1)
	s := &g.steps[i]
	s.bytes += float64(v.size)
	s.byteSeconds += float64(v.size) * (age - g.below(i)).Seconds()
	if read {
		s.saved += price
	}
	// Early on even a popular object looks new, so the classes learn from the later requests.
	if v.at < g.length/4 {
		return
	}
	g.requests[v.class]++
	if gap := (classes.Gap{Class: v.class, Length: classes.Ticks(age / g.tick)}); read {
		g.tally.Ended(gap)
	} else {
		g.tally.Open(gap)
	}
}

// below returns the age at which a step begins: the timer before it.
func (g *gaps) below(step int) time.Duration {
	if step == 0 {
		return 0
	}
	return g.ladder[step-1]
}

// bestTimer returns the number of steps for which keeping an object pays best, at a price for each byte-second.
func (g *gaps) bestTimer(holding float64) (best int) {
	outlasting := 0.0
	for _, s := range g.steps {
		outlasting += s.bytes
	}
	var gain, bestGain, lateSaved, lateSpent float64
	for i, timer := range g.ladder {
		if i > 0 && timer > g.length/4*3 { // too few requests have so long a future
			break
		}
		s := g.steps[i]
		outlasting = max(outlasting-s.bytes, 0)
		spent := holding * (s.byteSeconds + outlasting*(timer-g.below(i)).Seconds())
		// Only the requests of this much time could be followed to this age.
		watched := max(g.length-(timer+g.below(i))/2, g.length/4, 1).Seconds()
		if gain += (s.saved - spent) / watched; gain > bestGain {
			best, bestGain = i+1, gain
		}
		if timer > g.length/4 {
			lateSaved, lateSpent = lateSaved+s.saved, lateSpent+spent
		}
	}
	if best > 0 && g.below(best) > g.length/2 && lateSaved > 4*lateSpent { // it still pays well where the evidence ends
		return len(g.ladder)
	}
	return best
}
