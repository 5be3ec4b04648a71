package replay

import (
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Delay is how long a miss takes to fetch. The object is offered to the cache
// when it arrives, and requests for it meanwhile are delayed hits. The zero
// Delay is none.
type Delay struct {
	Fixed time.Duration
	// FromTrace takes each request's [CostTime] instead.
	FromTrace bool
}

// IsZero reports whether fetches take no time.
func (d Delay) IsZero() bool { return d == Delay{} }

// MarshalText implements [encoding.TextMarshaler].
func (d Delay) MarshalText() ([]byte, error) {
	if d.FromTrace {
		return []byte("trace"), nil
	}
	return []byte(d.Fixed.String()), nil
}

// UnmarshalText reads a duration such as 50ms, or the word trace.
func (d *Delay) UnmarshalText(text []byte) error {
	fixed, err := units.ParseDuration(string(text))
	if string(text) != "trace" && (err != nil || fixed == units.Forever) {
		return usage.Errorf("%.40q is not a delay: write a duration such as 50ms, or trace for the logged times", text)
	}
	*d = Delay{Fixed: fixed, FromTrace: err != nil}
	return nil
}

// Delayed is what fetch delays add to a result.
type Delayed struct {
	// Hits counts the requests that joined a fetch under way. They are neither
	// hits nor misses, and are charged no cost.
	Hits    int64   `json:"hits"`
	Latency Latency `json:"latency"`
}

// fetches holds a lane's fetches under way. They are few beside the objects,
// so each has a slot, and the wheel runs on slots.
type fetches struct {
	slotOf []trace.ObjectID // for each object: its slot plus one, or 0
	slots  []Request
	free   []trace.ObjectID
	wheel  *Wheel
}

// join returns how long a request must wait for a fetch under way, if there is one.
func (f *fetches) join(r *Request) (wait time.Duration, joined bool) {
	slot := f.slotOf[r.Object]
	if slot == 0 {
		return 0, false
	}
	f.slots[slot-1].Position, f.slots[slot-1].Next = r.Position, r.Next
	due, _ := f.wheel.Due(slot - 1)
	return due - r.Time, true
}

func (f *fetches) start(r *Request, delay time.Duration) {
	if len(f.free) == 0 {
		f.free = append(f.free, trace.ObjectID(len(f.slots)))
		f.slots = dense.Grow(f.slots, len(f.slots)+1)
		f.wheel.Grow(len(f.slots))
	}
	slot := f.free[len(f.free)-1]
	f.free = f.free[:len(f.free)-1]
	f.slots[slot], f.slotOf[r.Object] = *r, slot+1
	f.wheel.Set(slot, units.After(r.Time, delay))
}

// deliver offers the cache every object that arrives by now.
func (f *fetches) deliver(now time.Duration, cache *Cache) {
	for slot, at, ok := f.wheel.Pop(now); ok; slot, at, ok = f.wheel.Pop(now) {
		r := &f.slots[slot]
		r.Time = at
		cache.Advance(at)
		cache.Admit(r)
		f.drop(r.Object)
	}
}

// drop forgets the object's fetch, if it has one.
func (f *fetches) drop(id trace.ObjectID) {
	if slot := f.slotOf[id]; slot != 0 {
		f.wheel.Cancel(slot - 1)
		f.free, f.slotOf[id] = append(f.free, slot-1), 0
	}
}
