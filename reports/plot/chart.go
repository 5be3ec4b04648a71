// Package plot draws charts: as SVG or PNG, or in characters for a terminal.
package plot

import (
	"encoding/json"
	"math"
)

// Chart is a set of series over two axes. Any part may be empty, and its text
// may come from a log. [Save] draws it as a picture, and [Write] for a terminal.
type Chart struct {
	Title  string   `json:"title"`
	X      Axis     `json:"x"`
	Y      Axis     `json:"y"`
	Series []Series `json:"series"`
}

// Axis says how to lay out and label one direction of a [Chart]. It spans the points.
type Axis struct {
	Label string `json:"label"`
	Unit  Unit   `json:"unit,omitempty"`
	// Log spaces the axis by ratios, and leaves out the points at 0 or below.
	Log bool `json:"log,omitempty"`
	// FromZero stretches a linear axis to include 0.
	FromZero bool `json:"from_zero,omitempty"`
	// Names makes the axis a list of categories, which stand at 0, 1, 2 and so on.
	Names []string `json:"names,omitempty"`
}

// Unit says how the ticks of an [Axis] are written.
type Unit string

// The units of an axis.
const (
	InNumbers Unit = ""        // 0.25, 20k, 3M
	InBytes   Unit = "bytes"   // 20 MB
	InSeconds Unit = "seconds" // 50 ms, 2 h
	InPercent Unit = "share"   // the value 0.25 as 25%
)

// Series is a run of points, joined in the order given. Series of one name
// share a colour and an entry in the legend, as a predicted line and its
// replayed markers might. A point that is NaN or infinite leaves a gap.
type Series struct {
	Name   string  `json:"name"`
	Style  Style   `json:"style,omitempty"`
	Points []Point `json:"points"`
}

// Point is a place on a [Chart].
type Point struct{ X, Y float64 }

// MarshalJSON writes the point as [x, y], with null for what is NaN or infinite.
func (p Point) MarshalJSON() ([]byte, error) {
	var pair [2]*float64
	for i, v := range [2]float64{p.X, p.Y} {
		if math.Abs(v) <= math.MaxFloat64 {
			pair[i] = &v
		}
	}
	return json.Marshal(pair)
}

// Style is a way to draw a [Series].
type Style string

// The styles. Lines and steps carry a few markers, so that colour alone never tells two apart.
const (
	Line    Style = ""
	Dashed  Style = "dashed"  // for a prediction or a bound
	Steps   Style = "steps"   // each Y holds until the next X
	Markers Style = "markers" // the points alone
)

// Add appends a series with a point for each pair of xs[i] and ys[i].
func (c *Chart) Add(name string, style Style, xs, ys []float64) {
	points := make([]Point, min(len(xs), len(ys)))
	for i := range points {
		points[i] = Point{xs[i], ys[i]}
	}
	c.Series = append(c.Series, Series{Name: name, Style: style, Points: points})
}
