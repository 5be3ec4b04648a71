package rows

import (
	"math/bits"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// Apply returns in with change made to each block.
func Apply(in Stream, change func(*Block) error) Stream { return applied{in, change} }

type applied struct {
	in     Stream
	change func(*Block) error
}

func (a applied) Next() (*Block, error) {
	b, err := a.in.Next()
	if err != nil {
		return nil, err
	}
	return b, a.change(b)
}

// Bound is one end of a time window.
type Bound struct {
	Time time.Duration
	// Relative counts Time from the trace's first row, not on the log's clock.
	Relative bool
}

func (b Bound) reached(at, origin time.Duration) bool {
	if b.Relative {
		return b.Time == 0 || at >= origin && uint64(at-origin) >= uint64(b.Time)
	}
	return at >= b.Time
}

// Window keeps the rows at or after from and before until. Either may be nil.
func Window(in Stream, from, until *Bound) Stream {
	var kept []int32
	var origin time.Duration
	started := false
	return Apply(in, func(b *Block) error {
		if !started && b.Len() > 0 {
			origin, started = b.Time[0], true
		}
		kept = kept[:0]
		for i, at := range b.Time {
			if (from == nil || from.reached(at, origin)) && (until == nil || !until.reached(at, origin)) {
				kept = append(kept, int32(i))
			}
		}
		b.Keep(kept)
		return nil
	})
}

// Sample keeps every row of a share of the keys, which must be below the whole.
// A smaller share with the same seed keeps some of the same keys, and no others.
func Sample(in Stream, share units.Share, seed uint64) Stream {
	var kept []int32
	below, _ := bits.Div64(uint64(share), 0, uint64(units.Whole))
	salt := mix(seed + 0x9E3779B97F4A7C15)
	return Apply(in, func(b *Block) error {
		kept = kept[:0]
		for i, key := range b.Key {
			if mix(key^salt) < below {
				kept = append(kept, int32(i))
			}
		}
		b.Keep(kept)
		return nil
	})
}

// mix is the finalizer of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}
