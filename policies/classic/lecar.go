package classic

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/internal/priority"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var lecarSpec = spec.Policy{
	Name: "lecar", Family: spec.Classic, Random: true,
	Summary:        "Follows LRU or LFU at random, and learns from its regrets how often to follow each",
	Source:         "Vietri et al., HotStorage 2018",
	BytesPerObject: nodeBytes + rankBytes, BytesPerResident: 2*logBytes + heapBytes,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &lecar{capacity: s.Capacity, lists: lists.New(lfuHistory), dice: resident.NewDice(s.Seed), lruWeight: 0.5}, nil
	},
}

// The cached objects by recency, and the ghosts of each expert's victims.
const (
	lecarCached lists.List = iota + 1
	lruHistory
	lfuHistory
)

const (
	learningRate = 0.45
	// lastingRegret is the share of a regret that is left after as many requests as the capacity.
	lastingRegret = 0.005
)

type lecar struct {
	capacity    units.Bytes
	lists       lists.Set
	byFrequency priority.Queue[evictedAt]
	dice        resident.Dice
	// lruWeight is the chance to follow LRU, and the rest of 1 that to follow LFU.
	lruWeight float64
	// now counts requests.
	now int64
}

// evictedAt is when a ghost was evicted, modulo 2^32.
type evictedAt uint32

func (c *lecar) Grow(objects int) {
	c.lists.Grow(objects)
	c.byFrequency.Grow(objects)
}

func (c *lecar) Prefetch(objects []trace.ObjectID) {
	c.lists.Prefetch(objects)
	c.byFrequency.Prefetch(objects)
	// Either expert's victim must also leave the other's order.
	var victims [stride.Length]trace.ObjectID
	c.lists.Prefetch(c.byFrequency.Upcoming(victims[:min(len(objects), stride.Length)]))
	c.byFrequency.Prefetch(c.lists.Upcoming(lecarCached, len(objects)))
}

func (c *lecar) Holds(id trace.ObjectID) bool { return c.lists.Of(id) == lecarCached }

func (c *lecar) Used() units.Bytes { return c.lists.Bytes(lecarCached) }

func (c *lecar) Lookup(r *replay.Request) bool {
	c.now++
	if !c.Holds(r.Object) {
		return false
	}
	c.lists.Move(lecarCached, r.Object)
	c.byFrequency.Update(r.Object, c.byFrequency.Get(r.Object).Key+1, c.now)
	return true
}

func (c *lecar) Admit(r *replay.Request) {
	if history := c.lists.Of(r.Object); history != lists.None {
		c.lists.Remove(r.Object)
		c.regret(history, int64(evictedAt(c.now)-*c.byFrequency.Value(r.Object)))
	}
	if r.Size > c.capacity {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.evict()
	}
	c.lists.Append(lecarCached, r.Object, r.Size)
	c.byFrequency.Push(r.Object, r.Size, 1, c.now)
}

// regret lowers the weight of the expert whose victim was requested so soon after its eviction.
func (c *lecar) regret(history lists.List, after int64) {
	discount := math.Exp(math.Log(lastingRegret) * float64(after) / float64(c.capacity))
	lru, lfu := c.lruWeight, 1-c.lruWeight
	if penalty := math.Exp(-learningRate * discount); history == lruHistory {
		lru *= penalty
	} else {
		lfu *= penalty
	}
	const floor = 1e-10 // lets an expert recover
	c.lruWeight = (lru + floor) / (lru + lfu + 2*floor)
}

func (c *lecar) evict() {
	leastRecent, leastFrequent := c.lists.Oldest(lecarCached), c.byFrequency.Min().ID
	victim, history := leastRecent, lruHistory
	switch {
	case leastRecent == leastFrequent:
		c.Remove(victim)
		return
	case c.dice.Float() >= c.lruWeight:
		victim, history = leastFrequent, lfuHistory
	}
	c.byFrequency.Remove(victim)
	*c.byFrequency.Value(victim) = evictedAt(c.now)
	c.lists.MoveWithin(history, c.capacity/2, victim)
}

func (c *lecar) Remove(id trace.ObjectID) {
	if c.byFrequency.Remove(id) {
		c.lists.Remove(id)
	}
}

func (c *lecar) Describe() replay.Description {
	l := &c.lists
	return metadataWith(keyBytes+3*linkBytes+2*numberBytes, l.Len(lecarCached), (l.Len(lruHistory)+l.Len(lfuHistory))*(ghostBytes+numberBytes))
}
