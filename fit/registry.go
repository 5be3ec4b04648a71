package fit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/trace/usage"
)

// family is an entry of the registry of laws.
type family struct {
	name    string
	aliases []string
	build   func(*reader) Law
	// estimator is nil for a family that is never fitted.
	estimator *estimator
}

// The exponential comes first: the fits of the others are compared with it.
var families = []family{
	{name: "exponential", aliases: []string{"poisson", "exp"}, build: newExponential, estimator: &exponentialEstimator},
	{name: "lomax", aliases: []string{"pareto"}, build: newLomax, estimator: &lomaxEstimator},
	{name: "weibull", build: newWeibull, estimator: &weibullEstimator},
	{name: "hyperexponential", aliases: []string{"hyperexp"}, build: newHyperexponential, estimator: &hyperexponentialEstimator},
	{name: "uniform", build: newUniform},
	{name: "binned", build: newBinned},
}

func lawNames() []string {
	names := make([]string, len(families))
	for i, f := range families {
		names[i] = f.name
	}
	return names
}

// NewLaw builds an exponential, lomax, weibull, hyperexponential, uniform or binned law
// from its parameters. Those left out take a default. A bad name or value gives a usage error.
func NewLaw(name string, parameters Parameters) (Law, error) {
	at := slices.IndexFunc(families, func(f family) bool { return f.name == name || slices.Contains(f.aliases, name) })
	if at < 0 {
		return nil, usage.Unknown("gap law", name, lawNames())
	}
	r := reader{given: parameters}
	law := families[at].build(&r)
	for _, key := range slices.Sorted(maps.Keys(parameters)) {
		if !slices.Contains(r.known, key) {
			return nil, usage.Unknown(families[at].name+" parameter", key, r.known)
		}
	}
	if r.fault != "" {
		return nil, usage.Errorf("bad %s law: %s", families[at].name, r.fault)
	}
	return law, nil
}

// Names returns the names in the order for reading: shape before scale, and numbered ones by number.
func (p Parameters) Names() []string {
	number := func(name string) int {
		n, _ := strconv.Atoi(strings.TrimLeft(name, "abcdefghijklmnopqrstuvwxyz")) // 0 if it has none
		return n
	}
	return slices.SortedFunc(maps.Keys(p), func(a, b string) int {
		return cmp.Or(cmp.Compare(number(a), number(b)), cmp.Compare(b, a))
	})
}

// reader hands a family its parameters, and keeps the first fault in them.
type reader struct {
	given Parameters
	known []string
	fault string
}

func (r *reader) has(name string) bool {
	_, given := r.given[name]
	return given
}

// number returns a parameter that must be above 0. Its range leaves room for
// products of a few parameters and ages.
func (r *reader) number(name string, fallback float64) float64 {
	value := r.numberOrZero(name, fallback)
	r.require(value != 0, name+" must be above 0")
	return value
}

func (r *reader) numberOrZero(name string, fallback float64) float64 {
	r.known = append(r.known, name)
	value, given := r.given[name]
	if !given {
		value = fallback
	}
	if value != 0 && !usable(value) {
		r.require(false, fmt.Sprintf("%s must be a number from 1e-100 to 1e100", name))
	}
	return value
}

func usable(parameter float64) bool { return parameter >= 1e-100 && parameter <= 1e100 }

func (r *reader) require(holds bool, fault string) {
	if !holds && r.fault == "" {
		r.fault = fault
	}
}
