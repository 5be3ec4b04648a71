// Package optimal chooses the timers of a TTL cache, after Ferragut, Rodríguez
// and Paganini (2016). Every request restarts its object's timer, and a
// capacity bounds the mean occupancy, not the peak.
//
// With a price on each byte-second, every object can choose its timer alone.
// [Solve] finds the price at which the cache is full, and [AtPrice] takes a
// known one. [Static], [Che] and [Line] solve the paper's other problems.
package optimal

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Options narrows the timers to choose from. The zero value allows any fixed timer.
type Options struct {
	// Shortest and Longest bound every timer, in seconds. A Longest of 0 sets no bound.
	Shortest, Longest float64
	// Exponential makes each request draw its timer from an exponential law. Timers are then its mean.
	Exponential bool
}

// Solution is a timer for each group of a workload, and what they achieve in the long run.
type Solution struct {
	// Timers has an entry for each group, in order.
	Timers []Timer
	// Price is the reward that one more byte-second would earn. It is 0 if
	// capacity is to spare, and for methods that set no price.
	Price    float64
	HitRatio float64
	// RewardRate is the reward earned each second, and RewardShare its share of what all requests offer.
	RewardRate, RewardShare float64
	MeanOccupancy           float64
	// Variance is that of the occupancy, if objects are independent. For
	// classes it takes each class's mean size, and is rough.
	Variance float64
}

// Timer is the choice for one group. Where no single timer fills the cache, a
// request takes Longer in place of Seconds with the given Chance.
type Timer struct {
	Seconds, Longer, Chance float64
	// Hit is the chance that a timer gives a hit, and Held the mean seconds that it holds its object.
	Hit, Held float64
}

// Solve returns the timers that earn the most reward within a mean occupancy.
func Solve(ctx context.Context, w *fit.Workload, capacity float64, o Options) (*Solution, error) {
	c, err := newChooser(w, o)
	if err != nil {
		return nil, err
	}
	return c.fill(ctx, capacity)
}

// AtPrice returns the timers that make reward minus storage cost largest, where
// holding a byte for a second costs price, in the unit of the rewards.
func AtPrice(w *fit.Workload, price float64, o Options) (*Solution, error) {
	if !(price >= 0) || math.IsInf(price, 1) {
		return nil, usage.Errorf("a storage price must be finite and not negative")
	}
	c, err := newChooser(w, o)
	if err != nil {
		return nil, err
	}
	return c.between(price, price, 0), nil
}

// fill finds the price at which the occupancy meets the capacity.
func (c *chooser) fill(ctx context.Context, capacity float64) (*Solution, error) {
	if err := checkCapacity(capacity); err != nil {
		return nil, err
	}
	least := c.occupancy(math.Inf(1))
	switch {
	case least > capacity:
		return nil, tooShort(least, capacity)
	case c.occupancy(0) <= capacity*(1+rounding):
		return c.between(0, 0, 0), nil
	case least == capacity:
		s := c.between(math.Inf(1), math.Inf(1), 0)
		s.Price = 0
		return s, nil
	}
	// The search is over the byte-seconds that a unit of reward may take: one over the price.
	var reward float64
	for _, g := range c.w.Groups {
		reward += g.Objects * g.Rate * g.Reward
	}
	b, err := search(ctx, func(x float64) float64 { return c.occupancy(1 / x) }, capacity, capacity/reward)
	if err != nil {
		return nil, err
	}
	s := c.between(1/b.under, 1/b.over, b.share)
	if math.IsInf(b.over, 1) { // the last of the room earns nothing
		s.Price = 0
	}
	return s, nil
}

// rounding is the relative error that a sum over the groups may have.
const rounding = 1e-12

func checkCapacity(capacity float64) error {
	if !(capacity >= 0) || math.IsInf(capacity, 1) {
		return usage.Errorf("a size must be finite and not negative")
	}
	return nil
}

// between gives each request the timer of the cheap price with the given chance, and else that of the dear one.
func (c *chooser) between(dear, cheap, chance float64) *Solution {
	timers := make([]Timer, len(c.w.Groups))
	for i := range timers {
		short := c.choose(i, dear)
		timers[i] = short.timer()
		if chance > 0 {
			timers[i] = mix(short, c.choose(i, cheap), chance)
		}
	}
	s := summarize(c.w, timers)
	s.Price = dear
	return s
}

func mix(short, long point, chance float64) Timer {
	if long.at <= short.at*(1+1e-7) { // no jump, just the width of the bracket
		return short.timer()
	}
	return Timer{short.at, long.at, chance, short.hit + chance*(long.hit-short.hit), short.held + chance*(long.held-short.held)}
}

func summarize(w *fit.Workload, timers []Timer) *Solution {
	s := &Solution{Timers: timers}
	var offered float64
	for i, g := range w.Groups {
		requests, held := g.Objects*g.Rate, g.Rate*timers[i].Held
		hits := requests * (1 - g.First) * timers[i].Hit
		s.HitRatio, s.RewardRate, offered = s.HitRatio+hits, s.RewardRate+hits*g.Reward, offered+requests*g.Reward
		if g.Size == 0 {
			continue
		}
		s.MeanOccupancy += g.Objects * g.Size * held
		if g.Class == nil {
			if held *= 1 - held; held < rounding {
				held = 0
			}
		}
		s.Variance += g.Objects * g.Size * g.Size * held
	}
	s.HitRatio = min(1, s.HitRatio/w.Rate())
	if offered > 0 {
		s.RewardShare = min(1, s.RewardRate/offered)
	}
	return s
}

// Rules returns the timers as the rules of a plan. w is the workload that was solved.
func (s *Solution) Rules(w *fit.Workload) []plan.Rule {
	rules := plan.RulesFor(w)
	for i, t := range s.Timers {
		rules[i].Timer, rules[i].Longer, rules[i].Chance = units.Seconds(t.Seconds), units.Seconds(t.Longer), t.Chance
	}
	return plan.Merged(rules)
}
