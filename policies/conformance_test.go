package policies_test

import (
	"testing"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/policytest"
)

func TestConformance(t *testing.T) {
	for _, p := range policies.All() {
		if !p.NeedsPlan { // its own package runs the suite with plans
			t.Run(p.Name, func(t *testing.T) { policytest.Run(t, policytest.Case{Policy: p}) })
		}
	}
}
