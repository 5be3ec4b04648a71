package gnn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// vector is a value on the tape, and the objective's slope in it.
type vector struct{ value, slope []float64 }

func newVector(value []float64) vector { return vector{value, make([]float64, len(value))} }

// tape records vector operations, to differentiate them in reverse.
type tape struct{ backward []func() }

func (t *tape) record(step func()) { t.backward = append(t.backward, step) }

func (t *tape) run() {
	for _, step := range slices.Backward(t.backward) {
		step()
	}
}

// layer is the map x ↦ Wx + b. Its numbers lie in the network's flat vector.
type layer struct {
	in, out       int
	weights, bias vector
}

func (l layer) matrix(data []float64) blas64.General {
	return blas64.General{Rows: l.out, Cols: l.in, Stride: l.in, Data: data}
}

func dense(x []float64) blas64.Vector { return blas64.Vector{N: len(x), Inc: 1, Data: x} }

func (t *tape) affine(l layer, x vector) vector {
	y := newVector(slices.Clone(l.bias.value))
	blas64.Gemv(blas.NoTrans, 1, l.matrix(l.weights.value), dense(x.value), 1, dense(y.value))
	t.record(func() {
		floats.Add(l.bias.slope, y.slope)
		blas64.Ger(1, dense(y.slope), dense(x.value), l.matrix(l.weights.slope))
		blas64.Gemv(blas.Trans, 1, l.matrix(l.weights.value), dense(y.slope), 1, dense(x.slope))
	})
	return y
}

// each applies f to every entry. slope gives f's derivative from f's value.
func (t *tape) each(x vector, f, slope func(float64) float64) vector {
	y := newVector(make([]float64, len(x.value)))
	for i, v := range x.value {
		y.value[i] = f(v)
	}
	t.record(func() {
		for i, v := range y.value {
			x.slope[i] += y.slope[i] * slope(v)
		}
	})
	return y
}

// Sigmoid is the logistic function.
func Sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func (t *tape) sigmoid(x vector) vector {
	return t.each(x, Sigmoid, func(y float64) float64 { return y * (1 - y) })
}

func (t *tape) tanh(x vector) vector {
	return t.each(x, math.Tanh, func(y float64) float64 { return 1 - y*y })
}

func (t *tape) concatenate(a, b vector) vector {
	y := newVector(slices.Concat(a.value, b.value))
	t.record(func() {
		floats.Add(a.slope, y.slope[:len(a.slope)])
		floats.Add(b.slope, y.slope[len(a.slope):])
	})
	return y
}

// multiply is the product entry by entry. A gate of one entry scales them all.
func (t *tape) multiply(gate, x vector) vector {
	y := newVector(make([]float64, len(x.value)))
	last := len(gate.value) - 1
	for i, v := range x.value {
		y.value[i] = gate.value[min(i, last)] * v
	}
	t.record(func() {
		for i, slope := range y.slope {
			gate.slope[min(i, last)] += slope * x.value[i]
			x.slope[i] += slope * gate.value[min(i, last)]
		}
	})
	return y
}

// add returns a + factor × b.
func (t *tape) add(a vector, factor float64, b vector) vector {
	y := newVector(floats.AddScaledTo(make([]float64, len(a.value)), a.value, factor, b.value))
	t.record(func() {
		floats.Add(a.slope, y.slope)
		floats.AddScaled(b.slope, factor, y.slope)
	})
	return y
}
