// Package hazard holds the policies that keep what has the highest hazard × cost ÷ size.
package hazard

import "github.com/cachecost/cachecost/policies/spec"

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return []spec.Policy{hazardSpec, fittedSpec}
}
