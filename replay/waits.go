package replay

import (
	"math"
	"math/bits"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// waitDigits is how many bits of a wait, after the first, choose its bin.
const waitDigits = 6

// Waits is a histogram of how long requests waited. The zero Waits is empty.
type Waits struct {
	requests int64
	seconds  float64
	bins     [(64 - waitDigits) << waitDigits]struct {
		requests int64
		longest  time.Duration
	}
}

// Latency sums up the waits of all requests; a hit waits 0. Each quantile is a
// wait that occurred, at most 1.6% above the exact one.
type Latency struct {
	Mean units.Seconds `json:"mean_seconds"`
	P50  units.Seconds `json:"p50_seconds"`
	P90  units.Seconds `json:"p90_seconds"`
	P99  units.Seconds `json:"p99_seconds"`
	P999 units.Seconds `json:"p999_seconds"`
	Max  units.Seconds `json:"max_seconds"`
}

// Add counts a request that waited 0 or more.
func (w *Waits) Add(wait time.Duration) {
	dropped := max(0, bits.Len64(uint64(wait))-1-waitDigits)
	bin := &w.bins[dropped<<waitDigits+int(wait>>dropped)]
	bin.requests++
	bin.longest = max(bin.longest, wait)
	w.requests++
	w.seconds += float64(wait) / float64(time.Second)
}

// Latency returns the mean and the quantiles, all 0 without requests.
func (w *Waits) Latency() Latency {
	return Latency{
		Mean: units.Seconds(w.seconds / float64(max(w.requests, 1))),
		P50:  w.quantile(0.5), P90: w.quantile(0.9), P99: w.quantile(0.99), P999: w.quantile(0.999), Max: w.quantile(1),
	}
}

func (w *Waits) quantile(q float64) units.Seconds {
	rank := int64(math.Ceil(q * float64(w.requests)))
	for i := range w.bins {
		if rank -= w.bins[i].requests; rank <= 0 {
			return units.Seconds(w.bins[i].longest.Seconds())
		}
	}
	return 0
}
