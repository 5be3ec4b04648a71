package hierarchy

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/trace/units"
)

// solveScalable maximises a lower bound on the utility: a request hits at least
// as often as the cache on its path that holds the object most. The bound has
// no delay in it, so occupancies are chosen first and timers derived from them.
func (m *model) solveScalable(ctx context.Context, maxStates int) (*Solution, error) {
	best, err := m.place(ctx)
	if err != nil {
		return nil, err
	}
	held, hit := grid[float64](m.caches, m.objects), grid[float64](m.caches, m.objects)
	for k, s := range best.shelves {
		for n, i := range s.object {
			held[k][i] = s.held[n]
		}
		for i, share := range held[k] {
			hit[k][i] = max(share, hit[max(m.parent[k], 0)][i])
		}
	}
	for k, leaf := range m.leaf {
		if !leaf {
			clear(hit[k])
		}
	}
	solution := &Solution{Solver: Scalable, Timers: m.timersFor(held), Prices: best.prices, Prediction: m.predict(hit, held, 0)}

	if err := m.polish(ctx, solution.Timers, held, min(maxStates, m.affordable(polishWork))); err != nil && !isTooLarge(err) {
		return nil, err
	}
	exact, err := m.tryEvaluate(ctx, solution.Timers, maxStates)
	if err != nil {
		return nil, err
	}
	solution.Prediction = cmp.Or(exact, solution.Prediction)
	return solution, nil
}

// place searches from one start for each depth, and keeps the best.
func (m *model) place(ctx context.Context) (*placement, error) {
	const mostStarts = 8
	total := func(i int) float64 { return floats.Sum(m.rate[i]) }
	order := slices.DeleteFunc(byFalling(m.objects, total), func(i int) bool { return total(i) == 0 })
	found := make([]*placement, min(m.height+1, mostStarts))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for offset := range found {
		group.Go(func() (err error) {
			found[offset], err = m.newPlacer(order).search(ctx, offset)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	best := found[0]
	for _, other := range found {
		if other.score > best.score {
			best = other
		}
	}
	m.newPlacer(order).fill(best, m.Alpha)
	return best, nil
}

// timersFor treats each cache as a lone one, fed by its children's misses and
// waiting for the fetches that its ancestors must make.
func (m *model) timersFor(held [][]float64) Timers {
	timers := Timers(grid[units.Seconds](m.caches, m.objects))
	wait, reaching := make([]float64, m.caches), make([]float64, m.caches)
	for i, rates := range m.rate {
		for k, parent := range m.parent {
			if wait[k] = m.delay[k]; k > 0 {
				wait[k] += (1 - held[parent][i]) * wait[parent]
			}
		}
		copy(reaching, rates)
		for k := m.caches - 1; k >= 0; k-- {
			if held[k][i] > 0 && reaching[k] > 0 {
				timers[k][i] = Stream{Rate: reaching[k], Delay: units.Seconds(wait[k])}.Timer(held[k][i])
			}
			if k > 0 {
				reaching[m.parent[k]] += reaching[k] * (1 - held[k][i]) / (1 + reaching[k]*m.delay[k])
			}
		}
	}
	return timers
}

// polish corrects each timer until the exact chain gives the occupancy wanted.
// It changes nothing if some object's chain is beyond the limit.
func (m *model) polish(ctx context.Context, t Timers, wanted [][]float64, limit int) error {
	const tries, closeEnough = 15, 1e-8
	solvers, polished := m.newSolvers(limit), make([][]float64, m.objects)
	for i, rates := range m.rate {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		timers := timersOf(t, i, make([]float64, m.caches))
		if polished[i] = timers; floats.Sum(rates) == 0 {
			continue
		}
		solver, err := solvers.of(rates, timers)
		if err != nil {
			return err
		}
		for round, off := 0, 1.0; round < tries && off > closeEnough; round++ {
			solver.Solve(rates, m.delay, timers)
			off = 0
			for k, held := range solver.Held {
				if target := wanted[k][i]; target > 1e-7 && target < 1 && held > 0 && held < 1 {
					step := odds(target) / odds(held)
					timers[k], off = timers[k]*step, max(off, math.Abs(step-1))
				}
			}
		}
	}
	for i, timers := range polished {
		for k, timer := range timers {
			t[k][i] = units.Seconds(timer)
		}
	}
	return nil
}
