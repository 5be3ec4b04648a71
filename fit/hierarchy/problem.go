// Package hierarchy chooses the timers of a tree of caches whose misses take
// time, after Elsayed, Geyer and Rizk, "Utility-driven Optimization of TTL Cache
// Hierarchies under Network Delays".
//
// A request hits if any cache between its leaf and the origin holds the object.
// [Solve] maximises Σ rate × [Utility] of each stream's hit probability, where a
// stream is one object at one leaf, and each cache holds its capacity on
// average. A timer is the mean of a random draw, restarted on each hit.
package hierarchy

import (
	"errors"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/chain"
	"github.com/cachecost/cachecost/trace/units"
)

// MaxAlpha is the largest fairness exponent. Beyond it utilities leave the range of a float64.
const MaxAlpha = 10

// Cache is a node of the tree.
type Cache struct {
	// Parent is −1 for the root, which comes first. A parent comes before its children.
	Parent   int
	Capacity units.Bytes
	// Delay is the mean time for a copy to arrive from the parent, or from the origin.
	Delay units.Seconds
	// Rates has the requests per second for each object. Only a leaf may have any.
	Rates []float64
}

// Problem is a tree and its demand.
type Problem struct {
	Caches []Cache
	// Alpha is the fairness exponent of [Utility], from 0 to [MaxAlpha].
	Alpha float64
	// Sizes has an entry above 0 for each object. Nil means that all are 1.
	Sizes []units.Bytes
	// Copies says for how many like objects each one stands. Nil means that all are 1.
	Copies []float64
	// The laws of the gaps between a stream's requests, of delays and of timers.
	Gaps, Delays, Timers PhaseType
}

// PhaseType is the shape of a random time, whose mean is given elsewhere: the
// time until a Markov chain leaves its phases. The zero value is the exponential law.
type PhaseType struct {
	// Start is the chance of beginning in each phase, and Rates the subgenerator.
	Start []float64
	Rates [][]float64
}

// Erlang returns the law of a sum of equal exponential stages. More stages vary less.
func Erlang(stages int) PhaseType {
	if stages <= 1 {
		return PhaseType{}
	}
	law := PhaseType{Start: make([]float64, stages), Rates: grid[float64](stages, stages)}
	law.Start[0] = 1
	for i, row := range law.Rates {
		row[i] = -1
		if i+1 < stages {
			row[i+1] = 1
		}
	}
	return law
}

// Timers holds a mean timer for each cache and object, in that order. A timer
// of 0 never stores the object, and an infinite one never expires.
type Timers [][]units.Seconds

// WithoutDelays returns the problem that a designer who ignores delays would solve.
func (p Problem) WithoutDelays() Problem {
	p.Caches = append([]Cache(nil), p.Caches...)
	for k := range p.Caches {
		p.Caches[k].Delay = 0
	}
	return p
}

// Utility is the α-fair worth of a hit probability p: ln p for α = 1, and
// otherwise p^(1−α)/(1−α). With α = 0 only the hit ratio counts.
func Utility(alpha, p float64) float64 {
	if alpha == 1 {
		return math.Log(p)
	}
	return math.Pow(p, 1-alpha) / (1 - alpha)
}

// model is a checked problem, laid out for the solvers.
type model struct {
	Problem
	caches, objects int
	parent, depth   []int
	leaf            []bool
	height          int
	delay, capacity []float64
	size, copies    []float64
	// rate is indexed by object and then cache. It leaves out the streams whose
	// object fits no cache on their path; allRequests counts those too.
	rate                 [][]float64
	allRequests          float64
	unserved             int
	gaps, delays, timers chain.Law
}

func newModel(p Problem) (*model, error) {
	if len(p.Caches) == 0 {
		return nil, errors.New("the tree has no cache: give it one")
	}
	if !(p.Alpha >= 0 && p.Alpha <= MaxAlpha) {
		return nil, fmt.Errorf("alpha is %g: choose one from 0 to %d", p.Alpha, MaxAlpha)
	}
	m := &model{Problem: p, caches: len(p.Caches)}
	for _, step := range []func() error{m.readCaches, m.readObjects, m.readRates, m.readLaws} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *model) readCaches() error {
	for k, c := range m.Caches {
		switch {
		case k == 0 && c.Parent != -1, k > 0 && (c.Parent < 0 || c.Parent >= k):
			return fmt.Errorf("cache %d has parent %d: put the root first, with parent -1, and each parent before its children", k, c.Parent)
		case c.Capacity < 0 || !finiteFromZero(float64(c.Delay)):
			return fmt.Errorf("cache %d needs a capacity and a delay that are finite, and 0 or more", k)
		}
		m.parent, m.leaf, m.depth = append(m.parent, c.Parent), append(m.leaf, true), append(m.depth, 0)
		m.delay, m.capacity = append(m.delay, float64(c.Delay)), append(m.capacity, float64(c.Capacity))
		if k > 0 {
			m.leaf[c.Parent], m.depth[k] = false, m.depth[c.Parent]+1
		}
		m.height, m.objects = max(m.height, m.depth[k]), max(m.objects, len(c.Rates))
	}
	return nil
}

func (m *model) readObjects() error {
	if m.Sizes != nil && len(m.Sizes) != m.objects || m.Copies != nil && len(m.Copies) != m.objects {
		return fmt.Errorf("the rates are for %d objects: give as many sizes and copies, or none", m.objects)
	}
	m.size, m.copies = make([]float64, m.objects), make([]float64, m.objects)
	for i := range m.objects {
		m.size[i], m.copies[i] = 1, 1
		if m.Sizes != nil {
			m.size[i] = float64(m.Sizes[i])
		}
		if m.Copies != nil {
			m.copies[i] = m.Copies[i]
		}
		if m.size[i] <= 0 || m.copies[i] == 0 || !finiteFromZero(m.copies[i]) {
			return fmt.Errorf("object %d needs a size and a number of copies above 0", i)
		}
	}
	return nil
}

func (m *model) readRates() error {
	m.rate = grid[float64](m.objects, m.caches)
	largest := make([]float64, m.caches) // capacity on the path
	for k, c := range m.Caches {
		largest[k] = max(m.capacity[k], largest[max(c.Parent, 0)])
		if len(c.Rates) > 0 && (!m.leaf[k] || len(c.Rates) != m.objects) {
			return fmt.Errorf("cache %d has %d rates: give them only to leaves, and %d to each", k, len(c.Rates), m.objects)
		}
		for i, rate := range c.Rates {
			if rate != 0 && !(rate >= 1e-15 && rate <= 1e15) {
				return fmt.Errorf("cache %d has rate %g for object %d: write 0, or one from 1e-15 to 1e15", k, rate, i)
			}
			m.allRequests += rate * m.copies[i]
			if m.size[i] <= largest[k] {
				m.rate[i][k] = rate
			} else if rate > 0 {
				m.unserved++
			}
		}
	}
	if m.allRequests == 0 {
		return errors.New("no object is requested: give some leaf a rate above 0")
	}
	return nil
}

func (m *model) readLaws() (err error) {
	if m.gaps, err = chain.NewLaw(m.Gaps.Start, m.Gaps.Rates); err != nil {
		return fmt.Errorf("bad law of gaps: %w", err)
	}
	if m.delays, err = chain.NewLaw(m.Delays.Start, m.Delays.Rates); err != nil {
		return fmt.Errorf("bad law of delays: %w", err)
	}
	if m.timers, err = chain.NewLaw(m.Timers.Start, m.Timers.Rates); err != nil {
		return fmt.Errorf("bad law of timers: %w", err)
	}
	return nil
}

func (m *model) fits(i, k int) bool { return m.size[i] <= m.capacity[k] }

// space is the room that object i and its copies take.
func (m *model) space(i int) float64 { return m.size[i] * m.copies[i] }

// under returns the rate of object i at the leaves under each cache.
func (m *model) under(i int) []float64 {
	sums := append([]float64(nil), m.rate[i]...)
	for k := m.caches - 1; k > 0; k-- {
		sums[m.parent[k]] += sums[k]
	}
	return sums
}

// timersOf copies object i's timers into out.
func timersOf(t Timers, i int, out []float64) []float64 {
	for k := range t {
		out[k] = float64(t[k][i])
	}
	return out
}

func finiteFromZero(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }

func grid[T any](rows, columns int) [][]T {
	cells, g := make([]T, rows*columns), make([][]T, rows)
	for r := range g {
		g[r] = cells[r*columns : (r+1)*columns : (r+1)*columns]
	}
	return g
}
