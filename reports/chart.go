package reports

import (
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/trace"
)

// Chart is a set of series over two axes. Any part may be empty, and its text
// may come from a log. [SaveCharts] draws it as a picture, and [WriteChart] for a terminal.
type Chart struct {
	Title  string   `json:"title"`
	X      Axis     `json:"x"`
	Y      Axis     `json:"y"`
	Series []Series `json:"series"`
}

// Axis says how to lay out and label one direction of a [Chart]. It spans the points.
type Axis struct {
	Label string   `json:"label"`
	Unit  AxisUnit `json:"unit,omitempty"`
	// Log spaces the axis by ratios, and leaves out the points at 0 or below.
	Log bool `json:"log,omitempty"`
	// FromZero stretches a linear axis to include 0.
	FromZero bool `json:"from_zero,omitempty"`
	// Names makes the axis a list of categories, which stand at 0, 1, 2 and so on.
	Names []string `json:"names,omitempty"`
}

// AxisUnit says how the ticks of an [Axis] are written.
type AxisUnit string

// The units of an axis.
const (
	InNumbers AxisUnit = ""        // 0.25, 20k, 3M
	InBytes   AxisUnit = "bytes"   // 20 MB
	InSeconds AxisUnit = "seconds" // 50 ms, 2 h
	InPercent AxisUnit = "share"   // the value 0.25 as 25%
)

// Series is a run of points, joined in the order given. Series of one name
// share a colour and an entry in the legend, as a predicted line and its
// replayed markers might. A point that is NaN or infinite leaves a gap.
type Series struct {
	Name   string      `json:"name"`
	Style  SeriesStyle `json:"style,omitempty"`
	Points []Point     `json:"points"`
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

// SeriesStyle is a way to draw a [Series].
type SeriesStyle string

// The styles. Lines and steps carry a few markers, so that colour alone never tells two apart.
const (
	Line    SeriesStyle = ""
	Dashed  SeriesStyle = "dashed"  // for a prediction or a bound
	Steps   SeriesStyle = "steps"   // each Y holds until the next X
	Markers SeriesStyle = "markers" // the points alone
)

// Add appends a series with a point for each pair of xs[i] and ys[i].
func (c *Chart) Add(name string, style SeriesStyle, xs, ys []float64) {
	points := make([]Point, min(len(xs), len(ys)))
	for i := range points {
		points[i] = Point{xs[i], ys[i]}
	}
	c.Series = append(c.Series, Series{Name: name, Style: style, Points: points})
}

// layout is a chart ready to draw: its text is safe, and its points lie in the unit square.
type layout struct {
	title  string
	x, y   scale
	names  []string // distinct, in order of appearance
	series []laidSeries
}

type laidSeries struct {
	name  int // index into layout.names
	style SeriesStyle
	runs  [][]Point // unbroken stretches, none empty
}

func (c Chart) layout() layout {
	var xs, ys []float64
	drawable := func(p Point) bool { return c.X.holds(p.X) && c.Y.holds(p.Y) }
	for _, s := range c.Series {
		for _, p := range s.Points {
			if drawable(p) {
				xs, ys = append(xs, p.X), append(ys, p.Y)
			}
		}
	}
	l := layout{title: trace.Printable(c.Title), x: newScale(c.X, xs), y: newScale(c.Y, ys)}
	if len(xs) == 0 {
		l.title, l.x.ticks, l.y.ticks = strings.TrimSpace(l.title+" (nothing to draw)"), nil, nil
	}
	for _, s := range c.Series {
		name := trace.Printable(s.Name)
		if !slices.Contains(l.names, name) {
			l.names = append(l.names, name)
		}
		laid := laidSeries{name: slices.Index(l.names, name), style: s.Style}
		for i, p := range s.Points {
			if !drawable(p) {
				continue
			}
			if i == 0 || !drawable(s.Points[i-1]) {
				laid.runs = append(laid.runs, nil)
			}
			run := &laid.runs[len(laid.runs)-1]
			*run = append(*run, Point{l.x.place(p.X), l.y.place(p.Y)})
		}
		l.series = append(l.series, laid)
	}
	return l
}

// path returns the corners of the line through a run.
func (s laidSeries) path(run []Point) []Point {
	if s.style != Steps {
		return run
	}
	corners := []Point{run[0]}
	for i, p := range run[1:] {
		corners = append(corners, Point{p.X, run[i].Y}, p)
	}
	return corners
}
