package reports

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/internal/web"
	"github.com/cachecost/cachecost/trace/units"
)

// leastGain is the share of LRU's cost below which a difference makes no headline.
const leastGain = 0.005

// costWords names each cost in a sentence.
var costWords = map[replay.Cost]string{
	replay.CostMiss: "misses", replay.CostBytes: "bytes missed", replay.CostTime: "retrieval time",
	replay.CostHDD: "disk time", replay.CostColumn: "the logged cost",
}

// costOutcomes says that a policy costs an amount.
var costOutcomes = map[replay.Cost]string{
	replay.CostMiss: "misses %s of them", replay.CostBytes: "misses %s", replay.CostTime: "spends %s on retrieval",
	replay.CostHDD: "keeps the origin's disk busy for %s", replay.CostColumn: "pays %s",
}

// verdict is the outcome at one size on one cost.
type verdict struct {
	c    *replay.Comparison
	cost replay.Cost
	// best is nil if no policy that a real cache of this size could run has the cost, and lru if it was not replayed.
	best, lru *replay.Result
	results   []replay.Result
}

// judge finds the cheapest of results, which share one size. LRU wins a tie, and then a policy that aims at the cost.
func judge(c *replay.Comparison, results []replay.Result, cost replay.Cost) verdict {
	v := verdict{c: c, cost: cost, lru: lruAmong(results), results: results}
	for i := range results {
		r := &results[i]
		share, ok := r.Share(cost)
		if !ok || r.SeesFuture || r.MeanCapacity {
			continue
		}
		if v.best == nil || share < v.share(v.best) || share == v.share(v.best) && (r == v.lru || !aimsAt(v.best, cost) && aimsAt(r, cost)) {
			v.best = r
		}
	}
	return v
}

// aimsAt reports whether r optimises cost, or ignores costs.
func aimsAt(r *replay.Result, cost replay.Cost) bool {
	return r.OptimizedFor == nil || *r.OptimizedFor == cost
}

func (v verdict) share(r *replay.Result) float64 {
	share, _ := r.Share(v.cost)
	return share
}

func (v verdict) amount(r *replay.Result) string { return costAmount(v.c, v.cost, v.share(r)) }

// gain is the share of LRU's cost that the best policy saves, or 0 if other seeds could well undo it.
func (v verdict) gain() float64 {
	if v.best == nil || v.lru == nil || v.share(v.lru) == 0 {
		return 0
	}
	if v.best.Repeats != nil {
		if margin, _ := v.best.Repeats.Margin.Get(v.cost); v.share(v.best)+margin >= v.share(v.lru) {
			return 0
		}
	}
	return 1 - v.share(v.best)/v.share(v.lru)
}

// undecided reports whether LRU had rivals, and none was clearly better.
func (v verdict) undecided() bool {
	return v.best != nil && v.lru != nil && len(v.results) > 1 && v.gain() < leastGain
}

// leadingCost is the miss ratio, unless the policies were asked to optimise something else first.
func leadingCost(c *replay.Comparison) replay.Cost {
	for _, r := range c.Results {
		if r.OptimizedFor != nil {
			if _, ok := r.Share(*r.OptimizedFor); ok && slices.Contains(shownCosts(c), *r.OptimizedFor) {
				return *r.OptimizedFor
			}
			break
		}
	}
	return replay.CostMiss
}

// leadingSize returns the index of the size nearest to a tenth of the footprint.
// The choice looks at no result, so that it cannot flatter a policy.
func leadingSize(c *replay.Comparison, sizes [][]replay.Result) (nearest int) {
	tenth := float64(c.Trace.Footprint) / 10
	if c.Trace.Sample != nil {
		tenth /= c.Trace.Sample.Float()
	}
	distance := func(i int) float64 { return math.Abs(math.Log(float64(sizes[i][0].Capacity) / tenth)) }
	for i := range sizes {
		if distance(i) < distance(nearest) {
			nearest = i
		}
	}
	return nearest
}

func (v verdict) cache() string {
	return "a cache of " + amountOf(v.c.Trace, float64(v.results[0].Capacity))
}

func (v verdict) headline() string {
	words := costWords[v.cost]
	switch {
	case v.best == nil:
		return "These policies are yardsticks: each sees the future or has no hard limit on its size"
	case v.undecided():
		return fmt.Sprintf("With %s, none of these policies clearly beats LRU on %s", v.cache(), words)
	case v.lru == nil || len(v.results) == 1:
		return fmt.Sprintf("With %s, the %s policy cuts %s by %s against no cache", v.cache(), v.best.Policy, words, roughPercent(1-v.share(v.best)))
	}
	return fmt.Sprintf("With %s, the %s policy cuts %s by %s against LRU", v.cache(), v.best.Policy, words, roughPercent(v.gain()))
}

// evidence gives the amounts behind the headline, how steady the gain is, and what it is bought with.
func (v verdict) evidence() string {
	if v.best == nil {
		return "Add a policy such as lru to --policies to compare what a real cache can do."
	}
	name := v.best.Policy
	if aim := v.best.OptimizedFor; aim != nil {
		name += " (set to keep " + costWords[*aim] + " low)"
	}
	text := fmt.Sprintf("In a replay of %s requests, %s %s", units.Count(v.c.NoCache.Requests), name, fmt.Sprintf(costOutcomes[v.cost], v.amount(v.best)))
	if v.lru == nil || v.best == v.lru {
		return text + "."
	}
	text += ", against " + v.amount(v.lru) + " for LRU."
	if v.gain() < leastGain {
		return text
	}
	if ahead, windows := v.windowsAhead(); windows > 1 {
		text += fmt.Sprintf(" It is ahead in %d of %d windows of %s.", ahead, windows, windowLength(v.c))
	}
	if worse := v.worseCosts(); len(worse) > 0 {
		text += " It does worse than LRU on " + strings.Join(worse, " and ") + "."
	}
	return text
}

func (v verdict) windowsAhead() (ahead, windows int) {
	for i, w := range v.best.Windows {
		share, ok := w.Cost.Get(v.cost)
		base, _ := v.lru.Windows[i].Cost.Get(v.cost)
		if ok {
			windows++
		}
		if ok && share < base {
			ahead++
		}
	}
	return ahead, windows
}

func (v verdict) worseCosts() (worse []string) {
	for _, cost := range shownCosts(v.c) {
		share, _ := v.best.Share(cost)
		if base, _ := v.lru.Share(cost); share > base*(1+leastGain) {
			worse = append(worse, strings.TrimSpace(costWords[cost]+" "+change(share, base)))
		}
	}
	return worse
}

// matchingSize says how large a cache is still too small for LRU to cost as little as the best policy.
func (v verdict) matchingSize(curves *replay.Curves) string {
	if v.gain() < leastGain {
		return ""
	}
	tooSmall := v.best.Capacity
	for _, curve := range curves.Curves {
		for _, p := range curve.Points {
			share, _ := p.Cost.Get(v.cost)
			if p.Error != nil {
				margin, _ := p.Error.Get(v.cost)
				share -= margin
			}
			if curve.Policy == v.lru.Policy && share > v.share(v.best) {
				tooSmall = max(tooSmall, p.Capacity)
			}
		}
	}
	if tooSmall == v.best.Capacity {
		return ""
	}
	return fmt.Sprintf("LRU does not get %s that low even with a cache of %s. ", costWords[v.cost], amountOf(v.c.Trace, float64(tooSmall)))
}

// context says how much is left to gain, and how the nearest other sizes came out.
func (v verdict) context(sizes [][]replay.Result, leading int) string {
	var sentences []string
	for _, i := range []int{leading - 1, leading + 1} {
		if i < 0 || i >= len(sizes) {
			continue
		}
		switch other := judge(v.c, sizes[i], v.cost); {
		case other.best == nil:
		case v.undecided() && other.undecided():
			sentences = append(sentences, "The same holds with "+other.cache()+".")
		default:
			sentences = append(sentences, other.headline()+".")
		}
	}
	if floor, ok := v.c.Floor.Cost.Get(v.cost); ok {
		sentences = append(sentences, fmt.Sprintf("No policy or size can get %s below %s, the cost of first requests.",
			costWords[v.cost], costAmount(v.c, v.cost, floor)))
	}
	if v.best != nil && slices.ContainsFunc(v.results, func(r replay.Result) bool { return r.SeesFuture || r.MeanCapacity }) {
		sentences = append(sentences, "Policies that see the future or have no hard limit on their size do not compete.")
	}
	return strings.Join(sentences, " ")
}

// figure is the verdict as a tile.
func (v verdict) figure() web.Figure {
	f := web.Figure{Label: costHeadings[v.cost], Value: v.amount(v.best), Note: "with " + v.best.Name()}
	if v.modelled() {
		f.Label += ", modelled"
	}
	if v.gain() >= leastGain {
		f.Value = "−" + roughPercent(v.gain())
		f.Note = fmt.Sprintf("%s with LRU, %s with %s", v.amount(v.lru), v.amount(v.best), v.best.Name())
	} else if v.undecided() {
		f.Value, f.Note = "No clear gain", v.amount(v.lru)+" with LRU"
	}
	return f
}

// modelled reports whether the cost comes from the cost model alone, with nothing of it in the log.
func (v verdict) modelled() bool {
	all, model := v.c.NoCache, v.c.Scoring.Costs
	byModel := float64(all.Requests)*model.Latency.Seconds() + float64(all.Bytes)/float64(model.Bandwidth)
	return v.cost == replay.CostHDD || v.cost == replay.CostTime && math.Abs(all.RetrievalSeconds-byModel) <= 1e-9*byModel
}

// cautions name what a reader of the headline alone would miss.
func (v verdict) cautions() (cautions []string) {
	const fewRequests = 10_000
	c := v.c
	if c.NoCache.Requests < fewRequests {
		cautions = append(cautions, fmt.Sprintf("Only %s requests were scored, so small differences may be chance.", units.Count(c.NoCache.Requests)))
	}
	if v.lru != nil && c.Scoring.Delay == nil && v.lru.Misses == c.Floor.Misses {
		cautions = append(cautions, fmt.Sprintf("With %s, LRU misses only first requests. The cache may be too large for so short a trace to tell policies apart.", v.cache()))
	}
	if c.Trace.Sample != nil {
		cautions = append(cautions, fmt.Sprintf("Only %s of the keys were replayed. Ratios estimate the whole trace's; amounts are the sample's.", c.Trace.Sample))
	}
	return cautions
}

func windowLength(c *replay.Comparison) string {
	if !c.Trace.Timed() {
		return units.Count(int64(*c.Scoring.Window)) + " requests"
	}
	return c.Scoring.Window.String()
}
