package ttl

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/fit/soft"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// classFiles is the training share as Soft-TTL's model sees it. Most objects
// are seen too rarely to have a law of their own, so each class of requests
// stands for as many like files as were waiting in it on average. Its slots
// are the classes' bins of age, and end with the training share.
type classFiles struct {
	// tick is the unit of every age and rate here. 0 means one request.
	tick    time.Duration
	grid    soft.Grid
	files   []soft.File // by class
	hazards *[classes.Total]*classes.Curve

	rows, gaps int64
	// modelled is the share of the requests that the files stand for. The others
	// have size 0 or exceed the cache, and empty is the share that repeats at size 0.
	modelled, empty float64
}

// classPlacer gives each request its class. Classes count gaps in requests.
type classPlacer struct {
	tracker  classes.Tracker
	requests classes.Ticks
	tick     time.Duration
}

func (p *classPlacer) Grow(objects int) { p.tracker.Grow(objects) }

func (p *classPlacer) Place(id trace.ObjectID, _ time.Duration, size units.Bytes) int {
	p.requests++
	class, _, _ := p.tracker.Observe(id, p.requests, size)
	return int(class)
}

func (p *classPlacer) Duration(age units.Seconds) time.Duration {
	return units.FromSeconds(float64(age) * p.tick.Seconds())
}

// learnClassFiles measures ages on the trace's clock if byTime is set, and else in requests.
func learnClassFiles(ctx context.Context, s spec.Setup, byTime bool) (*classFiles, error) {
	return spec.Learn(s.History, fmt.Sprint("class files ", int64(s.Capacity), byTime), func() (*classFiles, error) {
		c := &classCounter{capacity: s.Capacity}
		if byTime {
			seen, err := takeCensus(ctx, s)
			if err != nil {
				return nil, err
			}
			if seen.span == 0 {
				return nil, spec.CannotRun("no time passes in the training share, so it cannot choose timers: raise --train, or use a hard capacity")
			}
			c.tick = max(1, seen.span/time.Duration(max(1, seen.rows-1)))
		}
		if err := trace.Each(ctx, s.History.Stream(), c.count); err != nil {
			return nil, err
		}
		return c.finish(), nil
	})
}

type classCounter struct {
	classFiles
	capacity units.Bytes
	placer   classPlacer
	tally    classes.Tally
	waiting  []waitingGap
	now      classes.Ticks

	requests, bytes [classes.Total]float64
	all, emptyHits  float64
}

// waitingGap is the gap that an object's last request began.
type waitingGap struct {
	start       classes.Ticks
	class       classes.Class
	open, empty bool
}

func (c *classCounter) count(b *trace.Batch) error {
	c.placer.Grow(b.Objects)
	c.waiting = dense.Grow(c.waiting, b.Objects)
	c.rows += int64(b.Len())
	for i, id := range b.Object {
		op, size, w := b.OpAt(i), b.Size[i], &c.waiting[id]
		if op.IsRequest() {
			c.all++
			if op == trace.Read && w.empty { // the engine serves it
				c.emptyHits++
				continue
			}
		}
		if c.now = c.placer.requests + 1; c.tick > 0 {
			c.now = classes.Ticks(b.Time[i] / c.tick)
		}
		if gap := (classes.Gap{Class: w.class, Length: c.now - w.start}); w.open && op == trace.Read {
			c.tally.Ended(gap)
			c.gaps++
		} else if w.open {
			c.tally.Open(gap)
		}
		*w = waitingGap{empty: size == 0 && op != trace.Delete}
		if !op.IsRequest() {
			continue
		}
		if class := c.placer.Place(id, 0, size); size > 0 && size <= c.capacity {
			*w = waitingGap{start: c.now, class: classes.Class(class), open: true}
			c.requests[class]++
			c.bytes[class] += float64(size)
		}
	}
	return nil
}

func (c *classCounter) finish() *classFiles {
	for _, w := range c.waiting {
		if w.open {
			c.tally.Open(classes.Gap{Class: w.class, Length: c.now - w.start})
		}
	}
	for bin := range min(classes.Bin(c.now)+2, classes.Bins) {
		c.grid = append(c.grid, float64(classes.Edge(bin)))
	}
	c.hazards = c.tally.Hazards()
	var requests, bytes [classes.SizeSteps]float64
	for class := range classes.Class(classes.Total) {
		requests[class.Fields().Size] += c.requests[class]
		bytes[class.Fields().Size] += c.bytes[class]
		c.modelled += c.requests[class] / max(1, c.all)
	}
	for class := range classes.Class(classes.Total) {
		step := class.Fields().Size
		size := math.Ldexp(512, 2*step)
		if c.requests[class] > 0 {
			size = c.bytes[class] / c.requests[class]
		} else if requests[step] > 0 {
			size = bytes[step] / requests[step]
		}
		c.files = append(c.files, c.file(class, size))
	}
	c.empty = c.emptyHits / max(1, c.all)
	return new(c.classFiles)
}

// file takes the time spent in each slot from the counts, and its requests from the smoothed hazard.
func (c *classCounter) file(class classes.Class, size float64) soft.File {
	// A sliver of a request gives a schedule to the classes and ages that training did not reach.
	const sliver = 1e-6
	hazard, evidence := c.hazards[class], c.tally.Evidence(class)
	requests, span := c.requests[class]+sliver, float64(c.now+1)
	slots := make([]soft.Slot, len(c.grid)-1)
	alive, waited := 1.0, 0.0
	for k := range slots {
		ends := -math.Expm1(-hazard[k] * (c.grid[k+1] - c.grid[k]))
		// Only the requests before span − age can be seen to reach an age.
		visible := max(0.25, 1-(c.grid[k]+c.grid[k+1])/2/span)
		ticks := (evidence.Ticks[k]/visible + sliver*alive*ends/hazard[k]) / requests
		slots[k] = soft.Slot{Requests: ticks * hazard[k], Seconds: ticks}
		alive, waited = alive*(1-ends), waited+ticks
	}
	return soft.File{Copies: requests * waited / span, Rate: 1 / waited, Size: size, Slots: slots}
}
