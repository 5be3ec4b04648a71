// Package offline holds the policies that see the future.
package offline

import "github.com/cachecost/cachecost/policies/spec"

// Specs returns the family's entries for the registry.
func Specs() []spec.Policy {
	return []spec.Policy{beladySpec, beladySizeSpec}
}
