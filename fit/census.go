package fit

import (
	"errors"
	"math"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// census is the first pass over a trace: it counts each object's requests, and studies the clock.
type census struct {
	counts []uint32
	sizes  []units.Bytes // at the first request

	requests, writes  int64
	bytes             units.Bytes
	sized             bool // some size is not 1
	first, last, tick time.Duration
	tied              bool // two requests share a timestamp
}

// lookAhead is how many objects are prefetched at a time.
const lookAhead = 256

func (c *census) visit(b *trace.Batch) error {
	c.counts, c.sizes = dense.Grow(c.counts, b.Objects), dense.Grow(c.sizes, b.Objects)
	for i, id := range b.Object {
		if i%lookAhead == 0 {
			dense.Prefetch(c.counts, b.Object[i:min(i+lookAhead, b.Len())])
		}
		now, size := b.Time[i], b.Size[i]
		if op := b.OpAt(i); !op.IsRequest() {
			if op == trace.Write {
				c.writes++
			}
			continue
		}
		if step := now - c.last; c.tick != 1 && step != c.tick && c.requests > 0 {
			for step != 0 { // the tick divides every step
				c.tick, step = step, c.tick%step
			}
		}
		switch {
		case c.requests == 0:
			c.first = now
		case now == c.last:
			c.tied = true
		}
		switch c.counts[id] {
		case 0:
			c.sizes[id] = size
		case math.MaxUint32:
			return errors.New("an object has over 2^32 − 1 requests, more than a model counts: fit a part of the trace with --limit")
		}
		c.counts[id]++
		c.requests, c.bytes, c.last, c.sized = c.requests+1, c.bytes+size, now, c.sized || size != 1
	}
	return nil
}

// clock takes timestamps for a counter if most ticks hold one request, and none holds two.
func (c *census) clock() Clock {
	counter := !c.tied && c.tick > 0 && float64((c.last-c.first)/c.tick) < 1.5*float64(c.requests)
	return Clock{Tick: c.tick.Seconds(), Counter: counter}
}

func (c *census) span() units.Seconds {
	if c.last == c.first {
		return 0
	}
	return units.Seconds((c.last - c.first).Seconds() + c.tick.Seconds())
}
