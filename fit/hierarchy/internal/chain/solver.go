package chain

import "gonum.org/v1/gonum/floats"

// The bounds on a mean time, in mean gaps between the object's requests. They
// keep the chain irreducible when a timer is 0 or endless, or a leaf is silent.
const (
	shortest = 1e-9
	longest  = 1e13
	silent   = 1e30
)

// Solver finds a chain's stationary law, for one object after another. One goroutine owns it.
//
// It eliminates states as Grassmann, Taksar and Heyman do. That never subtracts,
// so rates twenty orders of magnitude apart lose no digits, and it passes over
// the zeros that a general LU factorisation would multiply.
type Solver struct {
	// Held is the share of time for which each cache holds the object, and Hit the
	// chance that a request at a leaf finds it on its path. Solve sets them.
	Held, Hit []float64

	*Chain
	total        float64           // the object's requests per second
	speed        [clocks][]float64 // 1 over each mean time, in units of total
	matrix       []float64
	outflow      []float64
	pi, rhs, sol []float64
}

// NewSolver returns a solver with memory of its own.
func (c *Chain) NewSolver() *Solver {
	floatsOf := func(n int) []float64 { return make([]float64, n) }
	return &Solver{
		Chain: c, Held: floatsOf(c.caches), Hit: floatsOf(c.caches),
		speed:  [clocks][]float64{floatsOf(c.caches), floatsOf(c.caches), floatsOf(c.caches)},
		matrix: floatsOf(c.states * c.states), outflow: floatsOf(c.states),
		pi: floatsOf(c.states), rhs: floatsOf(c.states), sol: floatsOf(c.states),
	}
}

// Solve takes each cache's request rate, mean delay and mean timer. Some rate must be above 0.
func (s *Solver) Solve(rates, delays, timers []float64) {
	s.total = floats.Sum(rates)
	for k := range rates {
		s.speed[gapClock][k] = max(rates[k]/s.total, 1/silent)
		s.speed[delayClock][k] = 1 / min(max(delays[k]*s.total, shortest), longest)
		s.speed[timerClock][k] = 1 / min(max(timers[k]*s.total, shortest), longest)
	}
	n := s.states
	clear(s.matrix)
	for _, t := range s.transitions {
		s.matrix[int(t.from)*n+int(t.to)] += t.rate * s.speed[t.clock][t.cache]
	}
	for k := n - 1; k > 0; k-- {
		row := s.matrix[k*n : k*n+k]
		s.outflow[k] = floats.Sum(row)
		for i := range k {
			if into := &s.matrix[i*n+k]; *into != 0 {
				*into /= s.outflow[k]
				floats.AddScaled(s.matrix[i*n:i*n+k], *into, row)
			}
		}
	}
	clear(s.pi)
	s.pi[0] = 1
	for i := range n {
		if s.pi[i] > 1e100 {
			floats.Scale(1/s.pi[i], s.pi)
		}
		floats.AddScaled(s.pi[i+1:], s.pi[i], s.matrix[i*n+i+1:(i+1)*n])
	}
	floats.Scale(1/floats.Sum(s.pi), s.pi)

	clear(s.Held)
	clear(s.Hit)
	for i, p := range s.pi {
		for k := range s.caches {
			s.Held[k] += p * s.held[i*s.caches+k]
			s.Hit[k] += p * s.hit[i*s.caches+k]
		}
	}
}

// Gradient sets out[k] to the derivative of Σ onHit·Hit + Σ onHeld·Held in the
// timer of cache k, at the point of the last Solve. Twins must have equal weights.
func (s *Solver) Gradient(onHit, onHeld, out []float64) {
	n := s.states
	mean := floats.Dot(onHit, s.Hit) + floats.Dot(onHeld, s.Held)
	for i := range n {
		s.rhs[i] = -mean
		for k := range s.caches {
			s.rhs[i] += onHit[k]*s.hit[i*s.caches+k] + onHeld[k]*s.held[i*s.caches+k]
		}
	}
	// Poisson's equation Q·sol = rhs with sol[0] = 0, by the elimination already done.
	for i := n - 2; i > 0; i-- {
		s.rhs[i] += floats.Dot(s.matrix[i*n+i+1:(i+1)*n], s.rhs[i+1:])
	}
	for k := 1; k < n; k++ {
		s.sol[k] = (floats.Dot(s.matrix[k*n:k*n+k], s.sol[:k]) - s.rhs[k]) / s.outflow[k]
	}
	clear(out)
	for _, t := range s.transitions {
		if t.clock == timerClock {
			out[t.cache] += s.pi[t.from] * t.rate * (s.sol[t.to] - s.sol[t.from])
		}
	}
	for k, speed := range s.speed[timerClock] {
		out[k] *= speed * speed * s.total
	}
	Average(out, s.twins)
}
