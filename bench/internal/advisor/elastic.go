package advisor

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace/units"
)

// chooseElastic finds the timers for storage that is paid for by the bytes held.
// None is longer than the training share. What a timer holds depends only on
// the requests within it, so the scored part then starts in the steady state.
func (a *advisor) chooseElastic(ctx context.Context, chosen *choices) error {
	g, err := a.readGaps(ctx)
	if err != nil {
		return err
	}
	steps, err := a.tighten(ctx, g.bestTimer(a.holdingPrice()), len(g.ladder), func(steps int) setup { return timerSetup(g.below(steps)) })
	if err != nil {
		return err
	}
	chosen.timer = timerSetup(g.below(steps))

	// To meet targets, each hit earns a bonus. It rises from nothing to far above any price of storage.
	const bonuses, perDoubling, doublingsBelow = 1600, 32, 35
	hazards := g.tally.Hazards()
	unit := cmp.Or(a.holdingPrice()*g.all.bytes/g.all.requests*g.length.Seconds(), 1)
	byClass := func(level int) setup {
		s, bonus := timerSetup(g.below(steps)), 0.0
		if level > 0 {
			bonus = unit * math.Exp2(float64(level)/perDoubling-doublingsBelow)
		}
		s.timers = g.classTimers(hazards, a.holdingPrice(), bonus, g.below(steps))
		return s
	}
	level, err := a.tighten(ctx, 0, bonuses, byClass)
	chosen.byClass = byClass(level)
	return err
}

func timerSetup(timer time.Duration) setup {
	s := builtIn(timerPolicy + ":t=" + timerText(timer))
	s.elastic = true
	return s
}

// tighten returns the lowest level from low to high whose set-up meets the targets, or else high.
func (a *advisor) tighten(ctx context.Context, low, high int, at func(level int) setup) (int, error) {
	for level := low; len(a.Targets) > 0 && low < high; level = (low + high) / 2 {
		trials, err := a.try(ctx, "meeting the target", at(level))
		if err != nil {
			return 0, err
		}
		if trials[0].excess == 0 {
			high = level
		} else {
			low = level + 1
		}
	}
	return low, nil
}

// classTimers gives each class of request a timer.
type classTimers struct {
	tick     time.Duration
	timer    [classes.Total]time.Duration
	requests *[classes.Total]float64
}

// classTimers gives each class the timer at which its hits are worth most beyond
// their storage. A class that was never seen gets the fallback.
func (g *gaps) classTimers(hazards *[classes.Total]*classes.Curve, holding, bonus float64, fallback time.Duration) *classTimers {
	c := &classTimers{tick: g.tick, requests: &g.requests}
	for class := range classes.Class(classes.Total) {
		s := g.bySize[class.Fields().Size]
		if g.requests[class] == 0 || s.requests == 0 {
			c.timer[class] = fallback
			continue
		}
		worth := s.price
		for t, cost := range s.targeted {
			worth += bonus * g.all.requests * cost / cmp.Or(g.all.targeted[t], 1)
		}
		bestGain := 0.0
		for _, timer := range g.ladder {
			hit, held := hazards[class].Until(float64(timer) / float64(g.tick))
			if gain := worth*hit - holding*s.bytes*held*g.tick.Seconds(); gain > bestGain {
				c.timer[class], bestGain = timer, gain
			}
		}
	}
	return c
}

// list describes the classes that were seen, the busiest first.
func (c *classTimers) list() []advice.ClassTimer {
	total := 0.0
	for _, n := range c.requests {
		total += n
	}
	uses := func(step int) int { return 1<<step/2 + 1 }
	gap := func(step int) units.Seconds {
		return units.Seconds(c.tick.Seconds() * math.Exp2(1.5*float64(step)) * float64(min(step, 1)))
	}
	size := func(step int) units.Bytes { return units.Bytes(min(step, 1)) * 256 << (2 * step) }
	list := []advice.ClassTimer{}
	for class := range classes.Class(classes.Total) {
		if c.requests[class] == 0 {
			continue
		}
		f := class.Fields()
		entry := advice.ClassTimer{
			Uses: stepRange(uses, f.Count, classes.CountSteps), Size: stepRange(size, f.Size, classes.SizeSteps),
			Share: c.requests[class] / total, Timer: units.Seconds(c.timer[class].Seconds()),
		}
		if f.Count > 0 {
			entry.Gap = new(stepRange(gap, f.Gap, classes.GapSteps))
		}
		list = append(list, entry)
	}
	slices.SortStableFunc(list, func(x, y advice.ClassTimer) int { return cmp.Compare(y.Share, x.Share) })
	return list
}

func stepRange[T int | units.Seconds | units.Bytes](start func(step int) T, step, steps int) advice.Range[T] {
	r := advice.Range[T]{From: start(step)}
	if step+1 < steps {
		r.Below = new(start(step + 1))
	}
	return r
}
