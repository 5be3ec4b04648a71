package web

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/reports/internal/spreadsheet"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace"
)

// pagePlot is a chart as the page's script reads it.
type pagePlot struct {
	plot.Chart
	// The script adds the points to these CSV fields, so that the page holds them only once.
	File    string   `json:"file"`
	Heading string   `json:"heading"`
	Fields  []string `json:"fields"` // the name of each series
	XFields []string `json:"x_fields,omitempty"`
	YFields []string `json:"y_fields,omitempty"`
}

func newPagePlot(c plot.Chart, file string) pagePlot {
	p := pagePlot{
		Chart: plot.Chart{Title: trace.Printable(c.Title), X: printableAxis(c.X), Y: printableAxis(c.Y), Series: []plot.Series{}},
		File:  file, Heading: csvLine("series", heading(c.X), heading(c.Y)),
	}
	for _, s := range c.Series {
		points := make([]plot.Point, len(s.Points))
		for i, point := range s.Points {
			points[i] = plot.Point{X: point.X, Y: sixDigits(point.Y)}
		}
		p.Series = append(p.Series, plot.Series{Name: trace.Printable(s.Name), Style: s.Style, Points: points})
		p.Fields = append(p.Fields, csvLine(s.Name))
	}
	for _, name := range c.X.Names {
		p.XFields = append(p.XFields, csvLine(name))
	}
	for _, name := range c.Y.Names {
		p.YFields = append(p.YFields, csvLine(name))
	}
	return p
}

func printableAxis(a plot.Axis) plot.Axis {
	a.Label, a.Names = trace.Printable(a.Label), slices.Clone(a.Names)
	for i, name := range a.Names {
		a.Names[i] = trace.Printable(name)
	}
	return a
}

// heading names the axis's column in CSV, where values carry no unit.
func heading(a plot.Axis) string {
	if a.Unit == plot.InNumbers {
		return cmp.Or(a.Label, "value")
	}
	return strings.TrimSpace(a.Label + " (" + string(a.Unit) + ")")
}

func sixDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64) // out of range gives an infinity, which is a gap
	return rounded
}

func csvLine(fields ...string) string {
	return strings.TrimSuffix(spreadsheet.CSV([][]string{fields}), "\n")
}
