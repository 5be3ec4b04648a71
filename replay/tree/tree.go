// Package tree replays a trace through a tree of caches whose fetches take time.
//
// A request enters at a leaf and climbs to the first cache that holds the object
// or is already fetching it. The copy then comes down one link at a time, and is
// offered to each cache as it arrives. A cache that refuses it still passes it on.
package tree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Node is a cache of the tree.
type Node struct {
	Name string
	// Parent is −1 for the root, which comes first. A parent comes before its children.
	Parent int
	// Policy is empty. It is told the position of a row among those that reach its cache.
	Policy replay.Policy
	// Optimize is the cost that the policy is told. Empty means [replay.CostMiss].
	Optimize replay.Cost
	// Delay is the time for a copy to arrive from the parent, or from the origin.
	Delay Delay
	// Next, if not nil, holds [replay.Request.Next] for each row that reaches the cache. See [LookAhead].
	Next []int64
	// Observe, if not nil, is called with each row that reaches the cache.
	Observe func(b *trace.Batch, row int)
}

// Delay is the law of the time that a transfer takes.
type Delay struct {
	Mean time.Duration
	// Stages is 0 for a fixed time. Otherwise the time is a sum of so many exponential draws.
	Stages int
}

func (d Delay) draw(random *rand.Rand) time.Duration {
	if d.Stages == 0 || d.Mean == 0 {
		return d.Mean
	}
	sum := 0.0
	for range d.Stages {
		sum += random.ExpFloat64()
	}
	return units.FromSeconds(d.Mean.Seconds() * sum / float64(d.Stages))
}

// Settings are the rules of a run.
type Settings struct {
	// Costs is [replay.DefaultCostModel] if zero.
	Costs replay.CostModel
	// Warmup is replayed but not scored: a duration or a number of requests.
	Warmup units.Span
	// Utility is the worth of a hit probability above 0. If nil, no utility is reported.
	Utility func(hit float64) float64
	// KeepStreams asks for [CacheScore.Streams].
	KeepStreams bool
	// Seed chooses the delays.
	Seed uint64
}

// Run replays s. Each row enters at the leaf whose place in nodes is the row's
// [trace.Batch.Client]: see [Split]. A write, a delete or a reload drops every
// copy in the tree at once, and a write is then stored all along its leaf's path.
func Run(ctx context.Context, s trace.Stream, nodes []Node, settings Settings) (*Score, error) {
	settings.Costs = cmp.Or(settings.Costs, replay.DefaultCostModel())
	if err := validate(nodes, settings); err != nil {
		return nil, err
	}
	run := newSimulation(nodes, settings)
	warmup := trace.NewBoundary(settings.Warmup)
	if err := trace.Each(ctx, s, func(b *trace.Batch) error { return run.serve(b, warmup.Before(b)) }); err != nil {
		return nil, err
	}
	switch {
	case run.requests > 0:
		return run.score(), nil
	case settings.Warmup.IsZero():
		return nil, errors.New("the trace has no request to replay")
	}
	return nil, usage.Errorf("a warm-up of %s leaves no request to score: shorten --warmup or --train", settings.Warmup)
}

func validate(nodes []Node, settings Settings) error {
	if len(nodes) == 0 {
		return errors.New("the tree has no cache: give it one")
	}
	for k, n := range nodes {
		switch {
		case k == 0 && n.Parent != -1, k > 0 && (n.Parent < 0 || n.Parent >= k):
			return fmt.Errorf("cache %d has parent %d: put the root first, with parent -1, and each parent before its children", k, n.Parent)
		case n.Policy == nil || n.Delay.Mean < 0 || n.Delay.Mean == units.Forever || n.Delay.Stages < 0:
			return fmt.Errorf("cache %d needs a policy, and a delay that is finite, and 0 or more", k)
		}
	}
	if settings.Warmup.Share != 0 {
		return errors.New("tree: resolve a warm-up share into requests first")
	}
	return settings.Costs.Validate()
}
