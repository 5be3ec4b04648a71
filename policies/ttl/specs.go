// Package ttl holds the policies that keep each object until a timer ends.
package ttl

import "github.com/cachecost/cachecost/policies/spec"

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return append([]spec.Policy{
		ttlSpec,
		cheSpec,
		staticSpec,
		planSpec,
		stagedSpec,
		softSpec,
		fractionalSpec,
		fairSpec,
	}, delaySpecs()...)
}
