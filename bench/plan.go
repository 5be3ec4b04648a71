package bench

import (
	"fmt"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace/units"
)

// planCapacity returns the size that a plan was made for.
func planCapacity(file *spec.File) (units.Bytes, error) {
	return 0, fmt.Errorf("%s: give the size with --sizes", file.Name)
}
