package staged

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// stream is the requests for one object as a Markov arrival process: d1 has
// the rates of the transitions that emit a request, and d0 those of the rest.
// State 0, in which no cache holds the object, can be reached from every other.
type stream struct{ d0, d1 *mat.Dense }

func poisson(rate float64) stream {
	return stream{mat.NewDense(1, 1, []float64{-rate}), mat.NewDense(1, 1, []float64{rate})}
}

func (s stream) states() int { return s.d0.RawMatrix().Rows }

// merge joins two independent streams.
func (s stream) merge(other stream) stream {
	return stream{kroneckerSum(s.d0, other.d0), kroneckerSum(s.d1, other.d1)}
}

// split keeps each request with the given probability.
func (s stream) split(keep float64) stream {
	var d0, d1 mat.Dense
	d0.Scale(1-keep, s.d1)
	d0.Add(&d0, s.d0)
	d1.Scale(keep, s.d1)
	return stream{&d0, &d1}
}

// states counts "absent" and each phase of each stage's timer.
func (p Policy) states() int { return 1 + p.Stages*int(p.Law) }

// misses returns the stream that a cache passes on. The cache's state is the
// major index, so the object is absent in the first s.states() states.
func (s stream) misses(p Policy, first float64) stream {
	n, phases := p.states(), int(p.Law)
	timers, hits, admit := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	start := func(stage int) int { return max(0, 1+stage*phases) } // stages count from 0 here; −1 is absent
	admit.Set(0, start(0), 1)
	for stage, timer := range p.Timers(first) {
		for phase := range phases {
			from := start(stage) + phase
			to := from + 1
			if phase == phases-1 {
				to = start(stage - 1)
			}
			timers.Set(from, from, -float64(phases)/timer)
			timers.Set(from, to, float64(phases)/timer)
			hits.Set(from, start(min(stage+1, p.Stages-1)), 1)
		}
	}
	d0 := kroneckerSum(timers, s.d0)
	d0.Add(d0, kronecker(hits, s.d1))
	return stream{d0, kronecker(admit, s.d1)}
}

func kronecker(a, b mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Kronecker(a, b)
	return &product
}

func kroneckerSum(a, b *mat.Dense) *mat.Dense {
	identity := func(like *mat.Dense) mat.Matrix {
		return mat.NewDiagDense(like.RawMatrix().Rows, ones(like.RawMatrix().Rows))
	}
	sum := kronecker(a, identity(b))
	sum.Add(sum, kronecker(identity(a), b))
	return sum
}

func ones(n int) []float64 {
	s := make([]float64, n)
	floats.AddConst(1, s)
	return s
}

// moments is a stream's long-run behaviour.
type moments struct {
	// share is the share of the time spent in each state.
	share []float64
	rate  float64
	// scv is the variance of the gaps over their squared mean; nil if requests are too rare to tell.
	scv *float64
}

func (s stream) moments(ctx context.Context) moments {
	n := s.states()
	emits := make([]float64, n)
	for i := range emits {
		emits[i] = floats.Sum(s.d1.RawRowView(i))
	}

	var chain mat.Dense
	chain.Add(s.d0, s.d1)
	leave := eliminate(ctx, &chain, make([]float64, n), make([]float64, n))
	m := moments{share: make([]float64, n)}
	m.share[0] = 1
	for j := 1; j < n; j++ {
		for i := range j {
			m.share[j] += m.share[i] * chain.At(i, j) / leave[j]
		}
		floats.Scale(1/floats.Sum(m.share[:j+1]), m.share[:j+1])
	}
	m.rate = floats.Dot(m.share, emits)

	// wait solves −D0·wait = 1: the mean time from each state to the next request.
	chain.Copy(s.d0)
	wait := ones(n)
	leave = eliminate(ctx, &chain, emits, wait)
	for j := range n {
		wait[j] = (wait[j] + floats.Dot(chain.RawRowView(j)[:j], wait[:j])) / leave[j]
	}
	if scv := 2*m.rate*floats.Dot(m.share, wait) - 1; m.rate > 0 && !math.IsNaN(scv) && !math.IsInf(scv, 0) {
		m.scv = &scv
	}
	return m
}

// eliminate folds each state of a chain into the earlier ones, from the last
// (Grassmann, Taksar and Heyman), and returns the rate of leaving each for an
// earlier one or the outside. Unlike an LU solve it never subtracts, so a miss
// rate of 1e-30 keeps its digits. The diagonal is ignored. exit holds the
// rates to the outside and right a right-hand side; all three are overwritten.
func eliminate(ctx context.Context, rates *mat.Dense, exit, right []float64) []float64 {
	leave := make([]float64, len(exit))
	for j := len(exit) - 1; j >= 0 && ctx.Err() == nil; j-- {
		from := rates.RawRowView(j)[:j]
		leave[j] = floats.Sum(from) + exit[j]
		for i := range j {
			if row := rates.RawRowView(i); row[j] != 0 {
				via := row[j] / leave[j]
				floats.AddScaled(row[:j], via, from)
				exit[i] += via * exit[j]
				right[i] += via * right[j]
			}
		}
	}
	return leave
}
