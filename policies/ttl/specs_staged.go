package ttl

import "github.com/cachecost/cachecost/policies/spec"

func stagedSpecs() []spec.Policy { return []spec.Policy{stagedSpec, softSpec, fractionalSpec, fairSpec} }
