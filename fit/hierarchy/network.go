package hierarchy

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/gnn"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	weightsSchema = 1
	weightsKind   = "tree-network"
	maxSlots      = 10000
	maxState      = 1024
)

// Network is a graph neural network that maps a tree and its demand to timers.
// The hottest objects have a slot each in its inputs and outputs, and the rest
// share the last. Get one from [Train] or [DecodeNetwork].
type Network struct {
	slots      int
	shape      gnn.Shape
	parameters []float64
}

func newNetwork(slots, state int) *Network {
	return &Network{slots: slots, shape: gnn.Shape{Inputs: slots + 4, State: state, Outputs: 2 * slots}}
}

type weightsFile struct {
	Schema     int       `json:"schema"`
	Kind       string    `json:"kind"`
	Slots      int       `json:"slots"`
	State      int       `json:"state"`
	Parameters []float64 `json:"parameters"`
}

// Encode writes the weights as JSON, exactly.
func (n *Network) Encode(w io.Writer) error {
	return stored.EncodeJSON(w, weightsFile{weightsSchema, weightsKind, n.slots, n.shape.State, n.parameters})
}

// DecodeNetwork reads what [Network.Encode] wrote. name stands in errors.
func DecodeNetwork(name string, data []byte) (*Network, error) {
	file, err := stored.DecodeJSON[weightsFile](name, "weights file", data, weightsSchema)
	if err != nil {
		return nil, err
	}
	if file.Kind != weightsKind {
		return nil, fmt.Errorf("%s does not hold a network's weights: make them with tree --solver gnn --save-weights", name)
	}
	n := newNetwork(file.Slots, file.State)
	if file.Slots < 2 || file.Slots > maxSlots+1 || file.State < 1 || file.State > maxState ||
		len(file.Parameters) != n.shape.Parameters() || floats.Norm(file.Parameters, math.Inf(1)) > 1e6 {
		return nil, fmt.Errorf("%s is damaged: its parameters do not fit its slots and state; train and save it again", name)
	}
	n.parameters = file.Parameters
	return n, nil
}

// Solve returns the network's timers for a problem, in one pass. They are meant
// for ttl-min, whose hard limit the network has learned to lean on: the
// prediction, which has no such limit, may overfill the caches.
func (n *Network) Solve(ctx context.Context, p Problem, o Options) (*Solution, error) {
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	v := m.view(n.slots)
	a := v.act(n.shape.Forward(n.parameters, m.parent, v.inputs).Outputs, 0, nil)
	prediction, err := Predict(ctx, p, a.timers, o)
	if err != nil {
		return nil, err
	}
	if prediction != nil && math.IsInf(prediction.Utility, 0) {
		prediction = nil // it left some stream with no holder
	}
	return &Solution{Solver: GNN, Timers: a.timers, Prices: v.prices(a, nil), Prediction: prediction}, nil
}

// view is a problem as the network sees it.
type view struct {
	*model
	slots  int
	slot   []int       // of each object
	demand [][]float64 // by object and cache: the rate under the cache
	total  []float64   // by cache
	inputs [][]float64
}

func (m *model) view(slots int) *view {
	v := &view{model: m, slots: slots, slot: make([]int, m.objects), total: make([]float64, m.caches), inputs: grid[float64](m.caches, slots+4)}
	hottest := 0.0 // its mean gap is the unit of time
	for i, rates := range m.rate {
		v.demand, hottest = append(v.demand, m.under(i)), max(hottest, floats.Max(rates))
		floats.AddScaled(v.total, m.copies[i], v.demand[i])
	}
	for rank, i := range byFalling(m.objects, func(i int) float64 { return v.demand[i][0] }) {
		v.slot[i] = min(rank, slots-1)
	}
	for k, input := range v.inputs {
		input[1], input[2] = math.Log1p(m.delay[k]*hottest), min(1, m.capacity[k]/floats.Dot(m.size, m.copies))
		if !m.leaf[k] {
			continue
		}
		gaps, members := input[4:], make([]float64, slots)
		for i, rates := range m.rate {
			if rates[k] > 0 {
				gaps[v.slot[i]] += hottest / rates[k]
				members[v.slot[i]]++
			}
		}
		input[0], input[3] = 1, math.Log1p(floats.Sum(gaps))/5
		for s := range gaps {
			gaps[s] = math.Log1p(gaps[s]/max(members[s], 1)) / 5
		}
	}
	return v
}

// action is timers chosen from the network's outputs. A node's outputs are a
// log-timer for each slot, then the logit of its holding each slot.
type action struct {
	timers Timers
	// score is the slope of the action's log-probability in each output.
	score [][]float64
}

// act gives each slot one holder on every path. With a source of randomness it
// samples, with noise on the log-timers; without, it takes the likeliest action.
func (v *view) act(outputs [][]float64, noise float64, random *rand.Rand) action {
	a := action{timers: grid[units.Seconds](v.caches, v.objects), score: grid[float64](v.caches, 2*v.slots)}
	covered, factor := grid[bool](v.caches, v.slots), grid[float64](v.caches, v.slots)
	for k, out := range outputs {
		for s := range v.slots {
			if covered[k][s] = k > 0 && covered[v.parent[k]][s]; covered[k][s] || v.capacity[k] == 0 {
				continue
			}
			takes, logTimer := v.leaf[k] || out[v.slots+s] > 0, out[s]
			if random != nil && !v.leaf[k] {
				chance := gnn.Sigmoid(out[v.slots+s])
				a.score[k][v.slots+s] = -chance
				if takes = random.Float64() < chance; takes {
					a.score[k][v.slots+s]++
				}
			}
			if !takes {
				continue
			}
			if random != nil {
				draw := random.NormFloat64()
				logTimer, a.score[k][s] = logTimer+noise*draw, draw/noise
			}
			covered[k][s], factor[k][s] = true, math.Exp(min(max(logTimer, -10), 10))
		}
		for i, s := range v.slot {
			if v.demand[i][k] > 0 && v.fits(i, k) {
				a.timers[k][i] = units.Seconds(factor[k][s] * v.capacity[k] / (v.total[k] * v.size[i]))
			}
		}
	}
	return a
}

// prices estimates what a byte is worth at each cache under an action, from
// the water-filling condition. Without measured occupancies it takes α as 1.
func (v *view) prices(a action, held [][]float64) []float64 {
	prices := make([]float64, v.caches)
	for k, timers := range a.timers {
		for i, timer := range timers {
			if timer == 0 {
				continue
			}
			weight := v.copies[i] * v.demand[i][k] / v.capacity[k]
			if held != nil {
				weight *= math.Pow(max(held[k][i], leastHit), 1-v.Alpha)
			}
			prices[k] += weight
		}
	}
	return prices
}
