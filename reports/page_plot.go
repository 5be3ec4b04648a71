package reports

import (
	"cmp"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/trace"
)

// pagePlot is a chart as the page's script reads it.
type pagePlot struct {
	Chart
	// The script adds the points to these CSV fields, so that the page holds them only once.
	File    string   `json:"file"`
	Heading string   `json:"heading"`
	Fields  []string `json:"fields"` // the name of each series
	XFields []string `json:"x_fields,omitempty"`
	YFields []string `json:"y_fields,omitempty"`
}

func newPagePlot(c Chart, file string) pagePlot {
	p := pagePlot{
		Chart: Chart{Title: trace.Printable(c.Title), X: c.X.printable(), Y: c.Y.printable(), Series: []Series{}},
		File:  file, Heading: csvLine("series", c.X.heading(), c.Y.heading()),
	}
	for _, s := range c.Series {
		points := make([]Point, len(s.Points))
		for i, point := range s.Points {
			points[i] = Point{point.X, sixDigits(point.Y)}
		}
		p.Series = append(p.Series, Series{Name: trace.Printable(s.Name), Style: s.Style, Points: points})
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

func (a Axis) printable() Axis {
	a.Label, a.Names = trace.Printable(a.Label), slices.Clone(a.Names)
	for i, name := range a.Names {
		a.Names[i] = trace.Printable(name)
	}
	return a
}

// heading names the axis's column in CSV, where values carry no unit.
func (a Axis) heading() string {
	if a.Unit == InNumbers {
		return cmp.Or(a.Label, "value")
	}
	return strings.TrimSpace(a.Label + " (" + string(a.Unit) + ")")
}

func csvLine(fields ...string) string {
	safe := make([]string, len(fields))
	for i, field := range fields {
		safe[i] = spreadsheetText(field)
	}
	var line strings.Builder
	_ = csv.NewWriter(&line).WriteAll([][]string{safe}) // a Builder cannot fail
	return strings.TrimSuffix(line.String(), "\n")
}

func sixDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64) // out of range gives an infinity, which is a gap
	return rounded
}
