package chain

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// MaxPhases is the most phases that a law may have.
const MaxPhases = 64

// Law is a phase-type distribution with mean 1.
type Law struct {
	start []float64   // the chance of beginning in each phase
	move  [][]float64 // the rate from one phase to another
	exit  []float64   // the rate at which each phase ends the wait
}

// NewLaw scales the law with the given initial vector and subgenerator to mean
// 1. With no phases it is the exponential law.
func NewLaw(start []float64, rates [][]float64) (Law, error) {
	n := len(start)
	if n == 0 && len(rates) == 0 {
		return NewLaw([]float64{1}, [][]float64{{-1}})
	}
	if n > MaxPhases || len(rates) != n {
		return Law{}, fmt.Errorf("it needs from 1 to %d phases, and a row of rates for each", MaxPhases)
	}
	if !(math.Abs(floats.Sum(start)-1) < 1e-9) || floats.Min(start) < 0 {
		return Law{}, errors.New("its starting chances must be 0 or more and sum to 1")
	}
	law := Law{start: start, move: make([][]float64, n), exit: make([]float64, n)}
	negated, ones := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for i, row := range rates {
		if len(row) != n {
			return Law{}, errors.New("its rates must be a square matrix")
		}
		law.move[i] = make([]float64, n)
		for j, rate := range row {
			negated.Set(i, j, -rate)
			if j != i {
				law.move[i][j] = rate
			}
		}
		if law.exit[i] = -floats.Sum(row); !(law.exit[i] >= 1e-12*row[i]) || floats.Min(law.move[i]) < 0 {
			return Law{}, errors.New("its rates between phases must be 0 or more, and each row must sum to 0 or less")
		}
		ones.SetVec(i, 1)
	}
	var remaining mat.VecDense
	if err := remaining.SolveVec(negated, ones); err != nil {
		return Law{}, errors.New("it must end from every phase")
	}
	mean := floats.Dot(start, remaining.RawVector().Data)
	if !(mean > 0) || math.IsInf(mean, 0) {
		return Law{}, errors.New("its mean must be finite and above 0")
	}
	for i := range n {
		floats.Scale(mean, law.move[i])
		law.exit[i] = max(0, mean*law.exit[i])
	}
	return law, nil
}
