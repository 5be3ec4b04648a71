// Package classic holds the eviction policies that ignore costs and timestamps.
package classic

import "github.com/cachecost/cachecost/policies/spec"

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return []spec.Policy{
		fifoSpec, lruSpec, clockSpec, sieveSpec, s3fifoSpec, slruSpec, arcSpec, twoQSpec, lfuSpec, lfudaSpec,
		gdsfSpec, lirsSpec, wtinylfuSpec, lhdSpec, hyperbolicSpec, lecarSpec, adaptSizeSpec, randomSpec,
	}
}
