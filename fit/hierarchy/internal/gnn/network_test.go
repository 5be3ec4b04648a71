package gnn

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	noise := func(rows, columns int) (g [][]float64) {
		for range rows {
			row := make([]float64, columns)
			for i := range row {
				row[i] = 0.6 * random.NormFloat64()
			}
			g = append(g, row)
		}
		return g
	}
	shape, parent := Shape{Inputs: 3, State: 4, Outputs: 2}, []int{-1, 0, 0, 1}
	parameters, inputs, slopes := noise(1, shape.Parameters())[0], noise(4, 3), noise(4, 2)
	want := fd.Gradient(nil, func(at []float64) (objective float64) {
		for v, out := range shape.Forward(at, parent, inputs).Outputs {
			objective += floats.Dot(out, slopes[v])
		}
		return objective
	}, parameters, &fd.Settings{Formula: fd.Central})
	for i, got := range shape.Forward(parameters, parent, inputs).Backward(slopes) {
		if math.Abs(got-want[i]) > 1e-8 || got == 0 {
			t.Errorf("parameter %d: slope %g, finite differences %g", i, got, want[i])
		}
	}
}

func TestMessagesCrossTheWholeTree(t *testing.T) {
	shape, parent := Shape{Inputs: 1, State: 4, Outputs: 1}, []int{-1, 0, 0, 1, 2}
	parameters := shape.Initial(rand.New(rand.NewPCG(1, 1)))
	farLeaf := func(input float64) float64 {
		return shape.Forward(parameters, parent, [][]float64{{1}, {1}, {1}, {input}, {1}}).Outputs[4][0]
	}
	if diameter(parent) != 4 || farLeaf(0) == farLeaf(1) {
		t.Errorf("diameter %d, outputs %g and %g", diameter(parent), farLeaf(0), farLeaf(1))
	}
}

func TestAdamClimbsAParabola(t *testing.T) {
	x, adam := []float64{0}, Adam{Rate: 0.05}
	if adam.Ascend(x, []float64{600}); math.Abs(x[0]-0.05) > 1e-9 {
		t.Errorf("the first step is %g, want the rate", x[0])
	}
	for range 2000 {
		adam.Ascend(x, []float64{200 * (3 - x[0])})
	}
	if math.Abs(x[0]-3) > 1e-3 {
		t.Errorf("ended at %g, want 3", x[0])
	}
}
