package papers

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/stored"
)

const schema = 1

// WriteList writes the experiments' names and titles.
func WriteList(w io.Writer, format reports.Format, experiments []Experiment) error {
	if format == reports.JSON {
		return stored.EncodeJSON(w, struct {
			Schema      int          `json:"schema"`
			Experiments []Experiment `json:"experiments"`
		}{schema, experiments})
	}
	table := reports.Table{Columns: []reports.Column{{Name: "experiment"}, {Name: "shows"}, {Name: "takes a trace"}}}
	for _, e := range experiments {
		table.Rows = append(table.Rows, []string{e.Name, e.Title, map[bool]string{true: "yes"}[e.TakesTraces]})
	}
	return reports.WriteTables(w, format, table)
}

// Write writes results. JSON also holds the points of their charts, unrounded.
func Write(w io.Writer, format reports.Format, results ...Result) error {
	if format == reports.JSON {
		return stored.EncodeJSON(w, struct {
			Schema  int      `json:"schema"`
			Results []Result `json:"results"`
		}{schema, results})
	}
	var tables []reports.Table
	for _, r := range results {
		tables = append(tables, reports.Table{Title: r.Experiment.Name + ": " + r.Experiment.Title})
		tables = append(append(tables, r.Tables...), r.claimTable(format))
	}
	return reports.WriteTables(w, format, tables...)
}

// claimTable numbers the reasons and puts them below the grid, except in CSV, which has no notes.
func (r Result) claimTable(format reports.Format) reports.Table {
	if len(r.Claims) == 0 {
		return reports.Table{}
	}
	table := reports.Table{Title: "Beside the paper", Columns: []reports.Column{{Name: "what"}, {Name: "paper"}, {Name: "ours"}, {Name: "verdict"}}}
	var reasons []string
	for _, c := range r.Claims {
		verdict := "agrees"
		if c.Reason != "" && format == reports.CSV {
			verdict = "differs: " + c.Reason
		} else if c.Reason != "" {
			if !slices.Contains(reasons, c.Reason) {
				reasons = append(reasons, c.Reason)
				table.Notes = append(table.Notes, fmt.Sprintf("(%d) %s", len(reasons), c.Reason))
			}
			verdict = fmt.Sprintf("differs (%d)", 1+slices.Index(reasons, c.Reason))
		}
		table.Rows = append(table.Rows, []string{c.What, c.Paper, c.Ours, verdict})
	}
	if r.Settings.Scale == Smoke {
		table.Notes = append(table.Notes, "The smoke scale is too short to judge a paper by.")
	}
	return table
}

// SavePlot draws the result's charts into one picture in dir, which it makes if
// need be. kind is "svg" or "png". It returns the path, or "" if there is no chart.
func (r Result) SavePlot(dir, kind string) (string, error) {
	if len(r.Charts) == 0 {
		return "", nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", fmt.Errorf("cannot make the folder for plots: %w", err)
	}
	path := filepath.Join(dir, r.Experiment.Name+"."+kind)
	return path, plot.Save(path, r.Charts...)
}

// MarshalJSON implements [json.Marshaler].
func (r Result) MarshalJSON() ([]byte, error) {
	type table struct {
		Title   string     `json:"title"`
		Columns []string   `json:"columns"`
		Rows    [][]string `json:"rows"`
		Notes   []string   `json:"notes"`
	}
	tables := make([]table, len(r.Tables))
	for i, t := range r.Tables {
		tables[i] = table{Title: t.Title, Columns: []string{}, Rows: orEmpty(t.Rows), Notes: orEmpty(t.Notes)}
		for _, column := range t.Columns {
			tables[i].Columns = append(tables[i].Columns, column.Name)
		}
	}
	return json.Marshal(struct {
		Experiment
		Scale  Scale        `json:"scale"`
		Seed   uint64       `json:"seed"`
		Traces []string     `json:"traces"`
		Tables []table      `json:"tables"`
		Charts []plot.Chart `json:"charts"`
		Claims []Claim      `json:"claims"`
	}{r.Experiment, cmp.Or(r.Settings.Scale, Quick), r.Settings.Seed, orEmpty(r.Settings.Traces), tables, orEmpty(r.Charts), orEmpty(r.Claims)})
}

// orEmpty makes JSON write [] for a nil slice.
func orEmpty[T any](s []T) []T { return append([]T{}, s...) }
