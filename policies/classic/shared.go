package classic

import (
	"fmt"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// What a real cache would spend on each piece of bookkeeping. An object's size
// and the index from keys to entries are left out, as every policy needs them.
const (
	keyBytes    = 8
	linkBytes   = 8
	numberBytes = 8 // a count, a time or a rank
	flagBytes   = 1 // a few bits
	ghostBytes  = keyBytes + 2*linkBytes
)

// What a lane spends, with the room that each structure keeps to grow.
const (
	ringBytes = 24 // for each entry of a ring.Queue
	nodeBytes = 16 // for each object of the trace, in a lists.Set
	logBytes  = 32 // for each entry of a lists.Set
	rankBytes = 32 // for each object of the trace, in a priority.Queue
	heapBytes = 96 // for each entry of a priority.Queue
)

// metadata describes a policy that keeps so many bytes for each cached object.
func metadata(each float64) replay.Description { return replay.Description{MetadataPerObject: &each} }

// metadataWith describes one that also keeps other bytes, which the residents share.
func metadataWith(each float64, residents, other int) replay.Description {
	if residents == 0 {
		return replay.Description{}
	}
	return metadata(each + float64(other)/float64(residents))
}

// part returns a multiple of the capacity, rounded down.
func part(capacity units.Bytes, ratio float64) units.Bytes {
	product := float64(capacity) * ratio
	switch {
	case ratio <= 1 && product >= float64(capacity):
		return capacity
	case product >= float64(units.MaxBytes):
		return units.MaxBytes
	}
	return units.Bytes(product)
}

// sizeLimit is the largest object that a policy takes, where that is less than the capacity.
type sizeLimit struct {
	bytes   units.Bytes
	refused int64
}

func (l *sizeLimit) refuses(size units.Bytes) bool {
	if size <= l.bytes {
		return false
	}
	l.refused++
	return true
}

// notes explains the misses that the limit caused, which can be most of them in a small cache.
func (l *sizeLimit) notes(queue string) []string {
	if l.refused == 0 {
		return nil
	}
	return []string{fmt.Sprintf("Misses not stored, as too large for %s (size %s): %s.", queue, units.Count(l.bytes), units.Count(l.refused))}
}

// queues is the part that the policies made of one lists.Set have in common.
type queues struct{ lists lists.Set }

func (c *queues) Grow(objects int) { c.lists.Grow(objects) }

func (c *queues) Prefetch(objects []trace.ObjectID) { c.lists.Prefetch(objects) }

// prefetchBits starts loading the bits of up to three strides of ids.
func prefetchBits(set dense.Bits[trace.ObjectID], ids []trace.ObjectID) {
	var words [3 * stride.Length]trace.ObjectID
	ids = ids[:min(len(ids), len(words))]
	for i, id := range ids {
		words[i] = id / 64
	}
	dense.Prefetch(set, words[:len(ids)])
}

// unless returns size, or 0 if skip is set, without a branch. No processor can
// predict whether a request hits, so the fastest loops take the same steps for both.
func unless(skip bool, size units.Bytes) units.Bytes {
	var one units.Bytes
	if skip {
		one = 1
	}
	return size & (one - 1)
}
