package feed

import (
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/usage"
)

// Input is what is known of a trace as soon as it is open.
type Input struct {
	HasCost, HasRetrieval bool
	// Bytes is its size on disk: 0 if unknown.
	Bytes int64
}

// InputOf returns what r knows before it is read.
func InputOf(r *trace.Reader) Input {
	_, bytes := r.Progress()
	return Input{HasCost: r.Has(format.HasCost), HasRetrieval: r.Has(format.HasRetrieval), Bytes: bytes}
}

// Costs returns the costs that the trace can be scored on.
func (in Input) Costs() []replay.Cost {
	if in.HasCost {
		return replay.AllCosts()
	}
	return replay.Costs()
}

// Optimized returns the costs that were asked for, or else all. It refuses one that the trace lacks.
func (in Input) Optimized(asked []replay.Cost) ([]replay.Cost, error) {
	switch {
	case slices.Contains(asked, replay.CostColumn) && !in.HasCost:
		return nil, usage.Errorf("--optimize column needs a cost column, and this trace has none: map one with --columns cost=NAME")
	case len(asked) > 0:
		return asked, nil
	}
	return in.Costs(), nil
}
