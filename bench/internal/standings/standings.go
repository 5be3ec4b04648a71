// Package standings sums up how each policy does against LRU, across the traces of a study.
package standings

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// Baseline is the policy that standings are measured against.
const Baseline = "lru"

// IsBaseline reports whether a policy, as typed, is the baseline.
func IsBaseline(policy string) bool { return strings.EqualFold(policy, Baseline) }

// Of sums up the traces, each of which has the baseline at every size.
func Of(traces []replay.StudiedTrace) []replay.Standing {
	var sizes []units.Size
	for _, t := range traces {
		for _, r := range t.Results {
			if !slices.Contains(sizes, r.Size) {
				sizes = append(sizes, r.Size)
			}
		}
	}
	all := []replay.Standing{}
	for _, size := range sizes {
		for _, cost := range replay.AllCosts() {
			contest := contest{size: size, cost: cost, byName: map[string]*contender{}}
			for i := range traces {
				contest.add(&traces[i])
			}
			for _, c := range contest.contenders {
				all = append(all, c.standing())
			}
		}
	}
	return all
}

// contest is the policies' record on one cost at one size.
type contest struct {
	size       units.Size
	cost       replay.Cost
	contenders []*contender
	byName     map[string]*contender
}

type contender struct {
	replay.Standing
	changes []float64
	traces  []string // of each change
}

// entrants returns the results of t by which policies are judged, and the baseline's cost.
func (c *contest) entrants(t *replay.StudiedTrace) (entrants []*replay.Result, base float64) {
	aimed := map[string]bool{}
	for i := range t.Results {
		r := &t.Results[i]
		if share, exists := r.Share(c.cost); exists && r.Size == c.size {
			entrants = append(entrants, r)
			aimed[r.Policy] = aimed[r.Policy] || r.OptimizedFor != nil && *r.OptimizedFor == c.cost
			if IsBaseline(r.Policy) {
				base = share
			}
		}
	}
	return slices.DeleteFunc(entrants, func(r *replay.Result) bool { return aimed[r.Policy] && *r.OptimizedFor != c.cost }), base
}

func (c *contest) add(t *replay.StudiedTrace) {
	entrants, base := c.entrants(t)
	competes := func(r *replay.Result) bool { return !r.SeesFuture && !r.MeanCapacity }
	least, most := math.Inf(1), math.Inf(-1)
	for _, r := range entrants {
		if share, _ := r.Share(c.cost); competes(r) {
			least, most = min(least, share), max(most, share)
		}
	}
	for _, r := range entrants {
		share, _ := r.Share(c.cost)
		contender := c.contender(r)
		contender.add(t.Name, share, base)
		if competes(r) && share == least && least < most {
			contender.Wins++
		}
	}
}

func (c *contest) contender(r *replay.Result) *contender {
	found := c.byName[r.Name()]
	if found == nil {
		found = &contender{Standing: replay.Standing{
			Size: c.size, Cost: c.cost, Policy: r.Policy, OptimizedFor: r.OptimizedFor, SeesFuture: r.SeesFuture, MeanCapacity: r.MeanCapacity,
		}}
		c.byName[r.Name()], c.contenders = found, append(c.contenders, found)
	}
	return found
}

func (c *contender) add(trace string, share, base float64) {
	c.Traces++
	if share < base {
		c.Better++
	} else if share > base {
		c.Worse++
	}
	switch {
	case base > 0:
		c.changes, c.traces = append(c.changes, share/base-1), append(c.traces, trace)
	case share == 0:
		c.changes, c.traces = append(c.changes, 0), append(c.traces, trace)
	default:
		c.Unbounded++
	}
}

func (c *contender) standing() replay.Standing {
	if n := len(c.changes); n > 0 {
		sorted := slices.Sorted(slices.Values(c.changes))
		c.Change = &replay.Change{
			Mean: stat.Mean(sorted, nil), Median: (sorted[(n-1)/2] + sorted[n/2]) / 2,
			Best: sorted[0], Worst: sorted[n-1], WorstTrace: c.traces[slices.Index(c.changes, sorted[n-1])],
		}
	}
	return c.Standing
}
