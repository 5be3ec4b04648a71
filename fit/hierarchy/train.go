package hierarchy

import (
	"cmp"
	"context"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/gnn"
	"github.com/cachecost/cachecost/trace/usage"
)

// Simulator replays so many requests of a problem under ttl-min with the given
// timers. One seed must give one sequence of requests. Calls run concurrently.
type Simulator func(ctx context.Context, t Timers, requests int64, seed uint64) (Measured, error)

// Measured is what a [Simulator] saw, by cache and then object.
type Measured struct {
	// Hit is the share of a leaf's requests that hit; 0 if there were none.
	Hit [][]float64
	// Held is the share of time for which a cache held an object.
	Held [][]float64
}

// The defaults of [Training].
const (
	DefaultSteps = 1000
	DefaultSlots = 100
)

// Training tunes [Train]. The zero value is the default.
type Training struct {
	// Steps is the number of updates. A negative number leaves the network untrained.
	Steps int
	// Slots is how many of the hottest objects get timers of their own.
	Slots int
	// State is the length of a cache's state: 32.
	State int
	// Requests is the length of each simulation: 5000.
	Requests int64
	Seed     uint64
	// Progress, if set, is called after each step.
	Progress func(done, steps int)
}

// leastHit keeps the rewards finite where a short simulation saw no hit.
const leastHit = 0.02

// Train fits a network to one problem by REINFORCE. Each step samples some sets
// of timers, simulates them on the same requests, and moves each slot's outputs
// towards the samples in which that slot did best.
func Train(ctx context.Context, p Problem, simulate Simulator, t Training) (*Network, error) {
	const samples, firstNoise, lastNoise = 8, 0.5, 0.2
	t.Steps, t.Slots, t.State, t.Requests = cmp.Or(t.Steps, DefaultSteps), cmp.Or(t.Slots, DefaultSlots), cmp.Or(t.State, 32), cmp.Or(t.Requests, 5000)
	if t.Slots < 1 || t.Slots > maxSlots || t.State < 1 || t.State > maxState || t.Requests < 100 {
		return nil, usage.Errorf("the network takes 1 to %d slots, a state of 1 to %d, and 100 or more requests a simulation", maxSlots, maxState)
	}
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(t.Seed, 0))
	n := newNetwork(min(t.Slots, m.objects)+1, t.State)
	n.parameters = n.shape.Initial(random)
	v, adam := m.view(n.slots), gnn.Adam{Rate: 3e-3}
	for step := range t.Steps {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		pass := n.shape.Forward(n.parameters, m.parent, v.inputs)
		noise, seed := firstNoise+(lastNoise-firstNoise)*float64(step)/float64(t.Steps), random.Uint64()
		actions, measured := make([]action, samples), make([]Measured, samples)
		var group errgroup.Group
		group.SetLimit(runtime.GOMAXPROCS(0))
		for a := range actions {
			actions[a] = v.act(pass.Outputs, noise, random)
			group.Go(func() (err error) {
				measured[a], err = simulate(ctx, actions[a].timers, t.Requests, seed)
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return nil, err
		}
		adam.Ascend(n.parameters, pass.Backward(v.ascent(actions, measured)))
		if t.Progress != nil {
			t.Progress(step+1, t.Steps)
		}
	}
	return n, nil
}

// ascent estimates the slope of the expected reward in the network's outputs.
// A slot's reward is its objects' utility less the price of the room they took.
// One reward for all slots would bury each slot's effect in the others' noise.
func (v *view) ascent(actions []action, measured []Measured) [][]float64 {
	share := 1 / float64(len(actions))
	prices := make([]float64, v.caches)
	for a := range actions {
		floats.AddScaled(prices, share, v.prices(actions[a], measured[a].Held))
	}
	rewards := grid[float64](v.slots, len(actions))
	for a, seen := range measured {
		for i, rates := range v.rate {
			for k, rate := range rates {
				rewards[v.slot[i]][a] -= prices[k] * v.space(i) * seen.Held[k][i]
				if rate > 0 {
					rewards[v.slot[i]][a] += v.copies[i] * rate * boundedUtility(v.Alpha, seen.Hit[k][i])
				}
			}
		}
	}
	slopes := grid[float64](v.caches, 2*v.slots)
	for s, reward := range rewards {
		mean, deviation := stat.PopMeanStdDev(reward, nil)
		if !(deviation > 1e-12*v.total[0]) {
			continue
		}
		for a, action := range actions {
			advantage := share * (reward[a] - mean) / deviation
			for k, score := range action.score {
				slopes[k][s] += advantage * score[s]
				slopes[k][v.slots+s] += advantage * score[v.slots+s]
			}
		}
	}
	return slopes
}

// boundedUtility is [Utility] made finite at 0: for α = 1, the logarithm's series to order 30.
func boundedUtility(alpha, hit float64) float64 {
	switch {
	case alpha < 1:
		return Utility(alpha, hit)
	case alpha > 1:
		return Utility(alpha, max(hit, leastHit))
	}
	sum := 0.0
	for n := 30.0; n >= 1; n-- {
		sum = (sum + 1/n) * (1 - hit)
	}
	return -sum
}
