package advisor

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	// Each of the rounds splits at most splits intervals of size for each policy.
	rounds, splits = 11, 2
	// After the heats, only the finalists among the policies of one group go on.
	heats, finalists = 4, 2
	// worthwhile is the share of a bill below which a gain is not pursued.
	worthwhile = 0.001
	// nginxOverhead is the most that a file takes beyond its body: a header, and the rest of a block.
	nginxOverhead = 640 + 4096
)

// family is one policy, and its trials in order of size. The first is no cache at all.
type family struct {
	setup
	trials []*trial
	cannot error
}

func (f *family) best() *trial { return bestOf(f.trials) }

func bestOf(trials []*trial) (best *trial) {
	for _, t := range trials {
		if best == nil || t.beats(best) {
			best = t
		}
	}
	return best
}

// winner returns the best trial of a group; nil if none ran.
func winner(group []*family) *trial {
	var bests []*trial
	for _, f := range group {
		if len(f.trials) > 0 {
			bests = append(bests, f.best())
		}
	}
	return bestOf(bests)
}

// chooseProvisioned searches the caches that are paid for by their size.
func (a *advisor) chooseProvisioned(ctx context.Context, chosen *choices) error {
	lru, custom := []*family{{setup: builtIn(lruPolicy)}}, a.customFamilies()
	var nginx []*family
	for uses := 1; uses <= 3; uses++ {
		nginx = append(nginx, &family{setup: nginxSetup(uses, longInactive)})
	}
	if err := a.searchSizes(ctx, lru, nginx, custom); err != nil {
		return err
	}
	for _, f := range custom {
		if len(f.trials) == 0 && slices.Contains(a.named, f.choice.Text) {
			a.warnings = append(a.warnings, fmt.Sprintf("left out %s: %v", f.choice.Text, f.cannot))
		}
	}
	bestLRU, bestCustom := winner(lru), winner(custom)
	bestNginx, err := a.chooseInactive(ctx, winner(nginx))
	if err != nil {
		return err
	}
	unfilled := len(a.sizes) == 0 && float64(bestLRU.size) > a.footprint(a.warm, bestLRU.setup)
	if bestLRU.excess > 0 && bestNginx.excess > 0 {
		a.warnings = append(a.warnings, "no stock cache met the target on the training share, where a large one is still cold, "+
			"so the choice may not be the cheapest that does: give a longer trace, or raise --train")
	}
	final := func(t *trial) setup {
		s := t.setup
		if unfilled && err == nil {
			s, err = a.allowForGrowth(ctx, t)
		}
		return s
	}
	chosen.stock, chosen.nginx = final(bestLRU), final(bestNginx)
	// LRU is in every cache, so nginx must do clearly better.
	if !unfilled && bestNginx.beats(bestLRU) && (bestLRU.excess > 0 || bestNginx.bill.Total < bestLRU.bill.Total*(1-5*worthwhile)) {
		chosen.stock = chosen.nginx
	}
	if bestCustom != nil {
		chosen.custom = new(final(bestCustom))
	}
	return err
}

// customFamilies runs each cost-aware policy on the price of a miss, and on each cost that has a target.
func (a *advisor) customFamilies() (group []*family) {
	for _, choice := range a.custom {
		costs := []replay.Cost{""}
		if choice.Spec.UsesCost {
			costs[0] = replay.CostColumn
			for _, target := range a.Targets {
				costs = append(costs, target.Cost)
			}
		}
		for _, cost := range costs {
			group = append(group, &family{setup: setup{choice: choice, cost: cost}})
		}
	}
	return group
}

// footprint returns about how large a cache must be to hold all of an extent.
func (a *advisor) footprint(e extent, s setup) float64 {
	if s.isNginx() {
		return (e.bytes + float64(e.objects)*nginxOverhead/2) / a.sample
	}
	return e.bytes / a.sample
}

// roomy returns a size that holds the whole training share, whatever the rounding to blocks.
func (a *advisor) roomy(s setup) float64 {
	return 2*a.footprint(a.training, s) - a.training.bytes/a.sample
}

// searchSizes is a branch and bound. Between two sizes no bill is below the
// storage of the smaller plus the misses of the larger, as long as a larger
// cache misses no more. Each round splits the intervals where that is lowest.
func (a *advisor) searchSizes(ctx context.Context, groups ...[]*family) error {
	for round := range rounds {
		var setups []setup
		var owners []*family
		for _, group := range groups {
			for _, f := range contenders(group, round) {
				for _, size := range a.nextSizes(f, round, winner(group)) {
					setups, owners = append(setups, f.at(size)), append(owners, f)
				}
			}
		}
		if len(setups) == 0 {
			break
		}
		trials, err := a.try(ctx, fmt.Sprintf("search %d of %d", round+1, rounds), setups...)
		if err != nil {
			return err
		}
		for i, f := range owners {
			f.add(trials[i])
		}
		for _, f := range owners {
			if f.cannot != nil && len(f.trials) == 1 && f.trials[0].isNone() {
				f.trials = nil
			}
		}
	}
	return nil
}

func (f *family) add(t *trial) {
	if t.cannot != nil {
		f.cannot = t.cannot
		return
	}
	f.trials = append(f.trials, t)
	slices.SortStableFunc(f.trials, func(x, y *trial) int { return cmp.Compare(x.size, y.size) })
}

func contenders(group []*family, round int) []*family {
	if round == 0 {
		return group
	}
	group = slices.DeleteFunc(slices.Clone(group), func(f *family) bool { return len(f.trials) == 0 })
	if round < heats {
		return group
	}
	slices.SortStableFunc(group, func(x, y *family) int {
		return cmp.Or(cmp.Compare(x.best().excess, y.best().excess), cmp.Compare(x.best().bill.Total, y.best().bill.Total))
	})
	return group[:min(finalists, len(group))]
}

func (a *advisor) nextSizes(f *family, round int, leader *trial) (sizes []units.Bytes) {
	switch {
	case len(a.sizes) > 0 && round == 0:
		for _, size := range a.sizes {
			sizes = append(sizes, a.resolve(size))
		}
		return sizes
	case len(a.sizes) > 0:
		return nil
	case round == 0:
		top := a.roomy(f.setup)
		return []units.Bytes{0, f.roundSize(top/64, 2, math.Round), f.roundSize(top/8, 2, math.Round), f.roundSize(top, 3, math.Ceil)}
	}
	type interval struct {
		middle units.Bytes
		bound  advice.Money
	}
	var open []interval
	for i, larger := range f.trials[1:] {
		smaller := f.trials[i]
		bound := smaller.bill.Storage + larger.bill.Total - larger.bill.Storage
		middle, found := f.between(smaller.size, larger.size)
		if found && larger.excess <= leader.excess && bound < leader.bill.Total*(1-worthwhile) {
			open = append(open, interval{middle, bound})
		}
	}
	slices.SortStableFunc(open, func(x, y interval) int { return cmp.Compare(x.bound, y.bound) })
	for _, next := range open[:min(splits, len(open))] {
		sizes = append(sizes, next.middle)
	}
	return sizes
}

// between returns a round size near the geometric middle of two others.
func (s setup) between(low, high units.Bytes) (middle units.Bytes, found bool) {
	x := math.Sqrt(float64(low) * float64(high))
	if low == 0 {
		x = float64(high) / 8
	}
	for digits := 2; digits <= 3; digits++ {
		if middle = s.roundSize(x, digits, math.Round); middle > low && middle < high {
			return middle, true
		}
	}
	return 0, false
}

// longInactive leaves it to max_size to remove entries.
const longInactive = 30 * 24 * time.Hour

func nginxSetup(minUses int, inactive time.Duration) setup {
	text := timerText(inactive)
	if inactive == longInactive {
		text = "30d"
	}
	return builtIn(fmt.Sprintf("%s:inactive=%s:min_uses=%d", nginxPolicy, text, minUses))
}

// chooseInactive tries shorter timers at the best size. One that only frees
// disk which is paid for anyway gains nothing; one that makes min_uses stricter may.
func (a *advisor) chooseInactive(ctx context.Context, best *trial) (*trial, error) {
	if best.isNone() {
		return best, nil
	}
	var setups []setup
	for _, inactive := range []time.Duration{24 * time.Hour, 6 * time.Hour, time.Hour, 10 * time.Minute, time.Minute, 10 * time.Second} {
		for uses := 1; uses <= 2 && inactive < a.training.until; uses++ {
			setups = append(setups, nginxSetup(max(uses, best.choice.Args.Int("min_uses")), inactive).at(best.size))
		}
	}
	setups = slices.CompactFunc(setups, func(x, y setup) bool { return x.choice.Text == y.choice.Text })
	trials, err := a.try(ctx, "timing nginx", setups...)
	if err != nil {
		return nil, err
	}
	if rival := bestOf(trials); rival != nil && rival.beats(best) && rival.bill.Total < best.bill.Total*(1-worthwhile) {
		return rival, nil
	}
	return best, nil
}
