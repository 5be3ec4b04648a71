package policytest

import (
	"fmt"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// watcher stands between the engine and a policy. It hides the policy's fast
// paths, records its hits, and notes the first answer that no cache could give.
type watcher struct {
	replay.Policy
	pattern []byte
	offered []units.Bytes // for each object: its size if it may be cached, else 0
	sum     units.Bytes   // of offered
	clock   time.Duration
	fault   error
}

func watch(p replay.Policy) *watcher { return &watcher{Policy: p} }

// policy returns the watcher as the engine should see it.
func (w *watcher) policy() replay.Policy {
	if partial, ok := w.Policy.(replay.Partial); ok {
		return struct {
			*watcher
			replay.Partial
		}{w, partial}
	}
	return w
}

// fail keeps the first fault.
func (w *watcher) fail(format string, args ...any) {
	if w.fault == nil {
		w.fault = fmt.Errorf("after %d requests: %s", len(w.pattern), fmt.Sprintf(format, args...))
	}
}

func (w *watcher) offer(id trace.ObjectID, size units.Bytes) {
	w.sum += size - w.offered[id]
	w.offered[id] = size
}

func (w *watcher) Grow(objects int) {
	w.offered = append(w.offered, make([]units.Bytes, objects-len(w.offered))...)
	w.Policy.Grow(objects)
}

func (w *watcher) Lookup(r *replay.Request) bool {
	asked, held := *r, w.Holds(r.Object)
	hit := w.Policy.Lookup(r)
	w.clock = r.Time
	if hit != held {
		w.fail("object %d: Holds says %t and Lookup %t", r.Object, held, hit)
	}
	if *r != asked {
		w.fail("Lookup changed the request")
	}
	if hit && w.offered[r.Object] == 0 {
		w.fail("object %d hits, but was not admitted since it last missed or was removed", r.Object)
	}
	if _, partial := w.Policy.(replay.Partial); !hit && !partial {
		w.offer(r.Object, 0)
	}
	if hit {
		w.pattern = append(w.pattern, 'H')
	} else {
		w.pattern = append(w.pattern, 'm')
	}
	return hit
}

func (w *watcher) Admit(r *replay.Request) {
	w.offer(r.Object, max(r.Size, w.offered[r.Object]))
	w.Policy.Admit(r)
}

func (w *watcher) Remove(id trace.ObjectID) {
	w.offer(id, 0)
	w.Policy.Remove(id)
}

func (w *watcher) Used() units.Bytes {
	used := w.Policy.Used()
	if used < 0 || used > w.sum {
		w.fail("Used is %d, and the objects that may be cached total %d", used, w.sum)
	}
	return used
}

func (w *watcher) Expire(now time.Duration) (time.Duration, bool) {
	expirer, ok := w.Policy.(replay.Expirer)
	if !ok {
		return 0, false
	}
	at, ended := expirer.Expire(now)
	if ended && (at > now || at < w.clock) {
		w.fail("a timer ended at %v, outside %v to %v", at, w.clock, now)
	}
	return at, ended
}

func (w *watcher) Describe() replay.Description {
	if describer, ok := w.Policy.(replay.Describer); ok {
		return describer.Describe()
	}
	return replay.Description{}
}
