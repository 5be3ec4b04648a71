package replay

import (
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// Occupancy is how much a cache held. The mean is over time, from the first
// scored row to the last; if no time passes between them, it is what the cache held at the end.
type Occupancy struct {
	Mean float64     `json:"mean_occupancy"`
	Peak units.Bytes `json:"peak_occupancy"`
}

// gauge integrates the bytes held over time.
type gauge struct {
	start, now time.Duration
	used, peak units.Bytes
	held       float64 // used, with a Partial policy's fractions
	area       float64 // byte-nanoseconds
}

func (g *gauge) advance(now time.Duration) {
	g.area += float64(g.held * float64(now-g.now)) // the conversion forbids a fused multiply-add
	g.now = now
}

// follow does what advance and a measurement would do for each of a run of requests.
func (g *gauge) follow(times []time.Duration, used []units.Bytes) {
	now, held, area, peak := g.now, g.held, g.area, g.peak
	for i, at := range times[:len(used)] {
		area += float64(held * float64(at-now))
		now, held, peak = at, float64(used[i]), max(peak, used[i])
	}
	g.now, g.held, g.area, g.peak, g.used = now, held, area, peak, used[len(used)-1]
}

func (g *gauge) restart() { g.start, g.peak, g.area = g.now, g.used, 0 }

func (g *gauge) occupancy() Occupancy {
	if g.now == g.start {
		return Occupancy{Mean: g.held, Peak: g.peak}
	}
	return Occupancy{Mean: g.area / float64(g.now-g.start), Peak: g.peak}
}
