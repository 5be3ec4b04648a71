package optimal

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/fit"
)

// drawn is the menu of exponential timers. One of mean T holds for ∫ exp(−t/T)·S(t) dt,
// and hits with chance ∫ exp(−t/T)·F(t) dt / T. Both are tabled on a grid of
// ln T by the trapezoid rule in ln t, and interpolated.
type drawn struct {
	hullMenu
	law   fit.Law
	first float64 // ln T of candidates[0]
}

const (
	gridStep = 1.0 / 32
	// The grid reaches this far on either side of the typical gap, and the
	// kernel this far on either side of T.
	gridReach, stepsBelow, stepsAbove = 22 * 32, 28 * 32, 4 * 32
)

func newDrawn(law fit.Law) *drawn {
	typical := fit.Quantile(law, fit.CDF(law, math.Inf(1))/2)
	if !(typical > 0) || math.IsInf(typical, 1) {
		typical = 1
	}
	d := &drawn{law: law, first: math.Log(typical) - gridReach*gridStep}
	d.curve = d.at
	kernel := make([]float64, stepsBelow+stepsAbove)
	for j := range kernel {
		ratio := math.Exp(float64(j-stepsBelow) * gridStep)
		kernel[j] = gridStep * ratio * math.Exp(-ratio)
	}
	d.candidates = make([]point, 2*gridReach)
	ended, alive := make([]float64, len(d.candidates)+len(kernel)), make([]float64, len(d.candidates)+len(kernel))
	for i := range ended {
		age := math.Exp(d.first + float64(i-stepsBelow)*gridStep)
		ended[i], alive[i] = fit.CDF(law, age), fit.Survival(law, age)
	}
	for i := range d.candidates {
		mean := math.Exp(d.first + float64(i)*gridStep)
		young := law.Held(mean * math.Exp(-(stepsBelow+0.5)*gridStep)) // ages below the kernel, which the timer always outlasts
		d.candidates[i] = point{mean, floats.Dot(kernel, ended[i:i+len(kernel)]), young + mean*floats.Dot(kernel, alive[i:i+len(kernel)])}
	}
	return d
}

// quartic is the polynomial through five neighbours of the grid, in steps from the middle one.
type quartic [5]float64

// around returns the grid's index nearest to a timer, and the steps from there to the timer.
func (d *drawn) around(timer float64) (index int, offset float64, inside bool) {
	steps := (math.Log(timer) - d.first) / gridStep
	if !(steps >= 2 && steps <= float64(len(d.candidates)-3)) {
		return 0, 0, false
	}
	return int(math.Round(steps)), steps - math.Round(steps), true
}

func (d *drawn) through(index int, value func(point) float64) quartic {
	near := d.candidates[index-2 : index+3]
	a, b, c, e, f := value(near[0]), value(near[1]), value(near[2]), value(near[3]), value(near[4])
	return quartic{c, (a - f + 8*(e-b)) / 12, (16*(b+e) - a - f - 30*c) / 24, (f - a + 2*(b-e)) / 12, (a + f - 4*(b+e) + 6*c) / 24}
}

func (q quartic) at(x float64) float64 { return q[0] + x*(q[1]+x*(q[2]+x*(q[3]+x*q[4]))) }

func (d *drawn) at(timer float64) point {
	index, offset, inside := d.around(timer)
	if !inside { // so short or so long that drawing it changes nothing
		return fixed{d.law}.at(timer)
	}
	return point{
		timer,
		d.through(index, func(p point) float64 { return p.hit }).at(offset),
		d.through(index, func(p point) float64 { return p.held }).at(offset),
	}
}

// best climbs from the hull's vertex to the peak beside it, by Newton's method.
func (d *drawn) best(y, lo, hi float64) point {
	vertex := d.hullMenu.best(y, lo, hi)
	index, _, inside := d.around(vertex.at)
	if !inside {
		return vertex
	}
	gain := func(p point) float64 { return p.hit - y*p.held }
	q, x := d.through(index, gain), 0.0
	for range 3 {
		x -= (q[1] + x*(2*q[2]+x*(3*q[3]+x*4*q[4]))) / (2*q[2] + x*(6*q[3]+x*12*q[4]))
	}
	if math.Abs(x) <= 1.5 {
		if peak := d.at(max(lo, min(d.candidates[index].at*math.Exp(x*gridStep), hi))); gain(peak) > gain(vertex) {
			return peak
		}
	}
	return vertex
}
