package nginx

import (
	"fmt"
	"math"
	"time"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	// queue holds every known key, least recently asked for first. One that has no file yet has size 0.
	queue lists.List = 1
	// longestSleep is how long the manager leaves a cache alone when no entry is about to expire.
	longestSleep = 10 * time.Second
)

// cache follows ngx_http_file_cache.c. Requests only add keys and files; a
// manager wakes now and then and removes the oldest. So a real nginx exceeds
// max_size between two rounds. Under a hard capacity room is made at once.
type cache struct {
	keys    lists.Set
	entries []entry

	inactive      time.Duration
	minUses       uint16
	block, header units.Bytes
	hard          bool

	blocks, maxBlocks, peakBlocks int64
	// watermark is the number of keys that the manager stays below, once the zone has been full.
	maxKeys, watermark, peakKeys int

	managerFiles       int
	managerSleep, wake time.Duration
}

type entry struct {
	expires time.Duration
	uses    uint16
}

func newCache(s spec.Setup) *cache {
	c := &cache{
		keys: lists.New(queue), inactive: s.Args.Duration("inactive"), minUses: uint16(s.Args.Int("min_uses")),
		block: sizeArg(s.Args, "block"), header: sizeArg(s.Args, "header"), hard: !s.MeanCapacity,
		maxKeys: math.MaxInt, watermark: math.MaxInt,
		managerFiles: s.Args.Int("manager_files"), managerSleep: max(s.Args.Duration("manager_sleep"), time.Millisecond),
	}
	if s.UnitSize {
		c.block, c.header = 1, 0
	}
	if s.Args.Has("keys_zone") {
		c.maxKeys = keysIn(sizeArg(s.Args, "keys_zone"))
	}
	c.maxBlocks = int64(s.Capacity / c.block)
	return c
}

func (c *cache) Grow(objects int) {
	c.keys.Grow(objects)
	c.entries = dense.Grow(c.entries, objects)
}

func (c *cache) Prefetch(ids []trace.ObjectID) {
	c.keys.Prefetch(ids)
	dense.Prefetch(c.entries, ids)
}

func (c *cache) known(id trace.ObjectID) bool { return c.keys.Of(id) == queue }

func (c *cache) Holds(id trace.ObjectID) bool { return c.known(id) && c.keys.Size(id) > 0 }

// Used counts the bodies alone, as for every other policy.
func (c *cache) Used() units.Bytes { return c.keys.Bytes(queue) }

func (c *cache) Lookup(r *replay.Request) bool {
	e := &c.entries[r.Object]
	if c.known(r.Object) {
		c.keys.Move(queue, r.Object)
	} else {
		c.addKey(r.Object)
		e.uses = 0
	}
	e.uses, e.expires = min(e.uses+1, c.minUses), c.expiry(r.Time)
	return c.keys.Size(r.Object) > 0
}

// expiry is on nginx's clock of whole seconds.
func (c *cache) expiry(now time.Duration) time.Duration {
	return units.After(now.Truncate(time.Second), c.inactive)
}

func (c *cache) addKey(id trace.ObjectID) {
	if keys := c.keys.Len(queue); keys >= c.maxKeys {
		c.watermark = keys - keys/8
		c.removeOldest()
	}
	c.keys.Append(queue, id, 0)
	c.peakKeys = max(c.peakKeys, c.keys.Len(queue))
}

func (c *cache) Admit(r *replay.Request) {
	if !c.known(r.Object) { // a write, or a fetch that outlasted its key
		c.Lookup(r)
	}
	e := &c.entries[r.Object]
	if e.uses < c.minUses {
		return
	}
	c.keys.Remove(r.Object)
	needed := c.blocksOf(r.Size)
	if c.hard && needed > c.maxBlocks {
		return
	}
	for c.hard && needed > c.maxBlocks-c.blocks {
		c.removeOldest()
	}
	c.keys.Append(queue, r.Object, r.Size)
	e.expires = c.expiry(r.Time)
	c.blocks += needed
	c.peakBlocks = max(c.peakBlocks, c.blocks)
}

func (c *cache) blocksOf(body units.Bytes) int64 {
	return int64(body/c.block + (body%c.block+c.header+c.block-1)/c.block)
}

func (c *cache) Remove(id trace.ObjectID) {
	if !c.known(id) {
		return
	}
	if size := c.keys.Size(id); size > 0 {
		c.blocks -= c.blocksOf(size)
	}
	c.keys.Remove(id)
}

func (c *cache) removeOldest() { c.Remove(c.keys.Oldest(queue)) }

// Expire runs the manager's next round, if that is due.
func (c *cache) Expire(now time.Duration) (time.Duration, bool) {
	if c.wake > now || c.wake == units.Forever {
		return 0, false
	}
	if !c.overfull() { // pass over the rounds that would find nothing to do
		idle := min(now, c.nextExpiry()) - c.wake
		c.wake += max(0, idle/longestSleep-1) * longestSleep
	}
	at := c.wake
	c.wake = units.After(at, c.manage(at.Truncate(time.Second)))
	return at, true
}

// manage removes inactive entries, then the oldest while there are too many, and returns how long to sleep.
func (c *cache) manage(now time.Duration) (sleep time.Duration) {
	removed := 0
	for ; removed < c.managerFiles && c.nextExpiry() <= now; removed++ {
		c.removeOldest()
	}
	sleep = min(c.nextExpiry()-now, longestSleep)
	for ; removed < c.managerFiles && c.overfull(); removed++ {
		c.removeOldest()
	}
	if removed == c.managerFiles {
		return c.managerSleep
	}
	return sleep
}

func (c *cache) nextExpiry() time.Duration {
	if c.keys.Len(queue) == 0 {
		return units.Forever
	}
	return c.entries[c.keys.Oldest(queue)].expires
}

func (c *cache) overfull() bool {
	keys := c.keys.Len(queue)
	return keys > 0 && (!c.hard && c.blocks >= c.maxBlocks || keys >= c.watermark)
}

// Peaks returns the most disk and the most keys that the cache ever took.
func (c *cache) Peaks() (disk units.Bytes, keys int) {
	return units.Bytes(min(c.peakBlocks, int64(units.MaxBytes/c.block))) * c.block, c.peakKeys
}

func (c *cache) Describe() replay.Description {
	const keyBytes = 128.0
	disk, keys := c.Peaks()
	note := fmt.Sprintf("At most %s keys, and %s on disk.", units.Count(keys), disk)
	if c.block == 1 && c.header == 0 {
		note = fmt.Sprintf("At most %s keys.", units.Count(keys))
	}
	if c.hard {
		note += " A real nginx exceeds its size for up to 10 s at a time: --capacity mean models that."
	}
	return replay.Description{MetadataPerObject: new(keyBytes), Notes: []string{note}}
}
