package classic

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/policies/internal/priority"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var lfuSpec = spec.Policy{
	Name: "lfu", Family: spec.Classic,
	Summary:        "Evicts the object with the fewest requests since it was admitted",
	Source:         "Breslau, Cao, Fan, Phillips and Shenker, INFOCOM 1999",
	BytesPerObject: rankBytes, BytesPerResident: heapBytes,
	New: newByFrequency(func(_, f float64, _ units.Bytes) float64 { return f }),
}

// byFrequency evicts the lowest key and, among equal keys, the object requested
// least recently. It is LFU, LFUDA or GDSF by its choice of key.
type byFrequency struct {
	capacity units.Bytes
	key      frequencyKey
	// queue keeps each object's f.
	queue priority.Queue[frequency]
	// inflation is the papers' L: the last victim's key.
	inflation float64
	now       int64
}

// frequencyKey ranks an object that has had f requests since it was admitted with this size.
type frequencyKey func(inflation, f float64, size units.Bytes) float64

// frequency counts requests.
type frequency uint32

// raise counts one more, short of wrapping around, and returns the count.
func (f *frequency) raise() float64 {
	*f = min(*f, math.MaxUint32-1) + 1
	return float64(*f)
}

func newByFrequency(key frequencyKey) func(context.Context, spec.Setup) (replay.Policy, error) {
	return func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &byFrequency{capacity: s.Capacity, key: key}, nil
	}
}

func (c *byFrequency) Grow(objects int) { c.queue.Grow(objects) }

func (c *byFrequency) Prefetch(objects []trace.ObjectID) { c.queue.Prefetch(objects) }

func (c *byFrequency) Holds(id trace.ObjectID) bool { return c.queue.Has(id) }

func (c *byFrequency) Used() units.Bytes { return c.queue.Used() }

func (c *byFrequency) Lookup(r *replay.Request) bool {
	id := r.Object
	if !c.queue.Has(id) {
		return false
	}
	c.now++
	c.queue.Update(id, c.key(c.inflation, c.queue.Value(id).raise(), c.queue.Size(id)), c.now)
	return true
}

func (c *byFrequency) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	for c.Used() > c.capacity-r.Size {
		c.inflation = c.queue.Pop().Key
	}
	c.now++
	*c.queue.Value(r.Object) = 1
	c.queue.Push(r.Object, r.Size, c.key(c.inflation, 1, r.Size), c.now)
}

func (c *byFrequency) Remove(id trace.ObjectID) { c.queue.Remove(id) }

// Describe counts a place in a heap, and a count, a rank and a time of last request.
func (c *byFrequency) Describe() replay.Description {
	return metadata(keyBytes + linkBytes + 3*numberBytes)
}
