// Package spec describes a policy to the registry: its name, its parameters,
// what it must know of a trace, and how to build it.
package spec

import (
	"context"
	"fmt"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// Family groups policies in listings.
type Family string

// The families of the built-in policies.
const (
	Classic   Family = "classic"
	CostAware Family = "cost-aware"
	Timers    Family = "timers"
	Offline   Family = "offline"
)

// Policy is an entry of the registry.
type Policy struct {
	// Name and Aliases are lower case, without ':', ',' or '='.
	Name    string
	Aliases []string
	Family  Family
	// Summary says in one line what the policy does, and Source whose idea it is.
	Summary string
	Source  string
	Params  []Param
	// Version counts the changes to the policy's decisions. Raise it with each,
	// and a study does not use the results that it has stored from before. If a
	// registered policy leaves it 0, any change to the program counts as one.
	Version int

	// UsesCost is set if decisions depend on [replay.Request.Cost] or
	// [Setup.Cost]. Such a policy runs once for each cost to optimise.
	UsesCost bool
	// Random is set if decisions depend on [Setup.Seed].
	Random bool
	// Elastic is set if the policy obeys [Setup.MeanCapacity].
	Elastic bool
	// NeedsPlan is set if the policy runs only with a [Setup.Plan].
	NeedsPlan bool
	// Sight says what the policy must know ahead. Nil means [Online].
	Sight func(Args) Sight

	// BytesPerObject is the memory that a lane takes for each object of the
	// trace, and BytesPerResident for each that it caches. Lanes are put into
	// waves by these estimates. Both 0 means 64 bytes an object.
	BytesPerObject, BytesPerResident units.Bytes

	// New builds an empty cache. Lanes call it concurrently. It returns
	// [CannotRun] if the policy does not suit the trace or the capacity.
	New func(ctx context.Context, s Setup) (replay.Policy, error)
}

// Sight is how much of a trace a policy sees before its replay.
type Sight int

// The sights. Results of the last two are marked as seeing the future.
const (
	Online     Sight = iota // nothing
	Trained                 // the training share, which is then the warm-up of every row
	WholeTrace              // all of it
	NextUse                 // all of it, and [replay.Request.Next]
)

// Always returns a [Policy.Sight] that does not depend on the parameters.
func Always(s Sight) func(Args) Sight { return func(Args) Sight { return s } }

// Setup is what a lane's policy is built from.
type Setup struct {
	Args Args
	// Capacity is 0 or more, and may be far above what the trace can fill.
	Capacity units.Bytes
	// MeanCapacity asks an elastic policy to hold Capacity on average, not at most.
	MeanCapacity bool
	// UnitSize is set when every object has size 1.
	UnitSize bool
	// Timed is set when the trace has timestamps. If not, a second is one request.
	Timed bool
	// Cost is what to optimise, and Costs prices it. It is the miss cost unless UsesCost is set.
	Cost  replay.Cost
	Costs replay.CostModel
	// Delay is how long the run's fetches take.
	Delay replay.Delay
	Seed  uint64
	// History is what the policy's [Sight] allows; nil for [Online].
	History *History
	// Plan is the stored plan that the run was given, or nil.
	Plan *File
}

// File is a stored file's name and contents.
type File struct {
	Name string
	Data []byte
}

// CannotRunError says why a policy does not suit a trace or a capacity.
type CannotRunError struct{ Reason string }

func (e *CannotRunError) Error() string { return e.Reason }

// CannotRun formats a [CannotRunError]. The reason should name the remedy.
func CannotRun(format string, args ...any) error {
	return &CannotRunError{fmt.Sprintf(format, args...)}
}
