// Package chain is the Markov chain of one object in a tree of timer caches
// with fetch delays. A state says where each cache stands with the object.
package chain

import (
	"slices"
	"unsafe"
)

// Shape is all that decides a chain's states. Rates, delays and timers only scale its transitions.
type Shape struct {
	// Parent is −1 for cache 0, and otherwise below the cache's own number.
	Parent []int
	// Instant marks the caches with no delay.
	Instant []bool
	// Twins lists groups of sibling leaves with equal rate, delay and timer.
	// States that differ only by a swap within a group are lumped into one.
	Twins                [][]int
	Gaps, Delays, Timers Law
}

// Chain is the states and transitions of a [Shape]. It is read-only once built.
type Chain struct {
	caches, states int
	twins          [][]int
	transitions    []transition
	// held and hit have an entry for each state and cache: the state's weight in
	// the cache's occupancy, and in the hit probability of a leaf.
	held, hit []float64
}

// clock says which mean time of a cache scales a transition.
type clock uint8

const (
	gapClock clock = iota
	delayClock
	timerClock
	clocks
)

type transition struct {
	from, to, cache int32
	clock           clock
	rate            float64 // if the clock's mean is 1
}

type status uint8

const (
	absent   status = iota
	waiting         // for the parent's fetch
	transfer        // on its way from the parent
	present
)

// undrawn is the phase of a clock that has just started.
const undrawn = 255

// node is one cache's part of a state.
type node struct {
	status status
	phase  uint8 // of the transfer or the timer
	gap    uint8 // a leaf's phase between requests
}

func (n node) order() int { return int(n.status)<<16 | int(n.phase)<<8 | int(n.gap) }

type builder struct {
	Shape
	children    [][]int
	limit       int
	states      [][]node
	number      map[string]int32
	transitions []transition
}

// Build enumerates the states breadth first. It returns nil as soon as there are more than limit.
func Build(shape Shape, limit int) *Chain {
	b := &builder{Shape: shape, limit: limit, children: make([][]int, len(shape.Parent)), number: map[string]int32{}}
	for k, parent := range shape.Parent[1:] {
		b.children[parent] = append(b.children[parent], k+1)
	}
	empty := make([]node, len(shape.Parent))
	for k := range empty {
		if b.isLeaf(k) {
			empty[k].gap = uint8(slices.IndexFunc(b.Gaps.start, func(p float64) bool { return p > 0 }))
		}
	}
	b.intern(empty)
	for s := 0; s < len(b.states); s++ { //nolint:intrange // the list grows as it is walked
		for k := range shape.Parent {
			if b.leave(s, k); len(b.states) > limit {
				return nil
			}
		}
	}
	c := &Chain{caches: len(shape.Parent), states: len(b.states), twins: shape.Twins, transitions: b.transitions}
	for _, state := range b.states {
		held, hit := b.weights(state)
		c.held, c.hit = append(c.held, held...), append(c.hit, hit...)
	}
	return c
}

// States returns the number of states.
func (c *Chain) States() int { return c.states }

func (b *builder) isLeaf(k int) bool { return len(b.children[k]) == 0 }

// leave adds the transitions out of state s that the clocks of cache k cause.
func (b *builder) leave(s, k int) {
	now := b.states[s][k]
	tick := func(c clock, law Law, phase uint8, move func(*node, uint8), end func([]node)) {
		for to, rate := range append(slices.Clip(law.move[phase]), law.exit[phase]) {
			if rate == 0 {
				continue
			}
			next := slices.Clone(b.states[s])
			if to < len(law.start) {
				move(&next[k], uint8(to))
			} else {
				end(next)
			}
			b.draw(next, transition{from: int32(s), cache: int32(k), clock: c, rate: rate})
		}
	}
	if b.isLeaf(k) {
		tick(gapClock, b.Gaps, now.gap, func(n *node, to uint8) { n.gap = to }, func(next []node) { b.request(next, k) })
	}
	setPhase := func(n *node, to uint8) { n.phase = to }
	switch now.status {
	case transfer:
		tick(delayClock, b.Delays, now.phase, setPhase, func(next []node) { b.arrive(next, k) })
	case present:
		tick(timerClock, b.Timers, now.phase, setPhase, func(next []node) { next[k].status, next[k].phase = absent, 0 })
	}
}

// request walks up from a leaf to the first cache that holds the object or is fetching it.
func (b *builder) request(state []node, leaf int) {
	state[leaf].gap = undrawn
	k, passed := leaf, -1
	for ; k >= 0 && state[k].status == absent; k, passed = b.Parent[k], k {
		state[k].status = waiting
	}
	if k >= 0 {
		if state[k].status != present {
			return
		}
		state[k].phase = undrawn
	}
	if passed >= 0 {
		b.send(state, passed)
	}
}

func (b *builder) send(state []node, k int) {
	state[k].status, state[k].phase = transfer, undrawn
	if b.Instant[k] {
		b.arrive(state, k)
	}
}

func (b *builder) arrive(state []node, k int) {
	state[k].status, state[k].phase = present, undrawn
	for _, child := range b.children[k] {
		if state[child].status == waiting {
			b.send(state, child)
		}
	}
}

// draw splits t over the first phases of the clocks that it started.
func (b *builder) draw(state []node, t transition) {
	k := slices.IndexFunc(state, func(n node) bool { return n.gap == undrawn || n.phase == undrawn })
	if k < 0 {
		if t.to = b.intern(state); t.to != t.from {
			b.transitions = append(b.transitions, t)
		}
		return
	}
	law, phase := b.Timers, &state[k].phase
	if state[k].gap == undrawn {
		law, phase = b.Gaps, &state[k].gap
	} else if state[k].status == transfer {
		law = b.Delays
	}
	for first, chance := range law.start {
		if chance > 0 && len(b.states) <= b.limit {
			*phase = uint8(first)
			branch := t
			branch.rate *= chance
			b.draw(state, branch)
		}
	}
	*phase = undrawn
}

// intern returns the number of a state, with each group of twins sorted.
func (b *builder) intern(state []node) int32 {
	state = slices.Clone(state)
	for _, group := range b.Twins {
		nodes := make([]node, len(group))
		for i, k := range group {
			nodes[i] = state[k]
		}
		slices.SortFunc(nodes, func(x, y node) int { return x.order() - y.order() })
		for i, k := range group {
			state[k] = nodes[i]
		}
	}
	key := unsafe.String((*byte)(unsafe.Pointer(&state[0])), len(state)*int(unsafe.Sizeof(node{})))
	number, known := b.number[key]
	if !known {
		number = int32(len(b.states))
		b.number[key], b.states = number, append(b.states, state)
	}
	return number
}

// weights returns what a state adds to each occupancy and hit probability. A
// request sees a state in proportion to the rate at which requests come in it.
func (b *builder) weights(state []node) (held, hit []float64) {
	held, hit = make([]float64, len(state)), make([]float64, len(state))
	onPath := make([]bool, len(state))
	for k, n := range state {
		if n.status == present {
			held[k] = 1
		}
		onPath[k] = n.status == present || k > 0 && onPath[b.Parent[k]]
		if onPath[k] && b.isLeaf(k) {
			hit[k] = b.Gaps.exit[n.gap]
		}
	}
	Average(held, b.Twins)
	Average(hit, b.Twins)
	return held, hit
}

// Average gives every cache of a group the group's mean value.
func Average(values []float64, groups [][]int) {
	for _, group := range groups {
		sum := 0.0
		for _, k := range group {
			sum += values[k]
		}
		for _, k := range group {
			values[k] = sum / float64(len(group))
		}
	}
}
