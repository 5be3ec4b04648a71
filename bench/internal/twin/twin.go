// Package twin makes a synthetic trace from the model of a private one.
//
// The twin has the same objects by number of requests and by size. Each
// object's gaps are drawn from those of objects about as popular, so the two
// traces have about the same reuse times, and so about the same LRU miss
// ratios. Objects are independent: scans, loops in a fixed order and links
// between objects are not kept, nor are writes or retrieval times.
package twin

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// BytesPerObject is about the memory that a twin takes for each object of its model.
const BytesPerObject = 96

// Stream is a twin. It is a [trace.Stream].
type Stream struct {
	model   *fit.Model
	bands   []band
	objects []object
	due     queue
	seed    uint64
	period  int // of the model's length, from 0

	requests int64
	summary  trace.Summary
	start    time.Duration
}

type object struct {
	random         rand.PCG
	size           units.Bytes
	stretch        float64 // of its gaps, to fit them into a period
	requests, left int64
	id             trace.ObjectID
	band           uint8
	named          bool
}

// band draws gaps, counted in requests.
type band struct{ upTo, means []float64 }

func (b *band) draw(random *rand.PCG) float64 {
	const spread = 0.14 // the width of a model's bins
	at, _ := slices.BinarySearch(b.upTo, uniform(random)*b.upTo[len(b.upTo)-1])
	return b.means[at] * (1 + spread*(uniform(random)-0.5))
}

func uniform(random *rand.PCG) float64 { return float64(random.Uint64()>>11) / (1 << 53) }

// New returns a twin with the given number of requests, or with the model's own
// if that is 0. A shorter twin is the start of the whole one. A longer one
// goes on with fresh gaps, and with new objects for those requested only once.
func New(ctx context.Context, m *fit.Model, requests int64, seed uint64) (*Stream, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if requests == 0 {
		requests = m.Trace.Requests
	}
	periods := math.Ceil(float64(requests) / float64(m.Trace.Requests))
	if requests < 0 || periods*float64(m.Span) >= units.Forever.Seconds() {
		return nil, usage.Errorf("cannot generate %d requests from this model: ask for 1 or more, and for less than 292 years of them", requests)
	}
	s := &Stream{model: m, seed: seed, requests: requests}
	s.summary = trace.Summary{Format: "generated", UnitSize: m.Trace.UnitSize}
	for _, b := range m.Rhythm.Bands {
		var made band
		total := 0.0
		for _, gaps := range b.Gaps {
			total += gaps.Count
			made.upTo, made.means = append(made.upTo, total), append(made.means, gaps.Mean)
		}
		s.bands = append(s.bands, made)
	}
	s.objects, s.due = make([]object, 0, m.Trace.Objects), make(queue, 0, m.Trace.Objects)
	for _, level := range m.Popularity.Levels {
		if err := s.addLevel(ctx, level); err != nil {
			return nil, err
		}
	}
	return s, s.beginPeriod(ctx)
}

// addLevel deals a level's requests out evenly.
func (s *Stream) addLevel(ctx context.Context, level fit.Level) error {
	each, extra, owed := level.Requests/level.Objects, level.Requests%level.Objects, int64(0)
	if each > math.MaxUint32 || level.Requests > level.Objects && len(s.bands) == 0 {
		return errors.New("the model's levels of popularity do not match its gaps: save it again with cachecost fit --save")
	}
	for _, cohort := range level.Cohorts {
		for range cohort.Objects {
			o := object{requests: each, size: units.Bytes(math.Round(min(cohort.Size, 1<<62)))}
			if owed += extra; owed >= level.Objects {
				o.requests, owed = each+1, owed-level.Objects
			}
			for int(o.band)+1 < min(len(s.bands), 255) && s.model.Rhythm.Bands[o.band+1].LeastRequests <= o.requests {
				o.band++
			}
			if s.objects = append(s.objects, o); ctx.Err() != nil {
				return context.Cause(ctx)
			}
		}
	}
	return nil
}

// beginPeriod draws each object's gaps once to learn their sum, and puts its first request where they fit.
func (s *Stream) beginPeriod(ctx context.Context) error {
	length := float64(s.model.Trace.Requests)
	seeds := rand.NewPCG(s.seed, uint64(s.period))
	for i := range s.objects {
		o := &s.objects[i]
		o.random.Seed(seeds.Uint64(), seeds.Uint64())
		ahead, span := o.random, 0.0
		for range o.requests - 1 {
			span += s.bands[o.band].draw(&ahead)
		}
		o.stretch, o.left, o.named = min(1, length/span), o.requests, o.named && o.requests > 1
		s.due = append(s.due, request{uniform(seeds) * max(0, length-span), i})
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	slices.SortFunc(s.due, func(a, b request) int { return cmp.Or(cmp.Compare(a.at, b.at), a.object-b.object) })
	return nil
}

// Read implements [trace.Stream].
func (s *Stream) Read(b *trace.Batch) error {
	const rows = 1 << 14
	sum := &s.summary
	if sum.Requests == s.requests {
		return io.EOF
	}
	b.Reset()
	b.First = sum.Requests
	var now time.Duration
	for b.Len() < rows && sum.Requests < s.requests {
		if len(s.due) == 0 {
			s.period++
			if err := s.beginPeriod(context.Background()); err != nil {
				return err
			}
		}
		o := &s.objects[s.due[0].object]
		if sum.Bytes > units.MaxBytes-o.size || sum.Objects == math.MaxUint32 {
			return errors.New("the twin has more bytes or objects than a trace can hold: ask for fewer requests")
		}
		if !o.named {
			o.id, o.named = trace.ObjectID(sum.Objects), true
			sum.Objects, sum.Footprint = sum.Objects+1, sum.Footprint+o.size
		}
		now = s.clock(s.due[0].at)
		b.Time, b.Object, b.Size = append(b.Time, now), append(b.Object, o.id), append(b.Size, o.size)
		sum.Requests, sum.Bytes = sum.Requests+1, sum.Bytes+o.size
		if o.left--; o.left > 0 {
			s.due[0].at += o.stretch * s.bands[o.band].draw(&o.random)
		} else {
			s.due[0], s.due = s.due[len(s.due)-1], s.due[:len(s.due)-1]
		}
		s.due.sinkFirst()
	}
	b.Objects = int(sum.Objects)
	if s.model.Trace.Timed() {
		sum.Duration = new(units.Seconds(now.Seconds()))
	}
	return nil
}

// clock returns the time at a place in the period, from the model's timeline and in its ticks.
func (s *Stream) clock(at float64) time.Duration {
	m := s.model
	tick := units.FromSeconds(m.Observed.Clock.Tick)
	if m.Observed.Clock.Counter {
		return time.Duration(s.summary.Requests) * tick
	}
	line := m.Rhythm.Timeline
	steps := min(at/float64(m.Trace.Requests), 1) * float64(len(line)-1)
	i := min(int(steps), len(line)-2)
	within := min(line[i]+units.Seconds(steps-float64(i))*(line[i+1]-line[i]), line[i+1], m.Span)
	now := (time.Duration(s.period)*units.FromSeconds(float64(m.Span)) + units.FromSeconds(float64(within))).Round(tick)
	if s.summary.Requests == 0 {
		s.start = now
	}
	return now - s.start
}

// Summary describes the requests yielded so far.
func (s *Stream) Summary() trace.Summary { return s.summary }

// request is an object's next one, at a place counted in requests from the start of the period.
type request struct {
	at     float64
	object int
}

// queue is a binary heap, the earliest request first.
type queue []request

func (q queue) sinkFirst() {
	for at, child := 0, 1; child < len(q); at, child = child, 2*child+1 {
		if child+1 < len(q) && q[child+1].at < q[child].at {
			child++
		}
		if q[at].at <= q[child].at {
			return
		}
		q[at], q[child] = q[child], q[at]
	}
}
