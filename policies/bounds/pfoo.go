// Package bounds says how well any cache could do on a trace. Each bound states
// which policies and which costs it holds for.
package bounds

import (
	"context"
	"math/big"
	"slices"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// PFOOL returns for each capacity the PFOO-L bound of Berger, Beckmann and
// Harchol-Balter (SIGMETRICS 2018): a number of misses that no policy can go
// below. It counts the requests at positions from on; earlier rows are warm-up.
//
// N requests offer N × capacity of space-time. A hit costs the object's size
// times the requests since its last row, and the bound buys the cheapest hits.
// As a cached copy keeps its size, that size is the smallest seen since the
// object was last reloaded, written or deleted.
//
// It holds for policies that keep whole objects within a hard capacity, without
// fetch delays. It bounds requests, not bytes or any other cost, and can be loose.
//
// open must yield the same trace at each call, usually two. Memory grows with
// the objects, at 16 bytes each, and not with the requests.
func PFOOL(ctx context.Context, open func() trace.Stream, from int64, capacities []units.Bytes) ([]int64, error) {
	sorted := slices.Compact(slices.Sorted(slices.Values(capacities)))
	if len(sorted) == 0 {
		return nil, nil
	}
	if sorted[0] < 0 {
		return nil, usage.Errorf("a capacity of %d has no bound: it must be 0 or more", sorted[0])
	}
	// The first pass files each hit under the least capacity that its object fits.
	coarse := make([]histogram, len(sorted))
	requests, err := eachPossibleHit(ctx, open(), from, func(size units.Bytes, cost uint128) {
		if size <= sorted[0] {
			coarse[0].add(cost.magnitude(), cost)
		} else if i, _ := slices.BinarySearch(sorted, size); i < len(sorted) {
			coarse[i].add(cost.magnitude(), cost)
		}
	})
	if err != nil {
		return nil, err
	}
	buyers := make([]buyer, len(sorted))
	var fitting histogram
	var undecided []*buyer
	for i, capacity := range sorted {
		fitting.merge(coarse[i])
		buyers[i] = buyer{capacity: capacity, budget: product(uint64(requests), uint64(capacity))}
		if !buyers[i].buy(fitting) {
			undecided = append(undecided, &buyers[i])
		}
	}
	// Each further pass looks closer at the costs at which a budget runs out.
	for len(undecided) > 0 {
		if _, err := eachPossibleHit(ctx, open(), from, func(size units.Bytes, cost uint128) {
			for _, b := range undecided {
				b.consider(size, cost)
			}
		}); err != nil {
			return nil, err
		}
		undecided = slices.DeleteFunc(undecided, func(b *buyer) bool { return b.buy(b.offers) })
	}
	misses := make([]int64, len(capacities))
	for i, capacity := range capacities {
		at, _ := slices.BinarySearch(sorted, capacity)
		misses[i] = requests - buyers[at].hits
	}
	return misses, nil
}

// copyState is the copy of an object that a cache could hold.
type copyState struct {
	smallest units.Bytes
	// since is 1 more than the scored requests up to the object's last row, or 0 if there is no copy.
	since int64
}

// eachPossibleHit visits every scored request that some cache could serve, and returns the number of scored requests.
func eachPossibleHit(ctx context.Context, s trace.Stream, from int64, visit func(size units.Bytes, cost uint128)) (requests int64, err error) {
	const stride = 32
	var copies []copyState
	err = trace.Each(ctx, s, func(b *trace.Batch) error {
		copies = dense.Grow(copies, b.Objects)
		for i, id := range b.Object {
			if i%stride == 0 && i+2*stride <= b.Len() {
				dense.Prefetch(copies, b.Object[i+stride:i+2*stride])
			}
			op, c, size := b.OpAt(i), &copies[id], b.Size[i]
			scored := op.IsRequest() && b.First+int64(i) >= from
			if scored {
				requests++
			}
			if op == trace.Read && c.since != 0 {
				if scored {
					visit(c.smallest, product(uint64(c.smallest), uint64(requests+1-c.since)))
				}
				size = min(size, c.smallest)
			}
			if *c = (copyState{size, requests + 1}); op == trace.Delete {
				c.since = 0
			}
		}
		return nil
	})
	dense.Release(copies)
	return requests, err
}

// fineBits is the log₂ of the buckets that a later pass splits a range of costs into.
const fineBits = 12

// buyer spends one capacity's space-time on hits, cheapest first.
type buyer struct {
	capacity units.Bytes
	budget   uint128
	hits     int64
	// The hits that cost from low to low+span are undecided. offers has them in buckets 2^shift wide.
	low, span uint128
	shift     int
	offers    histogram
}

func (b *buyer) consider(size units.Bytes, cost uint128) {
	// A cost below low wraps around to far above span.
	if above := cost.minus(b.low); !b.span.less(above) && size <= b.capacity {
		b.offers.add(int(above.shifted(b.shift)), cost)
	}
}

// buy takes whole buckets while the budget lasts. It reports whether that settles
// the number of hits; if not, the next pass must split the bucket that was too dear.
func (b *buyer) buy(offers histogram) (settled bool) {
	for _, offer := range offers {
		if !b.budget.less(offer.sum) {
			b.budget = b.budget.minus(offer.sum)
			b.hits += offer.count
			continue
		}
		// Hits that cost 0 have a bucket of their own, so these divisors are above 0.
		atLeast := new(big.Int).Quo(b.budget.big(), offer.most.big())
		if atMost := new(big.Int).Quo(b.budget.big(), offer.least.big()); atLeast.Cmp(atMost) == 0 {
			b.hits += atLeast.Int64()
			return true
		}
		b.low, b.span, b.offers = offer.least, offer.most.minus(offer.least), nil
		b.shift = max(b.span.length()-fineBits, 0)
		return false
	}
	return true
}
