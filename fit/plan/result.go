package plan

import (
	"encoding/json"
	"math"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Result is a plan with all that its optimiser had to say.
type Result struct {
	Plan
	// Trace is the one that was fitted; nil for a workload that was described.
	Trace *trace.Summary `json:"trace"`
	// By says what has a timer of its own: each "class" or each "object".
	By string `json:"by"`
	// OptimizedFor names a cost, and Cost is the predicted share of it that misses still incur.
	OptimizedFor string  `json:"optimized_for"`
	Cost         float64 `json:"cost"`
	// Figures holds what is particular to the method.
	Figures  Figures  `json:"figures"`
	Notes    []string `json:"notes"`
	Warnings []string `json:"warnings"`
}

// Figure is a named number of a [Result].
type Figure struct {
	// Key names it in JSON, and Label in a table.
	Key, Label string
	Value      float64
	Unit       Unit
}

// Unit says what a [Figure] counts.
type Unit int

// The units.
const (
	Number Unit = iota
	Time        // on the plan's clock
	Size        // bytes, or objects if [Plan.UnitSize] is set
)

// Figures is a JSON object of numbers by key. +Inf is "inf", and −Inf and NaN are null.
type Figures []Figure

// MarshalJSON implements [json.Marshaler].
func (f Figures) MarshalJSON() ([]byte, error) {
	values := map[string]*units.Seconds{} // for its way with +Inf
	for _, figure := range f {
		if values[figure.Key] = nil; figure.Value > math.Inf(-1) {
			values[figure.Key] = new(units.Seconds(figure.Value))
		}
	}
	return json.Marshal(values)
}
