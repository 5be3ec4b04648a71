package bench

import (
	"fmt"
	"io"

	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// SavePlan writes a plan to a file, for [Experiment.Plan].
func SavePlan(path string, p *plan.Plan) error {
	if err := p.Validate(); err != nil {
		return fmt.Errorf("this result cannot be saved as a plan: %w", err)
	}
	return stored.Write(path, func(w io.Writer) error { return stored.EncodeJSON(w, p) })
}

// planCapacity returns the size that a plan was made for.
func planCapacity(file *spec.File) (units.Bytes, error) {
	p, err := plan.Decode(file.Name, file.Data)
	if err != nil {
		return 0, err
	}
	return p.Capacity, nil
}
