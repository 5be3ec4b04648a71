// Package cost holds the policies that weigh what a miss costs: those of
// Neglia, Carra and Michiardi, "Cache policies for linear utility maximization"
// (2017), and the ones they compare with. In comments, s is an object's size,
// c the cost of missing it, and n the number of requests so far.
package cost

import "github.com/cachecost/cachecost/policies/spec"

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return []spec.Policy{gdsSpec, qlruSpec, qilruSpec, dynqlruSpec, vgreedySpec, dgreedySpec, osaSpec}
}
