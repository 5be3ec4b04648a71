package classes

import (
	"iter"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Gap is the time that followed a request of some class.
type Gap struct {
	Class Class
	// Start is the instant of that request.
	Start, Length Ticks
}

// Tracker gives each request its class, at 16 bytes an object. The zero value
// is ready for [Tracker.Grow].
type Tracker struct{ objects []tracked }

type tracked struct {
	last  Ticks
	past  Past
	class Class
}

// Grow makes room for the ids below objects.
func (t *Tracker) Grow(objects int) { t.objects = dense.Grow(t.objects, objects) }

// Prefetch starts loading the state of objects that are about to be observed.
func (t *Tracker) Prefetch(objects []trace.ObjectID) { dense.Prefetch(t.objects, objects) }

// Observe records a request at an instant that never falls. It returns the
// request's class and, if the object was seen before, the gap that it ends.
func (t *Tracker) Observe(id trace.ObjectID, now Ticks, size units.Bytes) (class Class, ended Gap, seen bool) {
	o := &t.objects[id]
	ended, seen = Gap{o.class, o.last, now - o.last}, o.past.Seen()
	o.past = o.past.After(ended.Length)
	o.last, o.class = now, o.past.Class(size)
	return o.class, ended, seen
}

// Open yields, for each object seen, the gap from its last request until now.
// Such a gap is censored: it lasts at least that long.
func (t *Tracker) Open(now Ticks) iter.Seq2[trace.ObjectID, Gap] {
	return func(yield func(trace.ObjectID, Gap) bool) {
		for id, o := range t.objects {
			if o.past.Seen() && !yield(trace.ObjectID(id), Gap{o.class, o.last, now - o.last}) {
				return
			}
		}
	}
}
