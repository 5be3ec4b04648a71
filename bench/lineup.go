package bench

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// planPolicy is the registered policy that replays a stored plan.
const planPolicy = "plan"

// lineup is a checked experiment, with its policies parsed and its defaults filled in.
type lineup struct {
	Experiment
	entries []entry
	plan    *spec.File
	survey  bool // the policies are the default ones, or all
}

type entry struct {
	policies.Choice
	// optional is set if the user did not name the policy, so that it is left out, with the reason, where it cannot run.
	optional bool
}

// laneOrder is all that is needed to build one lane.
type laneOrder struct {
	entry  *entry
	setup  spec.Setup
	result replay.Result // all but the score
	repeat int           // 0 for the first seed
	ran    bool
}

func (l *laneOrder) name() string { return l.result.Name() + " at size " + l.result.Size.String() }

func newLineup(e Experiment) (*lineup, error) {
	e, err := e.WithDefaults()
	if err != nil {
		return nil, err
	}
	l := &lineup{Experiment: e}
	if err := l.readPlan(); err != nil {
		return nil, err
	}
	if len(l.Sizes) == 0 {
		l.Sizes = []units.Size{units.OfFootprint(units.Percent), units.OfFootprint(10 * units.Percent)}
	}
	return l, l.choosePolicies()
}

func (l *lineup) readPlan() error {
	if l.Plan == "" {
		return nil
	}
	if l.planData == nil {
		var err error
		if l.planData, err = stored.ReadJSON(l.Plan); err != nil {
			return fmt.Errorf("cannot read the plan: %w; --plan takes a file saved by optimize", err)
		}
	}
	l.plan = &spec.File{Name: l.Plan, Data: l.planData}
	if len(l.Sizes) == 0 {
		p, err := plan.Decode(l.plan.Name, l.plan.Data)
		if err != nil {
			return err
		}
		l.Sizes = []units.Size{units.Exactly(p.Capacity)}
	}
	return nil
}

func (l *lineup) choosePolicies() error {
	for _, text := range l.Policies {
		var err error
		if strings.EqualFold(strings.TrimSpace(text), "all") {
			err = l.addSurvey(policies.Names())
		} else {
			err = l.add(text, false)
		}
		if err != nil {
			return err
		}
	}
	if len(l.Policies) == 0 {
		if err := l.addSurvey(DefaultPolicies()); err != nil {
			return err
		}
	}
	if l.plan != nil && !slices.ContainsFunc(l.entries, func(e entry) bool { return e.Spec.NeedsPlan }) {
		return l.add(planPolicy, false)
	}
	return nil
}

func (l *lineup) addSurvey(names []string) error {
	l.survey = true
	for _, name := range names {
		if err := l.add(name, true); err != nil {
			return err
		}
	}
	return nil
}

// add appends a policy, unless it is there already.
func (l *lineup) add(text string, optional bool) error {
	choice, err := policies.Parse(text)
	if err == nil && !slices.ContainsFunc(l.entries, func(e entry) bool { return e.Text == choice.Text }) {
		l.entries = append(l.entries, entry{choice, optional})
	}
	return err
}

// sees reports whether any policy has the given sight.
func (l *lineup) sees(sight spec.Sight) bool {
	return slices.ContainsFunc(l.entries, func(e entry) bool { return e.Sight() == sight })
}

// costsFor returns the costs to optimise on a trace, and refuses settings that need a column which it lacks.
func (l *lineup) costsFor(input feed.Input) ([]replay.Cost, error) {
	if l.Delay.FromTrace && !input.HasRetrieval {
		return nil, usage.Errorf("--delay trace needs logged retrieval times, and this trace has none: give a duration, such as --delay 50ms")
	}
	return input.Optimized(l.Optimize)
}

// order lists the lanes, in the order of the results. Of summary it needs the
// footprint only if some size is a share.
func (l *lineup) order(summary trace.Summary, input feed.Input) ([]*laneOrder, error) {
	costs, err := l.costsFor(input)
	if err != nil {
		return nil, err
	}
	var lanes []*laneOrder
	for _, size := range distinct(l.Sizes) {
		for i := range l.entries {
			e := &l.entries[i]
			costs, seeds := costs, 1
			if !e.Spec.UsesCost {
				costs = []replay.Cost{replay.CostMiss}
			}
			if e.Spec.Random {
				seeds = l.Repeat
			}
			if seeds > l.MaxLanes || len(lanes)+len(costs)*seeds > l.MaxLanes {
				return nil, usage.Errorf("policies × costs × sizes × seeds make more than %s lanes: ask for fewer, or raise --max-lanes", units.Count(l.MaxLanes))
			}
			for n := range len(costs) * seeds {
				lanes = append(lanes, l.lane(e, size, costs[n/seeds], n%seeds, summary))
			}
		}
	}
	return lanes, nil
}

func (l *lineup) lane(e *entry, size units.Size, cost replay.Cost, repeat int, summary trace.Summary) *laneOrder {
	capacity, replayed := feed.Capacities(size, summary)
	lane := &laneOrder{
		entry: e, repeat: repeat,
		setup: spec.Setup{
			Capacity: replayed, MeanCapacity: l.Capacity == MeanCapacity, UnitSize: summary.UnitSize, Timed: summary.Timed(),
			Cost: cost, Costs: l.Costs, Delay: l.Delay, Seed: l.Seed + uint64(repeat), Plan: l.plan,
		},
		result: replay.Result{
			Policy: e.Text, Capacity: capacity, Size: size,
			SeesFuture: e.Sight() >= spec.WholeTrace, MeanCapacity: l.Capacity == MeanCapacity && e.Spec.Elastic,
		},
	}
	if e.Spec.NeedsPlan && int64(summary.Bytes) == summary.Requests && int64(summary.Footprint) == summary.Objects {
		lane.setup.UnitSize = true // the log itself gives every size as 1
	}
	if e.Spec.UsesCost {
		lane.result.OptimizedFor = &cost
	}
	if summary.Sample != nil {
		lane.result.SampledCapacity = &replayed
	}
	return lane
}

// distinct returns values without the repeats, in order.
func distinct[T comparable](values []T) (first []T) {
	seen := map[T]bool{}
	for _, v := range values {
		if !seen[v] {
			first, seen[v] = append(first, v), true
		}
	}
	return first
}
