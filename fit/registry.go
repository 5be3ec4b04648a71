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

// Laws returns the names that [NewLaw] knows.
func Laws() []string {
	names := make([]string, len(families))
	for i, f := range families {
		names[i] = f.name
	}
	return names
}

// NewLaw builds a law from its name and parameters. Those left out take a
// default. A bad name or value gives a usage error.
func NewLaw(name string, parameters Parameters) (Law, error) {
	at := slices.IndexFunc(families, func(f family) bool { return f.name == name || slices.Contains(f.aliases, name) })
	if at < 0 {
		return nil, usage.Unknown("gap law", name, Laws())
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

// ParseLaw reads a law written name:key=value:key=value, such as lomax:shape=2.
func ParseLaw(text string) (Law, error) {
	parts := strings.Split(strings.ToLower(strings.TrimSpace(text)), ":")
	parameters := Parameters{}
	for _, setting := range parts[1:] {
		key, value, _ := strings.Cut(setting, "=")
		number, err := strconv.ParseFloat(value, 64)
		if err != nil {
			return nil, usage.Errorf("%.40q is not a parameter of a gap law: write key=number, as in lomax:shape=2", setting)
		}
		if _, twice := parameters[key]; twice {
			return nil, usage.Errorf("%.40q is given twice: keep one", key)
		}
		parameters[key] = number
	}
	return NewLaw(parts[0], parameters)
}

// FormatLaw writes a law exactly, as [ParseLaw] reads it.
func FormatLaw(law Law) string {
	parts, parameters := []string{law.Name()}, law.Parameters()
	for _, key := range parameters.Names() {
		parts = append(parts, key+"="+strconv.FormatFloat(parameters[key], 'g', -1, 64))
	}
	return strings.Join(parts, ":")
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
