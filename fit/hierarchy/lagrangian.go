package hierarchy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/chain"
)

// lagrangian is the utility less a price and a quadratic penalty on each cache's excess.
type lagrangian struct {
	*exactProblem
	// solvers has one for each object while memory allows, so that the gradient
	// can reuse the elimination that the value needed. Otherwise they share one.
	solvers           []*chain.Solver
	prices, stiffness []float64
	charged           []float64 // the marginal prices at the last point valued
	unit              float64   // of utility: about the price of one object
	timers            []float64
}

func (e *exactProblem) newLagrangian(prices []float64) *lagrangian {
	l := &lagrangian{
		exactProblem: e, prices: slices.Clone(prices), stiffness: make([]float64, e.caches),
		charged: make([]float64, e.caches), timers: make([]float64, e.caches), solvers: make([]*chain.Solver, 1),
	}
	if mostCells := 8 << 20; e.objects*e.chain.States()*e.chain.States() <= mostCells {
		l.solvers = make([]*chain.Solver, e.objects)
	}
	for i := range l.solvers {
		l.solvers[i] = e.chain.NewSolver()
	}
	chain.Average(l.prices, e.twins)
	for k, price := range l.prices {
		l.stiffness[k] = 5 * price / max(e.capacity[k], 1)
		if e.capacity[k] > 0 {
			l.unit = max(l.unit, price*floats.Dot(e.size, e.copies)/float64(e.objects))
		}
	}
	return l
}

func (l *lagrangian) solve(i int, x []float64) *chain.Solver {
	for k := range l.timers {
		l.timers[k] = l.scale[i*l.caches+k] * odds(x[i*l.caches+k])
	}
	solver := l.solvers[i%len(l.solvers)]
	solver.Solve(l.rate[i], l.delay, l.timers)
	return solver
}

// value returns the Lagrangian at x, in units, and sets the prices charged there.
func (l *lagrangian) value(x []float64) float64 {
	value := 0.0
	used := l.charged
	clear(used)
	for i, rates := range l.rate {
		if floats.Sum(rates) == 0 {
			continue
		}
		solver := l.solve(i, x)
		for k, rate := range rates {
			if l.timers[k] > 0 {
				used[k] += l.space(i) * solver.Held[k]
			}
			if rate > 0 {
				value += l.copies[i] * rate * Utility(l.Alpha, solver.Hit[k])
			}
		}
	}
	// A price never falls below 0, so a cache that cannot be filled is left with room.
	for k, price := range l.prices {
		l.charged[k] = max(0, price+l.stiffness[k]*(used[k]-l.capacity[k]))
		value -= (l.charged[k] - price) * (l.charged[k] + price) / (2 * l.stiffness[k])
	}
	return value / l.unit
}

// gradient sets out to the slope at x, which must be the last point valued.
func (l *lagrangian) gradient(x, out []float64) {
	onHit, onHeld := make([]float64, l.caches), make([]float64, l.caches)
	for i, rates := range l.rate {
		if floats.Sum(rates) == 0 {
			continue
		}
		solver := l.solvers[i%len(l.solvers)]
		if len(l.solvers) < l.objects {
			solver = l.solve(i, x)
		}
		for k, rate := range rates {
			onHit[k], onHeld[k] = 0, 0
			if rate > 0 {
				onHit[k] = l.copies[i] * rate * math.Pow(solver.Hit[k], -l.Alpha)
			}
			if l.fits(i, k) {
				onHeld[k] = -l.charged[k] * l.space(i)
			}
		}
		at := i * l.caches
		solver.Gradient(onHit, onHeld, out[at:at+l.caches])
		for k := at; k < at+l.caches; k++ {
			out[k] *= l.scale[k] / ((1 - x[k]) * (1 - x[k]) * l.unit)
		}
	}
}

// ascend moves x uphill by spectral projected gradient (Birgin, Martínez and
// Raydan), and reports whether it came to rest.
func (l *lagrangian) ascend(ctx context.Context, x []float64) (converged bool) {
	const memory, halvings, longestStride = 10, 40, 1e3
	n := len(x)
	slope, nextSlope, move, next := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	recent := slices.Repeat([]float64{l.value(x)}, memory)
	l.gradient(x, slope)
	stride := 0.01
	for step := 0; step < l.steps && ctx.Err() == nil; step++ {
		residual := 0.0
		for at := range x {
			residual = max(residual, math.Abs(clip(x[at]+slope[at])-x[at]))
			move[at] = clip(x[at]+stride*slope[at]) - x[at]
		}
		if residual < 1e-5 {
			return true
		}
		for tries := 0; ; tries++ {
			if tries == halvings {
				l.value(x)
				return true // no step gains within rounding
			}
			for at := range x {
				next[at] = clip(x[at] + move[at])
			}
			if value := l.value(next); value >= floats.Min(recent)+1e-4*floats.Dot(move, slope) {
				recent[step%memory] = value
				break
			}
			floats.Scale(0.5, move)
		}
		l.gradient(next, nextSlope)
		if curvature := floats.Dot(move, slope) - floats.Dot(move, nextSlope); curvature > 0 {
			stride = min(floats.Dot(move, move)/curvature, longestStride)
		} else {
			stride = min(2*stride, longestStride)
		}
		copy(x, next)
		slope, nextSlope = nextSlope, slope
	}
	return false
}

// trim shortens the timers of each overfull cache by a common factor, so that a
// climb which has not come to rest still ends within the capacities.
func (l *lagrangian) trim(x []float64) {
	const tries = 20
	excess, slope := make([]float64, l.caches), make([]float64, l.caches)
	for range tries {
		floats.ScaleTo(excess, -1, l.capacity)
		clear(slope)
		for i, rates := range l.rate {
			if floats.Sum(rates) == 0 {
				continue
			}
			for k, held := range l.solve(i, x).Held {
				if l.timers[k] > 0 {
					excess[k] += l.space(i) * held
					slope[k] += l.space(i) * held * (1 - held) // in the logarithm of the factor
				}
			}
		}
		fits := true
		for k := range excess {
			if excess[k] <= overfull/2*l.capacity[k] {
				continue
			}
			fits = false
			factor := math.Exp(-min(excess[k]/slope[k], 2))
			for at := k; at < len(x); at += l.caches {
				x[at] = clip(1 / (1 + 1/(factor*odds(x[at]))))
			}
		}
		if fits {
			return
		}
	}
}
