package reports

import (
	"io"
	"strings"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/trace/stored"
)

// WritePolicies writes a listing of the registry.
func WritePolicies(w io.Writer, format Format, listing *policies.Listing) error {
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

func policyKind(p policies.Listed) string {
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

func paramLines(params []policies.ListedParam) (lines []string) {
	for _, p := range params {
		value := "…"
		if p.Default != nil {
			value = *p.Default
		}
		lines = append(lines, p.Name+"="+value+" ("+p.Doc+")")
	}
	return lines
}
