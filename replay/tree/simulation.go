package tree

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// cache is a running Node.
type cache struct {
	Node
	*replay.Cache
	parent *cache
	leaf   bool
	rows   int64
	// fetching holds each object's fetch under way, or none.
	fetching []link

	asked, missed     replay.Bill
	hits, delayedHits int64
	originFetches     int64
	originBytes       units.Bytes
	waits             replay.Waits
	streams           []Stream // of a leaf
}

// link is a place in a pool. Place 0 is never used, and stands for none.
type link = trace.ObjectID

// fetch is a copy that a cache awaits. It first waits for its parent's fetch,
// if there is one, and is then in transfer, with its end on the wheel.
type fetch struct {
	at      *cache
	request replay.Request
	// below starts the list, through beside, of the children's fetches that wait for this one.
	below, beside link
	waiters       link
}

// waiter is a scored request that waits for a fetch.
type waiter struct {
	since time.Duration
	next  link
}

type pool[T any] struct {
	items []T
	free  []link
}

func (p *pool[T]) take() link {
	if last := len(p.free) - 1; last >= 0 {
		at := p.free[last]
		p.free = p.free[:last]
		return at
	}
	p.items = dense.Grow(p.items, max(len(p.items), 1)+1)
	return link(len(p.items) - 1)
}

func (p *pool[T]) give(at link) { p.free = append(p.free, at) }

type simulation struct {
	Settings
	caches    []cache
	objects   int
	fetches   pool[fetch]
	waiters   pool[waiter]
	transfers *replay.Wheel
	random    *rand.Rand
	request   replay.Request

	scoring, ended              bool
	start, now                  time.Duration
	asked                       replay.Bill
	requests, hits, delayedHits int64
	waits                       replay.Waits
}

func newSimulation(nodes []Node, settings Settings) *simulation {
	const delayStream = 0xde1a7
	s := &simulation{Settings: settings, caches: make([]cache, len(nodes)), random: rand.New(rand.NewPCG(settings.Seed, delayStream))}
	var longest time.Duration
	for k, n := range nodes {
		c := &s.caches[k]
		c.Node, c.Cache, c.leaf = n, replay.NewCache(n.Policy), true
		if k > 0 {
			c.parent = &s.caches[n.Parent]
			c.parent.leaf = false
		}
		longest = max(longest, n.Delay.Mean)
	}
	s.transfers = replay.NewWheel(units.FromSeconds(4 * longest.Seconds()))
	return s
}

// serve replays a batch whose first rows, so many, are warm-up.
func (s *simulation) serve(b *trace.Batch, warmup int) (err error) {
	defer func() { // a policy may be anyone's
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a policy failed within rows %d to %d: %v", b.First+1, b.First+int64(b.Len()), cause)
		}
	}()
	s.grow(b.Objects)
	if len(b.Client) != b.Len() {
		return fmt.Errorf("row %d names no leaf: split the trace over the leaves first", b.First+1)
	}
	for i, leaf := range b.Client {
		if int64(leaf) >= int64(len(s.caches)) || !s.caches[leaf].leaf {
			return fmt.Errorf("row %d enters at cache %d, which is no leaf: split the trace over the leaves first", b.First+int64(i)+1, leaf)
		}
		s.now = b.Time[i]
		s.deliver(s.now)
		if i >= warmup && !s.scoring {
			s.startScoring()
		}
		op := b.OpAt(i)
		if op != trace.Read {
			s.purge(b.Object[i])
		}
		if op.IsRequest() {
			s.climb(&s.caches[leaf], b, i)
			continue
		}
		for c := &s.caches[leaf]; c != nil; c = c.parent {
			if r := s.reach(c, b, i); op == trace.Write {
				c.Admit(r)
			}
		}
	}
	return nil
}

func (s *simulation) grow(objects int) {
	if objects <= s.objects {
		return
	}
	s.objects = objects
	for k := range s.caches {
		c := &s.caches[k]
		c.Grow(objects)
		if c.fetching = dense.Grow(c.fetching, objects); c.leaf {
			c.streams = dense.Grow(c.streams, objects)
		}
	}
}

func (s *simulation) startScoring() {
	s.scoring, s.start = true, s.now
	for k := range s.caches {
		s.caches[k].Advance(s.now)
		s.caches[k].StartScoring()
	}
}

// purge drops every copy. A fetch under way still serves those who wait, but is not stored.
func (s *simulation) purge(id trace.ObjectID) {
	for k := range s.caches {
		c := &s.caches[k]
		c.Advance(s.now)
		c.Remove(id)
		c.fetching[id] = 0
	}
}

// reach brings row i to a cache, and returns it as the cache's policy is told it.
func (s *simulation) reach(c *cache, b *trace.Batch, i int) *replay.Request {
	c.Advance(s.now)
	r := &s.request
	*r = replay.Request{Object: b.Object[i], Size: b.Size[i], Time: s.now, Cost: s.Costs.Of(c.Optimize, b, i), Position: c.rows}
	if c.Next != nil {
		r.Next = c.Next[c.rows]
	}
	if c.Observe != nil {
		c.Observe(b, i)
	}
	c.rows++
	return r
}

// climb takes a request up to the first cache that holds the object or is fetching it.
func (s *simulation) climb(leaf *cache, b *trace.Batch, i int) {
	var passed link // the fetch just opened, one cache down
	for c := leaf; c != nil; c = c.parent {
		r := s.reach(c, b, i)
		found := c.Lookup(r)
		if s.scoring {
			c.asked.Add(&s.Costs, b, i, 0)
		}
		if found == 1 {
			if s.scoring {
				c.hits++
				s.served(c, 0)
				s.count(leaf, b, i, true)
			}
			s.send(passed, s.now)
			return
		}
		if under := c.fetching[r.Object]; under != 0 {
			f := &s.fetches.items[under]
			f.request.Position, f.request.Next = r.Position, r.Next
			s.await(under, passed)
			if s.scoring {
				c.delayedHits++
				hit := s.heldAbove(c, r.Object)
				if s.count(leaf, b, i, hit); !hit {
					s.delayedHits++
				}
			}
			return
		}
		opened := s.fetches.take()
		s.fetches.items[opened], c.fetching[r.Object] = fetch{at: c, request: *r}, opened
		s.await(opened, passed)
		if passed = opened; s.scoring {
			c.missed.Add(&s.Costs, b, i, found)
		}
	}
	if s.scoring {
		s.count(leaf, b, i, false)
		for c := leaf; c != nil; c = c.parent {
			c.originFetches++
			c.originBytes += b.Size[i]
		}
	}
	s.send(passed, s.now)
}

func (s *simulation) heldAbove(c *cache, id trace.ObjectID) bool {
	for c = c.parent; c != nil; c = c.parent {
		if c.Advance(s.now); c.Holds(id) {
			return true
		}
	}
	return false
}

func (s *simulation) count(leaf *cache, b *trace.Batch, i int, hit bool) {
	s.asked.Add(&s.Costs, b, i, 0)
	stream := &leaf.streams[b.Object[i]]
	stream.Requests++
	if s.requests++; hit {
		s.hits++
		stream.Hits++
	}
}

func (s *simulation) served(c *cache, wait time.Duration) {
	if c.waits.Add(wait); c.leaf {
		s.waits.Add(wait)
	}
}

// await makes the request, and the child's fetch that it opened, wait for a fetch.
func (s *simulation) await(awaited, child link) {
	f := &s.fetches.items[awaited]
	if child != 0 {
		s.fetches.items[child].beside, f.below = f.below, child
	}
	if s.scoring {
		w := s.waiters.take()
		s.waiters.items[w], f.waiters = waiter{s.now, f.waiters}, w
	}
}

// send starts the transfer of a fetch, if there is one.
func (s *simulation) send(id link, now time.Duration) {
	if id == 0 {
		return
	}
	if delay := s.fetches.items[id].at.Delay.draw(s.random); delay > 0 {
		s.transfers.Grow(len(s.fetches.items))
		s.transfers.Set(id, units.After(now, delay))
	} else {
		s.arrive(id, now)
	}
}

// deliver ends the transfers that are due by until.
func (s *simulation) deliver(until time.Duration) {
	for id, at, ok := s.transfers.Pop(until); ok; id, at, ok = s.transfers.Pop(until) {
		s.arrive(id, at)
	}
}

func (s *simulation) arrive(id link, now time.Duration) {
	f := &s.fetches.items[id]
	if c := f.at; c.fetching[f.request.Object] == id && !s.ended {
		c.fetching[f.request.Object], f.request.Time = 0, now
		c.Advance(now)
		c.Admit(&f.request)
	}
	for w := f.waiters; w != 0; w = s.waiters.items[w].next {
		s.served(f.at, now-s.waiters.items[w].since)
		s.waiters.give(w)
	}
	for child := f.below; child != 0; child = s.fetches.items[child].beside {
		s.send(child, now)
	}
	s.fetches.give(id)
}
