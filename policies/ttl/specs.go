// Package ttl holds the policies that keep each object until a timer ends.
package ttl

import (
	"slices"

	"github.com/cachecost/cachecost/policies/spec"
)

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return slices.Concat([]spec.Policy{ttlSpec}, fittedSpecs(), stagedSpecs(), delaySpecs())
}
