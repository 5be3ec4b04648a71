package ttl

import (
	"math"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// parts sums what a cache holds of its objects. Whole ones are summed exactly.
type parts struct {
	whole   units.Bytes
	partial float64
	// partials counts the objects behind partial, so that its rounding errors end with the last.
	partials int
	found    float64
}

// change records that an object's share goes from one value to another.
func (p *parts) change(size units.Bytes, from, to float64) {
	p.add(size, from, -1)
	p.add(size, to, 1)
}

func (p *parts) add(size units.Bytes, share float64, sign int) {
	if share == 1 {
		p.whole += units.Bytes(sign) * size
	} else if share > 0 {
		p.partial = max(0, p.partial+float64(float64(sign)*share*float64(size)))
		if p.partials += sign; p.partials == 0 {
			p.partial = 0
		}
	}
}

func (p *parts) exceeds(capacity units.Bytes) bool { return p.partial > float64(capacity-p.whole) }

// Used implements [replay.Policy].
func (p *parts) Used() units.Bytes { return p.whole + units.Bytes(math.Round(p.partial)) }

// Found implements [replay.Partial].
func (p *parts) Found() float64 { return p.found }

// Held implements [replay.Partial].
func (p *parts) Held() float64 { return float64(p.whole) + p.partial }

// describedPolicy is what a wrapper lets the engine see of a cache.
type describedPolicy interface {
	replay.Policy
	replay.Prefetcher
	replay.Describer
}

// wholeObjects hides the [replay.Partial] of a cache whose shares are all 0 or 1.
type wholeObjects struct{ describedPolicy }

// timedWholeObjects is wholeObjects for a cache with timers.
type timedWholeObjects struct {
	describedPolicy
	replay.Expirer
}

// schedulePlacer finds the schedule for each request, from it and the earlier ones alone.
type schedulePlacer interface {
	Grow(objects int)
	Place(id trace.ObjectID, now time.Duration, size units.Bytes) int
	// Duration turns an age of a schedule into one on the trace's clock.
	Duration(age units.Seconds) time.Duration
}
