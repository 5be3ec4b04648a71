// Package plan holds what an optimiser decided, in a form that can be stored
// and replayed on another trace. Object ids do not carry between traces, so a
// plan places each request by what is known when it arrives: its class, or its
// object's rank by requests so far.
package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// Schema is the number of the newest layout of a stored plan.
const Schema = 1

// Plan is a set of timers, and what their model expects of them.
type Plan struct {
	Schema int `json:"schema"`
	// Method names the optimiser.
	Method string `json:"method"`
	// Capacity bounds the mean occupancy. It counts objects if UnitSize is set.
	Capacity units.Bytes `json:"capacity"`
	UnitSize bool        `json:"unit_size"`
	// HitRatio and MeanOccupancy are predictions. For a fitted trace the hit
	// ratio counts its first requests as misses.
	HitRatio      float64 `json:"hit_ratio"`
	MeanOccupancy float64 `json:"mean_occupancy"`
	// InRequests is set if the plan's times count requests, not seconds.
	InRequests bool `json:"timers_in_requests"`
	// Exponential is set if each request draws its timer from an exponential law with the given mean.
	// With Stages it says that they were solved for exponential or Erlang timers; a replay fixes them.
	Exponential bool `json:"exponential_timers"`
	// Stages holds the timers of a staged policy, the first stage's first. Such a plan has no rules.
	Stages []units.Seconds `json:"stages,omitempty"`
	// Rules all name a class, or all name ranks, or are one rule for every request.
	Rules []Rule `json:"timers"`
}

// Rule says how long to keep the objects of a class or of some ranks.
type Rule struct {
	Class *classes.Fields `json:"class,omitempty"`
	// Ranks is the first and the last rank, from 1. Several rules may have the
	// same ranks: then an object follows the one nearest to it in Size.
	Ranks [2]int64 `json:"ranks,omitzero"`
	Size  float64  `json:"size,omitempty"`

	// Timer starts again at every request. With the given Chance a request takes Longer in its place.
	Timer  units.Seconds `json:"timer"`
	Longer units.Seconds `json:"longer,omitempty"`
	Chance float64       `json:"chance,omitempty"`
	// Steps, if given, replace the timer: they hold a falling share of the object as it ages.
	Steps []soft.Step `json:"steps,omitempty"`
}

// RulesFor returns a rule for each group of w, in order, that says only whom it is for.
func RulesFor(w *fit.Workload) []Rule {
	rules := make([]Rule, len(w.Groups))
	rank := int64(0)
	for from := 0; from < len(rules); {
		// Objects of one rate share their ranks, as nothing but size tells them apart.
		to, objects := from+1, w.Groups[from].Objects
		for ; to < len(rules) && w.Groups[to].Rate == w.Groups[from].Rate && w.Groups[to].Size > w.Groups[to-1].Size; to++ {
			objects += w.Groups[to].Objects
		}
		ranks := [2]int64{rank + 1, rank + max(1, int64(math.Round(objects)))}
		for i, g := range w.Groups[from:to] {
			rules[from+i] = Rule{Class: g.Class, Size: g.Size}
			if g.Class == nil {
				rules[from+i].Ranks = ranks
			}
		}
		from, rank = to, ranks[1]
	}
	return rules
}

// Merged joins neighbouring ranks that have the same size and timers.
func Merged(rules []Rule) []Rule {
	var merged []Rule
	for i, r := range rules {
		n := len(merged)
		alone := r.Ranks[0] > 0 && (i+1 == len(rules) || rules[i+1].Ranks != r.Ranks)
		if n > 0 && alone && (n == 1 || merged[n-2].Ranks != merged[n-1].Ranks) {
			if last := &merged[n-1]; last.Ranks[1]+1 == r.Ranks[0] && last.Size == r.Size && last.Timer == r.Timer &&
				last.Longer == r.Longer && last.Chance == r.Chance && slices.Equal(last.Steps, r.Steps) {
				last.Ranks[1] = r.Ranks[1]
				continue
			}
		}
		merged = append(merged, r)
	}
	return merged
}

// Decode reads a stored plan. Errors carry the file's name.
func Decode(name string, data []byte) (*Plan, error) {
	p, err := stored.DecodeJSON[Plan](name, "plan", data, Schema)
	if err != nil {
		return nil, err
	}
	if err := p.Validate(); err != nil {
		return nil, fmt.Errorf("%s: not a valid cachecost plan (%s): save one with cachecost optimize --save", name, err.Error())
	}
	return p, nil
}

// Validate returns an error if the plan cannot be replayed.
func (p *Plan) Validate() error {
	switch {
	case p.Method == "" || strings.ContainsFunc(p.Method, unicode.IsControl):
		return errors.New("it names no method")
	case len(p.Rules) == 0 && len(p.Stages) == 0:
		return errors.New("it has no timers")
	case p.Capacity < 0 || !(p.MeanOccupancy >= 0) || !share(p.HitRatio):
		return errors.New("its capacity, occupancy or hit ratio is out of range")
	case len(p.Stages) > staged.MaxStages || len(p.Stages) > 0 && len(p.Rules) > 0:
		return fmt.Errorf("it may have up to %d stages, and then no other timers", staged.MaxStages)
	case slices.ContainsFunc(p.Stages, func(t units.Seconds) bool { return !(t >= 0) }):
		return errors.New("a stage's timer is negative")
	}
	for i := range p.Rules {
		if err := cmp.Or(p.checkPlace(i), p.Rules[i].check()); err != nil {
			return fmt.Errorf("timer %d: %w", i+1, err)
		}
	}
	return nil
}

func (p *Plan) checkPlace(i int) error {
	r := p.Rules[i]
	switch {
	case (r.Class == nil) != (p.Rules[0].Class == nil):
		return errors.New("either all timers name a class, or none does")
	case r.Class != nil:
		_, err := r.Class.Class()
		return err
	case len(p.Rules) == 1 && r.Ranks == [2]int64{}:
		return nil
	}
	var before [2]int64
	if i > 0 {
		before = p.Rules[i-1].Ranks
	}
	if r.Ranks[0] < 1 || r.Ranks[1] < r.Ranks[0] || r.Ranks != before && r.Ranks[0] != before[1]+1 {
		return errors.New("its ranks must follow those of the timer before, or equal them")
	}
	return nil
}

func (r Rule) check() error {
	if !(r.Timer >= 0 && r.Longer >= 0 && r.Size >= 0 && share(r.Chance)) {
		return errors.New("a time or a size is negative, or a chance is not from 0 to 1")
	}
	before := soft.Step{Share: 1}
	for _, step := range r.Steps {
		if !(step.Until > before.Until && step.Share > 0 && step.Share <= before.Share) {
			return errors.New("its steps must rise in age, and fall in share from at most 1 to above 0")
		}
		before = step
	}
	return nil
}

func share(x float64) bool { return x >= 0 && x <= 1 }
