package ttl

import "github.com/cachecost/cachecost/policies/spec"

func delaySpecs() []spec.Policy { return nil }
