package hierarchy

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/chain"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	edge     = 1e-6 // x stays this far from 0 and 1, which stand for timers of 0 and ∞
	overfull = 1e-4 // the share by which a result may pass a capacity

	// A climb has so many rounds, of so many steps.
	rounds, leastSteps, mostSteps = 30, 4, 150
	// climbWork bounds steps × objects × states², at the default limit on states.
	// It is shared among the starts, unless their number is given.
	climbWork     = 3e9
	defaultStarts = 4
)

// exactProblem is the search space of the exact solver: a number x for each
// object and cache, whose timer is scale × x/(1 − x).
type exactProblem struct {
	*model
	chain *chain.Chain
	twins [][]int
	scale []float64 // 0 where the timer is fixed at 0
	steps int       // in each round
	// climbed is told of the rounds that a climb has done, or no longer needs.
	climbed func(rounds int)
}

// exactChain returns the whole chain, or else the one in which leaves that are
// alike for every object are lumped, and so must share their timers.
func (m *model) exactChain(limit int) (*chain.Chain, [][]int) {
	if c := m.chain(nil, limit); c != nil {
		return c, nil
	}
	twins := m.twins(func(a, b int) bool {
		return m.capacity[a] == m.capacity[b] && slices.Equal(m.Caches[a].Rates, m.Caches[b].Rates)
	})
	if len(twins) == 0 {
		return nil, nil
	}
	return m.chain(twins, limit), twins
}

// solveExact climbs from several starts, as the utility is not concave. The
// scalable solver's answer is the first start, and stands if none does better.
func (m *model) solveExact(ctx context.Context, c *chain.Chain, twins [][]int, o Options) (*Solution, error) {
	first, err := m.solveScalable(ctx, o.MaxStates)
	if err != nil {
		return nil, err
	}
	allowed := climbWork * math.Pow(float64(max(o.MaxStates, DefaultMaxStates))/DefaultMaxStates, 3)
	steps := allowed / rounds / float64(m.objects*c.States()*c.States())
	o.Starts = cmp.Or(o.Starts, int(min(max(steps/mostSteps, 1), defaultStarts)))
	e := &exactProblem{model: m, chain: c, twins: twins, steps: int(min(max(steps, leastSteps), mostSteps)), climbed: o.tally(o.Starts * rounds)}
	toOrigin := slices.Clone(m.delay)
	for k := 1; k < m.caches; k++ {
		toOrigin[k] += toOrigin[m.parent[k]]
	}
	for i := range m.objects {
		for k, rate := range m.under(i) {
			scale := 0.0
			if rate > 0 && m.fits(i, k) {
				scale = 1/rate + toOrigin[k]
			}
			e.scale = append(e.scale, scale)
		}
	}
	found := make([]*Solution, o.Starts)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for n := range found {
		group.Go(func() (err error) {
			found[n], err = e.climb(ctx, e.start(n, first.Timers, o.Seed), first.Prices)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	best := first
	for _, s := range found {
		if m.merit(s, first.Prices) > m.merit(best, first.Prices) {
			best = s
		}
	}
	if !math.IsInf(m.merit(best, first.Prices), -1) && best.Prediction.States > 0 {
		best.Solver = Exact
	}
	best.Hurried = e.steps < mostSteps
	return best, nil
}

// merit is the utility less the worth of any room taken beyond the capacities.
func (m *model) merit(s *Solution, prices []float64) float64 {
	merit := s.Prediction.Utility
	for k, used := range s.Prediction.Occupancy {
		excess := max(0, used-m.capacity[k])
		if excess > overfull*m.capacity[k] {
			return math.Inf(-1)
		}
		merit -= excess * prices[k]
	}
	return merit
}

// start n is the given timers, then equal shares of each cache, then random ones.
func (e *exactProblem) start(n int, timers Timers, seed uint64) []float64 {
	random := rand.New(rand.NewPCG(seed, uint64(n)))
	footprint := floats.Dot(e.size, e.copies)
	x := make([]float64, len(e.scale))
	for at, scale := range e.scale {
		i, k := at/e.caches, at%e.caches
		switch share := min(0.9, e.capacity[k]/footprint); {
		case scale == 0:
		case n == 0:
			x[at] = 1 / (1 + scale/float64(timers[k][i]))
		case n == 1:
			x[at] = share
		default:
			x[at] = min(1, 2*share) * random.Float64()
		}
		x[at] = clip(x[at])
	}
	for row := range slices.Chunk(x, e.caches) {
		chain.Average(row, e.twins)
	}
	return x
}

func clip(x float64) float64 { return min(max(x, edge), 1-edge) }

// climb is the method of multipliers: it maximises the augmented Lagrangian,
// moves each price by its cache's excess, and repeats.
func (e *exactProblem) climb(ctx context.Context, x, prices []float64) (*Solution, error) {
	l := e.newLagrangian(prices)
	left := rounds
	for ; left > 0; left-- {
		converged := l.ascend(ctx, x)
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		for k, price := range l.charged {
			converged = converged && math.Abs(price-l.prices[k]) <= 1e-6*l.stiffness[k]*e.capacity[k]
		}
		if copy(l.prices, l.charged); converged {
			break
		}
		e.climbed(1)
	}
	e.climbed(left)
	l.trim(x)
	timers := Timers(grid[units.Seconds](e.caches, e.objects))
	for i := range e.objects {
		row := x[i*e.caches : (i+1)*e.caches]
		// Where a stream has no holder but at the bound, its timers stay there: a hit
		// probability of 0 is worth −∞.
		keep := e.Alpha >= 1 && e.starved(i, row)
		for k, share := range row {
			switch scale := e.scale[i*e.caches+k]; {
			case share <= edge && !keep || scale == 0:
			case share >= 1-edge:
				timers[k][i] = units.Seconds(math.Inf(1))
			default:
				timers[k][i] = units.Seconds(scale * odds(share))
			}
		}
	}
	prediction, err := e.evaluate(ctx, timers, e.chain.States())
	return &Solution{Solver: Exact, Timers: timers, Prices: l.prices, Prediction: prediction}, err
}

func (e *exactProblem) starved(i int, x []float64) bool {
	stored := make([]bool, e.caches)
	for k, share := range x {
		if stored[k] = share > edge || stored[max(e.parent[k], 0)]; !stored[k] && e.rate[i][k] > 0 {
			return true
		}
	}
	return false
}
