// Package stack finds what LRU costs at any number of sizes in one pass, by the
// stack distances of Mattson, Gecsei, Slutz and Traiger (1970), measured in bytes.
package stack

import (
	"context"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// BytesPerObject is the most memory that [Measure] takes for each object of the trace.
const BytesPerObject = 36

// Profile is what LRU costs at rising capacities.
type Profile struct {
	// Charges has an entry for each capacity.
	Charges []replay.Charges
	// Largest is the largest object. The entries for smaller capacities are
	// wrong: it flushes the stack, where a cache would refuse it.
	Largest units.Bytes
	// Resized is set if a read changed an object's size. The stack takes the new
	// size, and a cache that hits keeps the old, so all entries are estimates.
	// If not, each from Largest up equals a replay.
	Resized bool
}

// Measure reads s to its end. The capacities rise, and warmup is no share.
func Measure(ctx context.Context, s trace.Stream, capacities []units.Bytes, warmup units.Span, costs *replay.CostModel) (*Profile, error) {
	const stride = 16
	var profile Profile
	var l log
	defer l.release()
	// hitFrom[i] has the requests that hit at capacities[i] and at none below. The last has those that never do.
	hitFrom := make([]replay.Bill, len(capacities)+1)
	boundary := trace.NewBoundary(warmup)
	err := trace.Each(ctx, s, func(b *trace.Batch) error {
		if err := l.grow(b.Objects); err != nil {
			return err
		}
		scoredFrom := boundary.Before(b)
		for i, id := range b.Object {
			if i%stride == 0 && i+3*stride <= b.Len() {
				l.prefetch(b.Object[i+stride:i+2*stride], b.Object[i+2*stride:i+3*stride])
			}
			op := b.OpAt(i)
			depth, held := profile.serve(&l, op, id, b.Size[i])
			if i >= scoredFrom && op.IsRequest() {
				from := len(capacities)
				if held {
					from = firstAtLeast(capacities, depth)
				}
				hitFrom[from].Add(costs, b, i, 0)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i := range slices.Backward(capacities) {
		hitFrom[i].Merge(&hitFrom[i+1])
	}
	for i := range capacities {
		profile.Charges = append(profile.Charges, hitFrom[i+1].Charges(costs, &hitFrom[0]))
	}
	return &profile, nil
}

// serve applies a row to the stack. If some cache would hit, depth is the least capacity that does.
func (p *Profile) serve(l *log, op trace.Op, id trace.ObjectID, size units.Bytes) (depth units.Bytes, held bool) {
	if op != trace.Read {
		l.remove(id)
	}
	if op == trace.Delete {
		return 0, false
	}
	depth, heldSize, held := l.find(id)
	switch {
	case !held:
		l.push(id, size)
	case heldSize == 0: // every cache keeps an empty object, whatever size it shows later
		return 0, true
	case size == heldSize || size == 0:
		p.Resized = p.Resized || size == 0
		l.raise(id)
	default:
		p.Resized = true
		l.remove(id)
		l.push(id, size)
	}
	p.Largest = max(p.Largest, size)
	return depth, held
}

// firstAtLeast is a binary search without branches on the values, which no processor could predict.
func firstAtLeast(rising []units.Bytes, value units.Bytes) (at int) {
	for n := len(rising); n > 0; n /= 2 {
		at += ((n + 1) / 2) & int((rising[at+n/2]-value)>>63)
	}
	return at
}
