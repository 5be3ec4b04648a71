// Package policies is the registry of cache policies. The command line, its
// help, the tables and the conformance suite all read it.
package policies

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/cachecost/cachecost/policies/classic"
	"github.com/cachecost/cachecost/policies/cost"
	"github.com/cachecost/cachecost/policies/hazard"
	"github.com/cachecost/cachecost/policies/internal/nginx"
	"github.com/cachecost/cachecost/policies/offline"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/policies/ttl"
	"github.com/cachecost/cachecost/trace/usage"
)

var registry = struct {
	sync.RWMutex
	entries []spec.Policy
}{entries: slices.Concat(classic.Specs(), cost.Specs(), hazard.Specs(), ttl.Specs(), nginx.Specs(), offline.Specs())}

// All returns every registered policy, the built-in ones first.
func All() []spec.Policy {
	registry.RLock()
	defer registry.RUnlock()
	return slices.Clone(registry.entries)
}

// Names returns the name of every registered policy, in the order of [All].
func Names() (names []string) {
	for _, p := range All() {
		names = append(names, p.Name)
	}
	return names
}

// Register adds a policy of the caller's own. Its name and aliases must be new.
// Without a Version it gets one that changes whenever the program does.
func Register(p spec.Policy) error {
	if p.New == nil {
		return fmt.Errorf("policy %q has no New function", p.Name)
	}
	if p.Version == 0 {
		p.Version = programVersion()
	}
	registry.Lock()
	defer registry.Unlock()
	for _, name := range names(p) {
		if name == "" || name == "all" || name != strings.ToLower(name) || strings.ContainsAny(name, ":,= ") {
			return fmt.Errorf("%q cannot name a policy: use lower case, without spaces, ':', ',' or '='", name)
		}
		if slices.ContainsFunc(registry.entries, func(e spec.Policy) bool { return slices.Contains(names(e), name) }) {
			return fmt.Errorf("a policy named %q is already registered", name)
		}
	}
	registry.entries = append(registry.entries, p)
	return nil
}

// Find returns the policy with the given name or alias, in any letter case.
func Find(name string) (spec.Policy, error) {
	for _, p := range All() {
		if slices.Contains(names(p), strings.ToLower(name)) {
			return p, nil
		}
	}
	return spec.Policy{}, usage.Unknown("policy", name, Names())
}

func names(p spec.Policy) []string { return append([]string{p.Name}, p.Aliases...) }
