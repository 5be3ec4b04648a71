// Package papers reruns the experiments of the papers that cachecost builds
// on, and sets our figures beside theirs.
package papers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Scale is how much work an experiment does.
type Scale string

// The scales.
const (
	Smoke Scale = "smoke" // a fraction of a second: it shows that the experiment runs, and its figures are rough
	Quick Scale = "quick" // some seconds; the default
	Full  Scale = "full"  // the paper's own sizes where they are within reach: up to minutes
)

// MarshalText implements [encoding.TextMarshaler].
func (s Scale) MarshalText() ([]byte, error) { return []byte(s), nil }

// UnmarshalText implements [encoding.TextUnmarshaler], and refuses an unknown scale.
func (s *Scale) UnmarshalText(text []byte) error {
	known := []string{string(Smoke), string(Quick), string(Full)}
	if !slices.Contains(known, string(text)) {
		return usage.Unknown("scale", string(text), known)
	}
	*s = Scale(text)
	return nil
}

// Settings is what a run may vary. The zero value is a quick run on generated traffic.
type Settings struct {
	Seed  uint64
	Scale Scale
	// Traces names the parts of one trace, to stand in for a paper's private
	// one. An experiment without TakesTraces refuses it.
	Traces []string
}

// byScale picks the value for the scale of a run.
func byScale[T any](s Settings, smoke, quick, full T) T {
	switch s.Scale {
	case Smoke:
		return smoke
	case Full:
		return full
	default:
		return quick
	}
}

// Experiment is a figure, a table or an example of a paper.
type Experiment struct {
	// Name is the paper, a dash and a lower-case word or two, as in "neglia-costs".
	Name string `json:"name"`
	// Paper is its first author, in lower case.
	Paper string `json:"paper"`
	// Title says in one line what is shown, and where the paper shows it.
	Title string `json:"title"`
	// TakesTraces is set if the experiment can run on [Settings.Traces].
	TakesTraces bool `json:"takes_traces"`

	run func(context.Context, Settings) (Result, error)
}

var registry []Experiment

// register is called by the init function of each experiment's file.
func register(experiments ...Experiment) { registry = append(registry, experiments...) }

// All returns every experiment, paper by paper.
func All() []Experiment {
	return slices.SortedStableFunc(slices.Values(registry), func(a, b Experiment) int { return cmp.Compare(a.Paper, b.Paper) })
}

// Find returns the experiment of the given name, those of the paper of that name, or for "all" every one.
func Find(name string) ([]Experiment, error) {
	var found []Experiment
	known := []string{"all"}
	for _, e := range All() {
		names := []string{"all", e.Paper, e.Name}
		if slices.Contains(names, strings.ToLower(name)) {
			found = append(found, e)
		}
		if !slices.Contains(known, e.Paper) {
			known = append(known, e.Paper)
		}
		known = append(known, e.Name)
	}
	if len(found) == 0 {
		return nil, usage.Unknown("paper or experiment", name, known)
	}
	return found, nil
}

// Run runs an experiment that [All] or [Find] returned. Equal settings give equal results.
func (e Experiment) Run(ctx context.Context, s Settings) (Result, error) {
	if e.run == nil {
		return Result{}, usage.Errorf("experiment %q is not registered: take it from All or Find", e.Name)
	}
	if err := s.Scale.UnmarshalText([]byte(cmp.Or(s.Scale, Quick))); err != nil {
		return Result{}, err
	}
	if len(s.Traces) > 0 && !e.TakesTraces {
		return Result{}, usage.Errorf("%s runs on the paper's own model: give it no trace", e.Name)
	}
	if err := context.Cause(ctx); err != nil {
		return Result{}, err
	}
	result, err := e.run(ctx, s)
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", e.Name, err)
	}
	result.Experiment, result.Settings = e, s
	return result, nil
}

// unitPolicy builds a registered policy for timed requests of size 1.
func unitPolicy(ctx context.Context, text string, capacity units.Bytes, mean bool) (replay.Policy, error) {
	choice, err := policies.Parse(text)
	if err != nil {
		return nil, err
	}
	return choice.New(ctx, spec.Setup{Capacity: capacity, MeanCapacity: mean, UnitSize: true, Timed: true, Cost: replay.CostMiss})
}
