// Package cost holds the policies that weigh what a miss costs.
package cost

import "github.com/cachecost/cachecost/policies/spec"

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return []spec.Policy{}
}
