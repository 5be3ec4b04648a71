package plot

import (
	"slices"
	"strings"

	"github.com/cachecost/cachecost/trace"
)

// layout is a chart ready to draw: its text is safe, and its points lie in the unit square.
type layout struct {
	title  string
	x, y   scale
	names  []string // distinct, in order of appearance
	series []laidSeries
}

type laidSeries struct {
	name  int // index into layout.names
	style Style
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
