// Package crossing finds where a rising function passes zero. The function may
// jump there, so the answer is a pair of points, one on each side.
package crossing

import "math"

// Point is an argument and the function's value at it.
type Point struct{ X, Y float64 }

// Search says where to look for a crossing, and how closely.
type Search struct {
	// Start is the first argument tried. Min and Max bound all of them.
	Start, Min, Max float64
	// Width is the distance between the two sides at which the search ends.
	Width float64
}

// Find returns a point where f is at most 0, and a later one where it is above
// 0. If f keeps one sign from Min to Max, both are the bound nearest to a crossing.
// Values may be infinite.
func (s Search) Find(f func(x float64) float64) (below, above Point) {
	at := func(x float64) Point {
		x = min(max(x, s.Min), s.Max)
		return Point{x, f(x)}
	}
	below = at(s.Start)
	above = below
	for step := 1.0; above.Y <= 0 && above.X < s.Max; step *= 2 {
		below, above = above, at(above.X+step)
	}
	if above.Y <= 0 {
		return above, above
	}
	for step := 1.0; below.Y > 0 && below.X > s.Min; step *= 2 {
		above, below = below, at(below.X-step)
	}
	if below.Y > 0 {
		return below, below
	}
	return s.narrow(f, below, above)
}

// narrow is the Illinois method, with a bisection whenever three steps have not halved the bracket.
func (s Search) narrow(f func(float64) float64, below, above Point) (Point, Point) {
	low, high := below.Y, above.Y
	lastSide, earlier := 0, math.Inf(1)
	for step := 0; above.X-below.X > s.Width; step++ {
		width := above.X - below.X
		x := below.X + width*low/(low-high)
		if math.IsInf(high-low, 0) || math.IsNaN(x) || step%3 == 0 && width > earlier/2 {
			x = below.X + width/2
		}
		if step%3 == 0 {
			earlier = width
		}
		// Keeping off the ends lets a step past the crossing close the bracket.
		x = min(max(x, below.X+s.Width/2), above.X-s.Width/2)
		if x <= below.X || x >= above.X {
			break
		}
		if p := (Point{x, f(x)}); p.Y <= 0 {
			if lastSide < 0 {
				high /= 2
			}
			below, low, lastSide = p, p.Y, -1
		} else {
			if lastSide > 0 {
				low /= 2
			}
			above, high, lastSide = p, p.Y, 1
		}
	}
	return below, above
}
