package generate

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/cachecost/cachecost/trace/dense"
)

// renewals merges one renewal process for each object, through a heap of their
// next requests. It keeps 16 bytes for an object.
type renewals struct {
	heap []due
	laws []sampler
	// lawOf indexes laws by rank − 1. It is empty if all objects follow laws[0].
	lawOf []uint32
}

// due is an object's next request.
type due struct {
	at      time.Duration
	rank    uint32
	meanGap float32 // nanoseconds
}

// fanOut children fill one cache line.
const fanOut = 4

func newRenewals(w *Workload, random *rand.Rand) *renewals {
	r := &renewals{laws: []sampler{w.Gaps.sampler(random)}}
	n, rate := w.Objects, zipfRates(w)
	if len(w.Catalog) > 0 {
		n, rate = len(w.Catalog), func(i int) float64 { return w.Catalog[i].Rate }
		r.indexLaws(w.Catalog, random)
	}
	// The root comes last in its line, so that each set of children starts one.
	r.heap = dense.Make[due](n + fanOut - 1)[fanOut-1:]
	for i := range r.heap {
		rank, meanGap := uint32(i+1), min(float64(time.Second)/math.Abs(rate(i)), math.MaxFloat32)
		r.heap[i] = due{at: later(0, r.law(rank).wait()*meanGap), rank: rank, meanGap: float32(meanGap)}
	}
	for i := (n - 1) / fanOut; i >= 0; i-- {
		r.sink(i, r.heap[i])
	}
	return r
}

// zipfRates returns the requests a second of each object, by rank − 1.
func zipfRates(w *Workload) func(i int) float64 {
	weight := func(i int) float64 { return math.Pow(float64(i+1), -w.Zipf) }
	sum := 0.0
	for i := w.Objects - 1; i >= 0; i-- {
		sum += weight(i)
	}
	scale := w.totalRate() / sum
	return func(i int) float64 { return scale * weight(i) }
}

func (r *renewals) indexLaws(catalog []Object, random *rand.Rand) {
	index := map[*Gaps]uint32{nil: 0}
	r.lawOf = make([]uint32, len(catalog))
	for i, object := range catalog {
		if _, known := index[object.Gaps]; !known {
			index[object.Gaps] = uint32(len(r.laws))
			r.laws = append(r.laws, object.Gaps.sampler(random))
		}
		r.lawOf[i] = index[object.Gaps]
	}
}

func (r *renewals) law(rank uint32) *sampler {
	if len(r.lawOf) == 0 {
		return &r.laws[0]
	}
	return &r.laws[r.lawOf[rank-1]]
}

func (r *renewals) next() (time.Duration, uint32) {
	first := r.heap[0]
	again := first
	again.at = later(first.at, r.law(first.rank).gap()*float64(first.meanGap))
	r.sink(0, again)
	return first.at, first.rank
}

// sink puts d at position i or below, where the heap's order holds.
func (r *renewals) sink(i int, d due) {
	heap := r.heap
	for {
		first := fanOut*i + 1
		if first >= len(heap) {
			break
		}
		least, at := first, heap[first].at
		for child := first + 1; child < min(first+fanOut, len(heap)); child++ {
			if t := heap[child].at; t < at {
				least, at = child, t
			}
		}
		if at >= d.at {
			break
		}
		heap[i], i = heap[least], least
	}
	heap[i] = d
}
