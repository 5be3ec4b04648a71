package reports

import (
	"io"
	"strings"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace/stored"
)

// WritePolicies describes the named policies of the registry, or all if none is named.
func WritePolicies(w io.Writer, format Format, names ...string) error {
	listing, err := listPolicies(names...)
	if err != nil {
		return err
	}
	if format == JSON {
		return stored.EncodeJSON(w, listing)
	}
	grid := Table{Columns: []Column{{Name: "Policy"}, {Name: "Kind"}, {Name: "What it does"}, {Name: "Parameters"}, {Name: "Source"}}}
	var entries []Table
	for _, p := range listing.Policies {
		name, params := p.Name, paramLines(p.Parameters)
		if len(p.Aliases) > 0 {
			name += " (also " + strings.Join(p.Aliases, ", ") + ")"
		}
		grid.Rows = append(grid.Rows, []string{name, policyKind(p), p.Summary, strings.Join(params, "; "), p.Source})
		entry := Table{Title: name + ": " + policyKind(p), Notes: []string{"  " + strings.TrimSuffix(p.Summary, ".") + ". Source: " + p.Source + "."}}
		for _, line := range params {
			entry.Notes = append(entry.Notes, "  :"+line)
		}
		entries = append(entries, entry)
	}
	common := Table{Notes: []string{"Parameters follow the name, as in qlru:q=0.1. Every policy also takes " + strings.Join(paramLines(listing.Common), "; ") + "."}}
	if format == Text { // a grid would be too wide for a terminal
		return WriteTables(w, format, append(entries, common)...)
	}
	return WriteTables(w, format, grid, common)
}

func policyKind(p listedPolicy) string {
	kind := string(p.Family)
	for _, trait := range []struct {
		has  bool
		name string
	}{{p.UsesCost, "runs for each cost"}, {p.Random, "random"}, {p.Trained, "trained"}, {p.SeesFuture, "sees the future"}} {
		if trait.has {
			kind += ", " + trait.name
		}
	}
	return strings.TrimPrefix(kind, ", ")
}

func paramLines(params []listedParam) (lines []string) {
	for _, p := range params {
		value := "…"
		if p.Default != nil {
			value = *p.Default
		}
		lines = append(lines, p.Name+"="+value+" ("+p.Doc+")")
	}
	return lines
}

// policyListing describes registered policies.
type policyListing struct {
	Schema   int            `json:"schema"`
	Policies []listedPolicy `json:"policies"`
	// Common holds the parameters that every policy takes.
	Common []listedParam `json:"common_parameters"`
}

// listedPolicy describes a policy with its default parameters.
type listedPolicy struct {
	Name       string        `json:"name"`
	Aliases    []string      `json:"aliases"`
	Family     spec.Family   `json:"family"`
	Summary    string        `json:"summary"`
	Source     string        `json:"source"`
	Parameters []listedParam `json:"parameters"`
	UsesCost   bool          `json:"uses_cost"`
	Random     bool          `json:"random"`
	Trained    bool          `json:"trained"`
	SeesFuture bool          `json:"sees_future"`
}

// listedParam describes a parameter. Default is nil if the policy chooses one itself.
type listedParam struct {
	Name    string  `json:"name"`
	Default *string `json:"default"`
	Doc     string  `json:"doc"`
}

// listPolicies describes the named policies, or all if none is named.
func listPolicies(names ...string) (*policyListing, error) {
	if len(names) == 0 {
		names = policies.Names()
	}
	listing := &policyListing{Schema: 1, Common: listParams(policies.CommonParams())}
	for _, name := range names {
		c, err := policies.Parse(name)
		if err != nil {
			return nil, err
		}
		p := c.Spec
		listing.Policies = append(listing.Policies, listedPolicy{
			Name: p.Name, Aliases: append([]string{}, p.Aliases...), Family: p.Family, Summary: p.Summary, Source: p.Source,
			Parameters: listParams(p.Params), UsesCost: p.UsesCost, Random: p.Random,
			Trained: c.Sight() == spec.Trained, SeesFuture: c.Sight() >= spec.WholeTrace,
		})
	}
	return listing, nil
}

func listParams(params []spec.Param) []listedParam {
	listed := make([]listedParam, len(params))
	for i, p := range params {
		listed[i] = listedParam{Name: p.Name, Doc: p.Doc}
		if p.Default != "" {
			listed[i].Default = &p.Default
		}
	}
	return listed
}
