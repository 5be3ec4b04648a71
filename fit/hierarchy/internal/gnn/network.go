// Package gnn is a gated graph neural network on a tree, with reverse-mode
// differentiation and the Adam optimiser.
package gnn

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Shape is the length of a node's input, of its state and of its output.
type Shape struct{ Inputs, State, Outputs int }

// The layers, in the order in which their numbers are stored: weights by row, then biases.
const (
	initHidden = iota
	initOut
	edgeHidden
	edgeOut
	updateGate
	resetGate
	candidate
	outHidden
	outOut
	layers
)

func (s Shape) layers() (l [layers]layer, parameters int) {
	h := s.State
	l = [layers]layer{
		initHidden: {in: s.Inputs, out: h}, initOut: {in: h, out: h},
		edgeHidden: {in: 2 * h, out: h}, edgeOut: {in: h, out: 1},
		updateGate: {in: 2 * h, out: h}, resetGate: {in: 2 * h, out: h}, candidate: {in: 2 * h, out: h},
		outHidden: {in: h, out: h}, outOut: {in: h, out: s.Outputs},
	}
	for _, one := range l {
		parameters += (one.in + 1) * one.out
	}
	return l, parameters
}

// Parameters returns how many numbers a network of this shape has.
func (s Shape) Parameters() int {
	_, n := s.layers()
	return n
}

// Initial returns Glorot-uniform weights and zero biases. The last layer is
// scaled down, so that an untrained network's outputs are all near 0.
func (s Shape) Initial(random *rand.Rand) []float64 {
	parameters := make([]float64, s.Parameters())
	for i, l := range s.bind(newVector(parameters)) {
		bound := math.Sqrt(6 / float64(l.in+l.out))
		if i == outOut {
			bound *= 0.01
		}
		for w := range l.weights.value {
			l.weights.value[w] = bound * (2*random.Float64() - 1)
		}
	}
	return parameters
}

func (s Shape) bind(all vector) [layers]layer {
	cut := func(n int) (part vector) {
		part, all = vector{all.value[:n], all.slope[:n]}, vector{all.value[n:], all.slope[n:]}
		return part
	}
	l, _ := s.layers()
	for i := range l {
		l[i].weights, l[i].bias = cut(l[i].in*l[i].out), cut(l[i].out)
	}
	return l
}

// Pass is one evaluation of the network.
type Pass struct {
	// Outputs has a row for each node.
	Outputs [][]float64

	tape
	layers     [layers]layer
	parameters vector
	outputs    []vector
}

// Forward passes messages along the tree's edges, as many times as its diameter.
// parent is −1 for node 0, and otherwise below the node's own number.
func (s Shape) Forward(parameters []float64, parent []int, inputs [][]float64) *Pass {
	p := &Pass{parameters: newVector(parameters)}
	p.layers = s.bind(p.parameters)
	states := make([]vector, len(inputs))
	for v, input := range inputs {
		states[v] = p.tanh(p.perceptron(initHidden, initOut, newVector(input)))
	}
	for range diameter(parent) {
		messages := make([]vector, len(states))
		for v := range messages {
			messages[v] = newVector(make([]float64, s.State))
		}
		for v := 1; v < len(states); v++ {
			u := parent[v]
			messages[v] = p.add(messages[v], 1, p.message(states[u], states[v]))
			messages[u] = p.add(messages[u], 1, p.message(states[v], states[u]))
		}
		for v := range states {
			states[v] = p.update(states[v], messages[v])
		}
	}
	for _, state := range states {
		out := p.perceptron(outHidden, outOut, state)
		p.outputs, p.Outputs = append(p.outputs, out), append(p.Outputs, out.value)
	}
	return p
}

func (p *Pass) perceptron(hidden, out int, x vector) vector {
	return p.affine(p.layers[out], p.tanh(p.affine(p.layers[hidden], x)))
}

// message is the sender's state, weighted by the edge's attention.
func (p *Pass) message(from, to vector) vector {
	return p.multiply(p.sigmoid(p.perceptron(edgeHidden, edgeOut, p.concatenate(from, to))), from)
}

// update is a gated recurrent unit.
func (p *Pass) update(h, m vector) vector {
	both := p.concatenate(m, h)
	z, r := p.sigmoid(p.affine(p.layers[updateGate], both)), p.sigmoid(p.affine(p.layers[resetGate], both))
	c := p.tanh(p.affine(p.layers[candidate], p.concatenate(m, p.multiply(r, h))))
	return p.add(h, 1, p.multiply(z, p.add(c, -1, h)))
}

// Backward turns an objective's slope in the outputs into its slope in the parameters. Call it once.
func (p *Pass) Backward(slopes [][]float64) []float64 {
	for v, out := range p.outputs {
		floats.Add(out.slope, slopes[v])
	}
	p.run()
	return p.parameters.slope
}

func diameter(parent []int) (edges int) {
	deepest := make([]int, len(parent))
	for v := len(parent) - 1; v > 0; v-- {
		edges = max(edges, deepest[parent[v]]+deepest[v]+1)
		deepest[parent[v]] = max(deepest[parent[v]], deepest[v]+1)
	}
	return edges
}

// Adam is the optimiser of Kingma and Ba.
type Adam struct {
	Rate          float64
	first, second []float64
	steps         float64
}

// Ascend moves the parameters one step up the slope.
func (a *Adam) Ascend(parameters, slope []float64) {
	const firstDecay, secondDecay, floor = 0.9, 0.999, 1e-8
	if a.steps == 0 {
		a.first, a.second = make([]float64, len(slope)), make([]float64, len(slope))
	}
	a.steps++
	firstBias, secondBias := 1-math.Pow(firstDecay, a.steps), 1-math.Pow(secondDecay, a.steps)
	for i, g := range slope {
		a.first[i] += (1 - firstDecay) * (g - a.first[i])
		a.second[i] += (1 - secondDecay) * (g*g - a.second[i])
		parameters[i] += a.Rate * a.first[i] / firstBias / (math.Sqrt(a.second[i]/secondBias) + floor)
	}
}
