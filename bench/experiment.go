// Package bench is the library's front door. It wires readers, fitting,
// policies and the engine together, and does whatever the command does: an
// [Experiment] goes into [Run], and results come out.
//
// Four commands have a package below this one: optimize, trees, papers and cluster.
package bench

import (
	"cmp"
	"runtime"
	"slices"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Experiment says which policies to replay at which sizes on one trace. Only
// Traces is required. The YAML keys are the flags of the replay command.
type Experiment struct {
	// Traces are the parts of one trace, in order; "-" is standard input.
	Traces []string `yaml:"traces"`
	// Read says how to read them. Its Threads also limits the lanes that run at once.
	Read trace.Options `yaml:",inline"`

	// Policies are written name:key=value. The word "all" stands for every
	// policy that can run. The default is [DefaultPolicies].
	Policies []string `yaml:"policies"`
	// Sizes defaults to the plan's capacity, or else to 1% and 10% of the footprint.
	Sizes []units.Size `yaml:"sizes"`
	// Optimize lists the costs for which each cost-aware policy runs. The
	// default is all four, and the trace's cost column if it has one.
	Optimize []replay.Cost `yaml:"optimize"`
	// Costs is [replay.DefaultCostModel] if zero.
	Costs replay.CostModel `yaml:",inline"`
	// Plan names a file saved by optimize, to replay as the policy "plan".
	Plan     string `yaml:"plan"`
	planData []byte // if set, stands for the file, which a worker may not have

	// Warmup is replayed and not scored.
	Warmup units.Span `yaml:"warmup"`
	// Train is what policies with fitted parameters learn from: 30% if zero. If
	// any such policy runs, the warm-up is at least this. With all of the trace
	// it is no warm-up, and those policies are marked as seeing the future.
	Train    units.Span   `yaml:"train"`
	Capacity CapacityRule `yaml:"capacity"`
	Delay    replay.Delay `yaml:"delay"`
	// Every, if above 0, adds the costs in each window of this length.
	Every time.Duration `yaml:"every"`
	// Repeat runs each random policy with this many seeds, from Seed up.
	Repeat int        `yaml:"repeat"`
	Seed   uint64     `yaml:"seed"`
	Bounds BoundsRule `yaml:"bounds"`

	// Memory limits the spool and the lanes together: [DefaultMemory] if 0. No result depends on it.
	Memory units.Bytes `yaml:"memory"`
	// MaxLanes and MaxWindows refuse a run that is larger than anyone meant.
	// If 0 they are [DefaultMaxLanes] and [replay.DefaultMaxWindows].
	MaxLanes   int `yaml:"max-lanes"`
	MaxWindows int `yaml:"max-windows"`

	// Progress, if set, is called after each batch, by one goroutine at a time. The stage is a word
	// or two, such as "reading". Done and total are in a unit of its own, and total is 0 if unknown.
	Progress func(stage string, done, total int64) `yaml:"-"`
}

// DefaultMaxLanes is the limit on policies × costs × sizes × seeds.
const DefaultMaxLanes = 100_000

// DefaultPolicies returns what an experiment replays when it names no policy.
func DefaultPolicies() []string { return []string{"lru", "sieve", "s3fifo", "gds", "hazard"} }

// CapacityRule says how timer policies keep to a size.
type CapacityRule string

// The capacity rules. The empty one is HardCapacity.
const (
	HardCapacity CapacityRule = "hard" // never exceeded, as for all other policies
	MeanCapacity CapacityRule = "mean" // met on average, as in the papers
)

// BoundsRule says when to compute [replay.Bounds], which take several passes over the trace.
type BoundsRule string

// The rules for bounds. The empty one is AutoBounds.
const (
	AutoBounds BoundsRule = "auto" // with the default policies or all, or for input of up to 32 MiB
	WithBounds BoundsRule = "on"
	NoBounds   BoundsRule = "off"
)

// WithDefaults returns e with its absent settings filled in, but for Policies, Sizes and Optimize.
// It gives a usage error for a value that no trace could take.
func (e Experiment) WithDefaults() (Experiment, error) {
	e.Costs = cmp.Or(e.Costs, replay.DefaultCostModel())
	e.Train = cmp.Or(e.Train, units.Span{Share: 30 * units.Percent})
	e.Capacity, e.Bounds = cmp.Or(e.Capacity, HardCapacity), cmp.Or(e.Bounds, AutoBounds)
	e.Repeat, e.MaxLanes = cmp.Or(e.Repeat, 1), cmp.Or(e.MaxLanes, DefaultMaxLanes)
	e.Optimize = distinct(e.Optimize)
	e.Read.Threads = cmp.Or(e.Read.Threads, runtime.GOMAXPROCS(0))
	if e.Memory == 0 {
		e.Memory = DefaultMemory()
	}
	for _, cost := range e.Optimize {
		if _, err := replay.ParseCost(string(cost)); err != nil {
			return e, err
		}
	}
	switch {
	case e.Capacity != HardCapacity && e.Capacity != MeanCapacity:
		return e, usage.Unknown("--capacity", string(e.Capacity), []string{string(HardCapacity), string(MeanCapacity)})
	case !slices.Contains([]BoundsRule{AutoBounds, WithBounds, NoBounds}, e.Bounds):
		return e, usage.Unknown("--bounds", string(e.Bounds), []string{string(AutoBounds), string(WithBounds), string(NoBounds)})
	case e.Bounds == WithBounds && !e.Delay.IsZero():
		return e, usage.Errorf("the bounds do not hold with fetch delays: drop --bounds on or --delay")
	case min(e.Repeat, e.MaxLanes, e.Read.Threads) < 0 || e.Memory < 0:
		return e, usage.Errorf("--repeat, --max-lanes, --threads and --memory must be 0 or more")
	case slices.ContainsFunc(e.Sizes, func(s units.Size) bool { return s.Bytes(units.MaxBytes) < 0 }):
		return e, usage.Errorf("a size must be 0 or more")
	}
	return e, e.Costs.Validate()
}
