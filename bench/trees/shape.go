package trees

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// shape is a checked tree, with each parent before its children.
type shape struct {
	*Tree
	caches      []node
	leaves      []int // in the order in which they were written
	alpha       float64
	delayStages int
}

type node struct {
	*Cache
	parent, depth int
	leaf          bool
	pinned        *policies.Choice // nil unless the cache has a policy of its own
}

func (t *Tree) arrange() (*shape, error) {
	s := &shape{Tree: t, alpha: *cmp.Or(t.Alpha, new(1.0))}
	var err error
	if s.delayStages, err = t.Delays.stages(); err != nil {
		return nil, err
	}
	switch {
	case !(s.alpha >= 0 && s.alpha <= hierarchy.MaxAlpha):
		return nil, t.at.Errorf("alpha", "alpha is %g: write one from 0 (most hits) to %d; 1 is proportionally fair", s.alpha, hierarchy.MaxAlpha)
	case len(t.Caches) == 0:
		return nil, t.at.Errorf("caches", "the tree has no cache: list some under caches, such as - {name: edge, size: 1000}")
	}
	parents, err := t.parents()
	if err != nil {
		return nil, err
	}
	if err := s.order(parents); err != nil {
		return nil, err
	}
	for k := range s.caches {
		if err := s.caches[k].check(); err != nil {
			return nil, err
		}
	}
	return s, s.checkDemand()
}

// parents returns each cache's parent by its place in the list, and −1 for the root.
func (t *Tree) parents() ([]int, error) {
	place, names := map[string]int{}, make([]string, len(t.Caches))
	for k, c := range t.Caches {
		if c.Name == "" {
			return nil, c.at.Errorf("name", "cache %d has no name: add one, such as name: edge", k+1)
		}
		if _, taken := place[c.Name]; taken {
			return nil, c.errorf("name", "is listed twice: give each cache a name of its own")
		}
		place[c.Name], names[k] = k, c.Name
	}
	parents, root := make([]int, len(t.Caches)), -1
	for k, c := range t.Caches {
		parent, known := place[c.Parent]
		switch {
		case c.Parent == "" && root >= 0:
			return nil, c.errorf("parent", "is a second root beside %.60q: give one of them a parent, or put both under a cache of size 0", names[root])
		case c.Parent == "":
			parent, root = -1, k
		case !known:
			others := slices.Delete(names, k, k+1)
			if len(others) == 0 {
				return nil, c.errorf("parent", "has an unknown parent %.60q: remove it, as the root fetches from the origin", c.Parent)
			}
			return nil, c.errorf("parent", "has an %.300v", usage.Unknown("parent", c.Parent, others))
		}
		parents[k] = parent
	}
	return parents, nil
}

// order lists the caches breadth first. Any that the root does not reach hang from a cycle.
func (s *shape) order(parents []int) error {
	children := map[int][]int{}
	for k, parent := range parents {
		children[parent] = append(children[parent], k)
	}
	queue, number := children[-1], map[int]int{-1: -1}
	for n := 0; n < len(queue); n++ {
		k := queue[n]
		node := node{Cache: &s.Caches[k], parent: number[parents[k]], leaf: len(children[k]) == 0}
		if n > 0 {
			node.depth = s.caches[node.parent].depth + 1
		}
		s.caches, number[k], queue = append(s.caches, node), n, append(queue, children[k]...)
	}
	for k := range parents {
		if n, reached := number[k]; !reached {
			return s.cycleAbove(k, parents)
		} else if s.caches[n].leaf {
			s.leaves = append(s.leaves, n)
		}
	}
	return nil
}

func (s *shape) cycleAbove(k int, parents []int) error {
	for seen := map[int]bool{}; !seen[k]; k = parents[k] {
		seen[k] = true
	}
	names := []string{s.Caches[k].Name}
	for at := parents[k]; at != k; at = parents[at] {
		names = append(names, s.Caches[at].Name)
	}
	return s.Caches[k].errorf("parent", "is in a cycle (%.300s): change one of these parents, and leave the root with none",
		strings.Join(append(names, names[0]), " → "))
}

func (n *node) check() error {
	switch {
	case n.Delay < 0 || n.Delay == units.Forever:
		return n.errorf("delay", "needs a finite delay of 0 or more, such as 50ms")
	case n.Size.Bytes(units.MaxBytes) < 0:
		return n.errorf("size", "needs a size of 0 or more")
	}
	keys := n.demandKeys()
	switch {
	case len(keys) > 0 && !n.leaf:
		return n.errorf(keys[0], "has children, and requests enter only at leaves: move %s to a leaf under it", keys[0])
	case len(keys) > 1:
		return n.errorf(keys[1], "has both %s and %s: keep one", keys[0], keys[1])
	}
	for i, rate := range n.Rates {
		if rate != 0 && !(rate >= 1e-15 && rate <= 1e7) {
			return n.errorf("rates", "has rate %g for object %d: write requests per second, either 0 or from 1e-15 to 1e7", rate, i+1)
		}
	}
	if problem := n.Generate.problem(); problem != "" {
		return n.errorf("generate", "cannot generate: %s", problem)
	}
	if n.Policy != "" {
		choice, err := policies.Parse(n.Policy)
		if err != nil {
			return n.errorf("policy", "has a bad policy: %v", err)
		}
		n.pinned = &choice
	}
	return nil
}

// demandKeys lists the ways in which the cache is given demand.
func (c *Cache) demandKeys() (keys []string) {
	if c.Rates != nil {
		keys = append(keys, "rates")
	}
	if c.Generate != nil {
		keys = append(keys, "generate")
	}
	if len(c.Traces) > 0 {
		keys = append(keys, "traces")
	}
	return keys
}

// problem says what is wrong with a workload, and how to mend it.
func (w *Workload) problem() string {
	switch {
	case w == nil:
	case w.Objects < 1 || int64(w.Objects) > math.MaxInt32:
		return "give from 1 to 2147483647 objects, as in {objects: 1000, zipf: 0.8}"
	case !(w.Zipf >= 0 && w.Zipf <= 20):
		return "give a zipf exponent from 0 to 20, such as 0.8"
	case w.Rate != 0 && !(w.Rate >= 1e-6 && w.Rate <= 1e7):
		return "give a rate from 1e-6 to 1e7 requests per second"
	}
	return ""
}

// checkDemand refuses a mixture of kinds. A tree may have none, for traces given later.
func (s *shape) checkDemand() error {
	if problem := s.Generate.problem(); problem != "" {
		return s.at.Errorf("generate", "cannot generate: %s", problem)
	}
	if s.hasRates() && len(s.Traces) > 0 {
		return s.at.Errorf("traces", "the tree has both traces and rates: keep one kind of demand")
	}
	for _, key := range []string{"gaps", "object-bytes", "object-sizes"} {
		if s.at.Has(key) && !s.hasRates() {
			return s.at.Errorf(key, "%s is for requests made from rates, and the tree has none: remove it, or add rates or generate", key)
		}
	}
	first, rates, leafTraces := &s.caches[s.leaves[0]], s.hasRates(), s.hasLeafTraces()
	for _, k := range s.leaves {
		n := &s.caches[k]
		objects := s.objectsAt(n)
		switch {
		case len(n.Traces) > 0 && (rates || len(s.Traces) > 0):
			return n.errorf("traces", "has a trace of its own, and the tree has other demand: give every leaf a trace, or none")
		case len(n.Traces) == 0 && leafTraces:
			return n.errorf("", "is a leaf without a trace: add traces: FILE, as the other leaves have")
		case objects == 0 && rates:
			return n.errorf("rates", "is a leaf without demand: add rates or generate, as the other leaves have")
		case objects != s.objectsAt(first):
			return n.errorf(append(n.demandKeys(), "")[0], "has %d objects, and %.60q has %d: give every leaf the same number, with rate 0 for those it never asks for",
				objects, first.Name, s.objectsAt(first))
		}
	}
	switch objects := s.objectsAt(first); {
	case s.ObjectBytes == nil || objects == 0:
	case s.at.Has("object-sizes"):
		return s.at.Errorf("object-sizes", "the tree has both object-bytes and object-sizes: keep one")
	case len(s.ObjectBytes) != objects || slices.Min(s.ObjectBytes) < 1:
		return s.at.Errorf("object-bytes", "give a size above 0 for each of the %d objects", objects)
	}
	return nil
}

func (s *shape) objectsAt(n *node) int {
	if w := cmp.Or(n.Generate, s.Generate); w != nil && n.Rates == nil {
		return w.Objects
	}
	return len(n.Rates)
}

func (s *shape) hasRates() bool {
	return s.Generate != nil || slices.ContainsFunc(s.Caches, func(c Cache) bool { return c.Rates != nil || c.Generate != nil })
}

func (s *shape) hasLeafTraces() bool {
	return slices.ContainsFunc(s.Caches, func(c Cache) bool { return len(c.Traces) > 0 })
}

func (s *shape) hasDelays() bool {
	return slices.ContainsFunc(s.Caches, func(c Cache) bool { return c.Delay > 0 })
}

// problem is the tree for the solvers, still without demand. capacity resolves a size.
func (s *shape) problem(capacity func(units.Size) units.Bytes) hierarchy.Problem {
	p := hierarchy.Problem{Alpha: s.alpha, Delays: hierarchy.Erlang(s.delayStages)}
	for _, n := range s.caches {
		p.Caches = append(p.Caches, hierarchy.Cache{Parent: n.parent, Capacity: capacity(n.Size), Delay: units.Seconds(n.Delay.Seconds())})
	}
	return p
}
