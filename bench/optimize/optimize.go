// Package optimize derives the timers of a TTL cache from a trace, a model or a
// described workload, and predicts what they achieve. It is the command optimize.
package optimize

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Settings says what to derive timers from, and how. Give one of Traces,
// Model and Described, and one of Size and Price.
type Settings struct {
	// Traces, Read, Memory and Progress are as in a [bench.Experiment].
	Traces   []string
	Read     trace.Options
	Memory   units.Bytes
	Progress func(stage string, done, total int64)
	// Model comes from [bench.Fit] or [bench.LoadModel].
	Model     *fit.Model
	Described *Described

	// Method is one of [Methods]: "optimal" if empty.
	Method string
	// Size bounds the mean occupancy.
	Size *units.Size
	// Price is what a byte-second of storage costs, in the unit of Cost. Only "optimal" takes it.
	Price *float64
	// Cost is what the timers should make least: misses if empty. Costs is [replay.DefaultCostModel] if zero.
	Cost  replay.Cost
	Costs replay.CostModel
	// By is what gets a timer of its own, in a fitted model. The default depends on the method.
	By Grouping

	// MinTimer and MaxTimer bound every timer of "optimal" and "che". A MaxTimer of 0 sets no bound.
	MinTimer, MaxTimer time.Duration
	// Exponential draws each timer from an exponential law.
	Exponential bool
	Staged      StagedOptions
	Soft        SoftOptions
}

// Grouping says what gets a timer of its own.
type Grouping string

// The groupings.
const (
	ByClass  Grouping = "class"  // requests alike in their object's count, past gaps and size
	ByObject Grouping = "object" // as in the papers, with each object's rate taken as known and steady
)

// method is an entry of the table of optimisers.
type method struct {
	name string
	// groupings lists those that it can work with, the default first.
	groupings []Grouping
	// takes names those of the [problem.particulars] that it obeys.
	takes string
	// solve fills in the result's HitRatio, MeanOccupancy, Cost, and Rules or Stages, and may add Figures and Notes.
	solve func(ctx context.Context, p *problem, r *plan.Result) error
}

var (
	eitherGrouping, objectsOnly = []Grouping{ByClass, ByObject}, []Grouping{ByObject}

	methods = []method{
		{"optimal", eitherGrouping, "optimize price min-timer max-timer exponential", solveOptimal},
		{"static", objectsOnly, "optimize", solveStatic},
		{"che", eitherGrouping, "optimize min-timer max-timer exponential", solveChe},
		{"staged", objectsOnly, "optimize exponential stages ratio timer-law rule epsilon", solveStaged},
		{"soft", eitherGrouping, "alpha exponent slots slot-width drop-tail", sharing(soft.Soft, 0)},
		{"fractional", eitherGrouping, "alpha exponent slots slot-width drop-tail solver", sharing(soft.Fractional, 0)},
		{"fair", eitherGrouping, "alpha slots slot-width drop-tail solver", sharing(soft.TTL, 1)},
		{"line", objectsOnly, "optimize exponential", solveLine},
	}
)

// Methods returns the names that [Settings.Method] takes.
func Methods() (names []string) {
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}

// problem is an optimisation with its defaults filled in and its traffic at hand. Model is nil for a described workload.
type problem struct {
	Settings
	// trace is nil unless Traces were given.
	trace *bench.Trace
	// workload has the rewards of Cost. It, capacity and footprint are those of the sample, if there is one.
	workload            *fit.Workload
	capacity, footprint float64
	// replayed is set by a method whose figures come from replaying the trace, not from the workload.
	replayed bool
}

// Run derives timers, and predicts what they achieve.
func Run(ctx context.Context, o Settings) (*plan.Result, error) {
	p := &problem{Settings: o}
	m, err := p.chooseMethod()
	if err != nil {
		return nil, err
	}
	if len(p.Traces) > 0 {
		if p.trace, err = bench.Load(ctx, bench.Experiment{Traces: p.Traces, Read: p.Read, Memory: p.Memory, Progress: p.Progress}); err != nil {
			return nil, err
		}
		defer func() { _ = p.trace.Close() }() // only a temporary file
		if p.Model, err = p.trace.Fit(ctx); err != nil {
			return nil, err
		}
	}
	r := &plan.Result{
		Plan: plan.Plan{Schema: plan.Schema, Method: m.name, Exponential: p.Exponential, Rules: []plan.Rule{}},
		By:   string(p.By), OptimizedFor: string(p.Cost), Notes: []string{}, Warnings: []string{},
	}
	if p.footprint, err = p.buildWorkload(r); err != nil {
		return nil, err
	}
	sample := 1.0
	if r.Trace != nil && r.Trace.Sample != nil {
		sample = r.Trace.Sample.Float()
		r.Warnings = append(r.Warnings, fmt.Sprintf("the model covers %s of the keys: the size and the mean occupancy are scaled to the whole trace, "+
			"but classes, ranks and other figures are the sample's, so replay the plan with the same --sample", r.Trace.Sample))
	}
	if p.Size != nil {
		r.Capacity = p.Size.Bytes(wholeBytes(math.Round(p.footprint / sample)))
		p.capacity = float64(r.Capacity) * sample
	}
	if r.Capacity < 0 {
		return nil, usage.Errorf("--size must be 0 or more")
	}
	if err := m.solve(ctx, p, r); err != nil {
		return nil, err
	}
	if r.MeanOccupancy /= sample; p.Size == nil {
		r.Capacity = wholeBytes(math.Ceil(r.MeanOccupancy))
	}
	p.startCold(r)
	p.addCaveats(r)
	return r, nil
}

func wholeBytes(bytes float64) units.Bytes { return units.Bytes(min(bytes, 1<<62)) }

// chooseMethod fills in the defaults, and refuses settings that would be ignored.
func (p *problem) chooseMethod() (method, error) {
	p.Method, p.Cost, p.Costs = cmp.Or(p.Method, "optimal"), cmp.Or(p.Cost, replay.CostMiss), cmp.Or(p.Costs, replay.DefaultCostModel())
	at := slices.Index(Methods(), p.Method)
	if at < 0 {
		return method{}, usage.Unknown("method", p.Method, Methods())
	}
	m := methods[at]
	sources := 0
	for _, given := range []bool{len(p.Traces) > 0, p.Model != nil, p.Described != nil} {
		if given {
			sources++
		}
	}
	if p.Described != nil {
		m.groupings = objectsOnly
	}
	p.By = cmp.Or(p.By, m.groupings[0])
	_, costErr := replay.ParseCost(string(p.Cost))
	switch {
	case sources != 1:
		return m, usage.Errorf("give the traffic in one way: as TRACE..., with --model, or with --objects, --zipf and --gaps")
	case p.Size == nil && p.Price == nil:
		return m, usage.Errorf("give the cache's size with --size, such as 1000, 4GiB or 10%%")
	case p.Price != nil && p.Size != nil:
		return m, usage.Errorf("--price takes the place of --size: drop one")
	case !slices.Contains(m.groupings, p.By):
		return m, usage.Errorf("the method %s cannot work by %.40q on this traffic: use --by %s", m.name, p.By, m.groupings[0])
	}
	given := p.particulars()
	for _, flag := range slices.Sorted(maps.Keys(given)) {
		if given[flag] && !slices.Contains(strings.Fields(m.takes), flag) {
			return m, usage.Errorf("the method %s takes no --%s: drop it, or choose another --method", m.name, flag)
		}
	}
	return m, cmp.Or(costErr, p.Costs.Validate())
}

// particulars says, for each setting that only some methods obey, whether it was given. The keys are flags.
func (p *problem) particulars() map[string]bool {
	return map[string]bool{
		"optimize": p.Cost != replay.CostMiss, "price": p.Price != nil,
		"min-timer": p.MinTimer != 0, "max-timer": p.MaxTimer != 0, "exponential": p.Exponential,
		"stages": p.Staged.Stages != 0, "ratio": p.Staged.Ratio != 0, "timer-law": p.Staged.Law != staged.Fixed,
		"rule": p.Staged.Rule != "", "epsilon": p.Staged.Epsilon != 0,
		"alpha": p.Soft.Alpha != nil, "exponent": p.Soft.Exponent != 0, "slots": p.Soft.Slots != 0,
		"slot-width": p.Soft.SlotWidth != 0, "drop-tail": p.Soft.DropTail, "solver": p.Soft.Solver != "",
	}
}

// hitsBy returns the share of a group's requests that find their object within a timer.
// For a fitted trace that is from an empty cache.
func (p *problem) hitsBy(group int, timer units.Seconds) float64 {
	w, g := p.workload, p.workload.Groups[group]
	if p.By == ByClass {
		return p.Model.Classes[group].ColdHits(w.Laws[g.Law], float64(timer), w.Horizon)
	}
	return (1 - g.First) * fit.CDF(w.Laws[g.Law], float64(timer)/g.Scale)
}

// wholeUntil returns the age up to which a rule's first choice holds all of an object.
func wholeUntil(rule plan.Rule) units.Seconds {
	switch {
	case len(rule.Steps) == 0:
		return rule.Timer
	case rule.Steps[0].Share == 1:
		return rule.Steps[0].Until
	}
	return 0
}

// startCold turns a prediction for classes, which is for a warm cache, into one
// that a replay of the fitted trace can check. There is one rule, or one for each class.
func (p *problem) startCold(r *plan.Result) {
	if p.By != ByClass {
		return
	}
	w := p.workload
	var lostHits, lostReward, offered float64
	for i, g := range w.Groups {
		rule, law := r.Rules[min(i, len(r.Rules)-1)], w.Laws[g.Law]
		lostBy := func(timer units.Seconds) float64 {
			return fit.CDF(law, min(float64(timer), w.Horizon)) - p.hitsBy(i, timer)
		}
		lost := g.Rate * ((1-rule.Chance)*lostBy(wholeUntil(rule)) + rule.Chance*lostBy(rule.Longer))
		lostHits, lostReward, offered = lostHits+lost, lostReward+lost*g.Reward, offered+g.Rate*g.Reward
	}
	r.Figures = append(r.Figures, plan.Figure{Key: "warm_hit_ratio", Label: "hit ratio once the cache is warm, if traffic stays so", Value: r.HitRatio})
	r.HitRatio = max(0, min(r.HitRatio-lostHits/w.Rate(), 1))
	if offered > 0 {
		r.Cost = max(0, min(r.Cost+lostReward/offered, 1))
	}
	r.Notes = append(r.Notes, "The hit ratio is for the fitted trace, from an empty cache. The occupancy is that of a warm one.")
}

// addCaveats says where a prediction from a fitted model may not hold.
func (p *problem) addCaveats(r *plan.Result) {
	m := p.Model
	if m == nil {
		return
	}
	r.Warnings = append(r.Warnings, m.Trace.Warnings...)
	if m.StoredWrites > 0 && !p.replayed {
		r.Warnings = append(r.Warnings, "the prediction leaves out the copies that writes store, so a replay with --writes store "+
			"will hold more and may hit more: check it with replay --plan")
	}
	if share := float64(m.Invalidations) / float64(m.Trace.Requests); share >= 0.01 && r.MeanOccupancy > 0 && !p.replayed {
		r.Warnings = append(r.Warnings, fmt.Sprintf("after %.0f%% of the requests a write, a delete or a change of size drops the copy: "+
			"the prediction lets every copy stay, so its hits and its occupancy can be too high; check it with replay --plan", 100*share))
	}
	if share := p.oversized(); share >= 0.01 && r.MeanOccupancy > 0 && r.Method != "static" && !p.replayed {
		r.Warnings = append(r.Warnings, fmt.Sprintf("about %.0f%% of the requests are for objects larger than the size: timers may hold those "+
			"for a while, but a cache with a hard limit cannot, so check the prediction with replay --plan", 100*share))
	}
	if p.By == ByObject && !p.replayed {
		r.Notes = append(r.Notes, "Each object is taken to keep the rate that it had in the trace. Where objects come and go, or are seen "+
			"only a few times, this prediction can be far off: check it with replay --plan.")
	}
	tick := units.Seconds(m.Observed.Clock.Tick)
	if !m.Observed.Clock.Counter && slices.ContainsFunc(r.Rules, func(rule plan.Rule) bool { return rule.Timer > 0 && rule.Timer < 2*tick }) {
		r.Notes = append(r.Notes, fmt.Sprintf("Some timers are near the step of the timestamps, %s, so a replay can only check them roughly.", tick))
	}
}

// oversized returns the share of the requests that go to groups of a mean size above the cache's.
func (p *problem) oversized() float64 {
	var rate float64
	for _, g := range p.workload.Groups {
		if p.Size != nil && g.Size > p.capacity {
			rate += g.Objects * g.Rate
		}
	}
	return rate / p.workload.Rate()
}
