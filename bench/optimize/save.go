package optimize

import (
	"fmt"
	"io"

	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/trace/stored"
)

// SavePlan writes a plan to a file, for [bench.Experiment.Plan].
func SavePlan(path string, p *plan.Plan) error {
	if err := p.Validate(); err != nil {
		return fmt.Errorf("this result cannot be saved as a plan: %w", err)
	}
	return stored.Write(path, func(w io.Writer) error { return stored.EncodeJSON(w, p) })
}
