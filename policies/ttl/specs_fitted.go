package ttl

import "github.com/cachecost/cachecost/policies/spec"

func fittedSpecs() []spec.Policy { return []spec.Policy{cheSpec, staticSpec, planSpec} }
