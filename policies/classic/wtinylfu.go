package classic

import (
	"context"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var wtinylfuSpec = spec.Policy{
	Name: "wtinylfu", Aliases: []string{"tinylfu", "w-tinylfu"}, Family: spec.Classic,
	Summary: "A small LRU window, whose overflow enters the main cache only if more frequent than its victim",
	Source:  "Einziger, Friedman and Manes, ACM ToS 2017",
	Params: []spec.Param{
		{Name: "window-size", Default: "0.01", Doc: "the window's share of the cache", Check: spec.Number(0, 1)},
	},
	BytesPerObject: nodeBytes, BytesPerResident: 2*logBytes + 16,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		windowQuota := min(s.Capacity, max(1, part(s.Capacity, s.Args.Float("window-size"))))
		mainQuota := s.Capacity - windowQuota
		return &wtinylfu{
			lists: lists.New(protected), sketch: newSketch(0),
			windowQuota: windowQuota, mainQuota: mainQuota, protectedQuota: part(mainQuota, 0.8),
		}, nil
	},
}

// The window, and the two segments of the main area.
const (
	window lists.List = iota + 1
	probation
	protected
)

// samplePerObject is how many requests the sketch counts between halvings, for each object that fits.
const samplePerObject = 10

type wtinylfu struct {
	windowQuota, mainQuota, protectedQuota units.Bytes

	lists  lists.Set
	sketch sketch
	// tally counts requests, and is halved with the sketch.
	tally int64
}

func (c *wtinylfu) Grow(objects int) { c.lists.Grow(objects) }

func (c *wtinylfu) Prefetch(objects []trace.ObjectID) {
	c.lists.Prefetch(objects)
	c.sketch.prefetch(objects)
}

func (c *wtinylfu) Holds(id trace.ObjectID) bool { return c.lists.Of(id) != lists.None }

func (c *wtinylfu) Used() units.Bytes { return c.lists.Bytes(window) + c.mainBytes() }

func (c *wtinylfu) mainBytes() units.Bytes {
	return c.lists.Bytes(probation) + c.lists.Bytes(protected)
}

func (c *wtinylfu) residents() int {
	return c.lists.Len(window) + c.lists.Len(probation) + c.lists.Len(protected)
}

func (c *wtinylfu) Lookup(r *replay.Request) bool {
	c.count(r.Object)
	switch l := &c.lists; l.Of(r.Object) {
	case lists.None:
		return false
	case window:
		l.Move(window, r.Object)
	default:
		l.Move(protected, r.Object)
		for l.Bytes(protected) > c.protectedQuota {
			l.Move(probation, l.Oldest(protected))
		}
	}
	return true
}

// count adds a request to the sketch, and ages it at the end of a sample. The
// objects that fit are taken to be the capacity over the residents' mean size.
func (c *wtinylfu) count(id trace.ObjectID) {
	c.sketch.add(id)
	c.tally++
	if used := float64(c.Used()); used > 0 &&
		float64(c.tally)*used >= samplePerObject*float64(c.residents())*float64(c.windowQuota+c.mainQuota) {
		c.sketch.halve()
		c.tally /= 2
	}
}

func (c *wtinylfu) Admit(r *replay.Request) {
	l := &c.lists
	if r.Size > c.windowQuota {
		c.offer(r.Object, r.Size)
	} else {
		for l.Bytes(window) > c.windowQuota-r.Size {
			candidate := l.Oldest(window)
			l.Remove(candidate)
			c.offer(candidate, l.Size(candidate))
		}
		l.Append(window, r.Object, r.Size)
	}
	if c.residents() > c.sketch.objects() {
		c.widenSketch()
	}
}

// offer puts a candidate on probation if it is more frequent than each object that must go for it.
func (c *wtinylfu) offer(candidate trace.ObjectID, size units.Bytes) {
	if size > c.mainQuota {
		return
	}
	l := &c.lists
	for c.mainBytes() > c.mainQuota-size {
		from := probation
		if l.Len(probation) == 0 {
			from = protected
		}
		victim := l.Oldest(from)
		if c.sketch.estimate(candidate) <= c.sketch.estimate(victim) {
			return
		}
		l.Remove(victim)
	}
	l.Append(probation, candidate, size)
}

// widenSketch moves the residents' counts to a sketch that suits their number.
// So the sketch follows what is cached, and not a capacity that may never fill.
func (c *wtinylfu) widenSketch() {
	wider := newSketch(c.residents())
	for list := window; list <= protected; list++ {
		for id := range c.lists.All(list) {
			wider.raise(id, c.sketch.estimate(id))
		}
	}
	c.sketch = wider
}

func (c *wtinylfu) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.lists.Remove(id)
	}
}

// Describe counts the sketch at its least width.
func (c *wtinylfu) Describe() replay.Description {
	return metadata(keyBytes + 2*linkBytes + flagBytes + blockBytes/objectsPerBlock)
}
