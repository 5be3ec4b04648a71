package fit

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// survey is the second pass over a trace: it sorts every gap into histograms.
type survey struct {
	*census
	objects  []followed
	position int64
	// invalidations counts the gaps that a change of the object cut off.
	invalidations int64

	classes [classes.Total]*classTally
	cohorts []cohortTally
	bands   [classes.Bins]*bandTally
	busiest []busyObject
	sizeLaw sizeTally

	timeline []units.Seconds
	// perNanosecond is the mean rate of requests, or 0 if the clock is too coarse to tell neighbours apart.
	perNanosecond float64
}

// followed is what a survey keeps for each object.
type followed struct {
	last     time.Duration
	position uint32 // wraps round, which can only misjudge a gap of over 2^32 requests
	past     classes.Past
	class    classes.Class
	cohort   uint16
	band     uint8
	busy     uint8 // index into busiest, plus one
	live     bool  // a gap is under way
}

type classTally struct {
	priceTally
	gaps histogram
}

type cohortTally struct {
	priceTally
	level, sizeBin int
	objects        int64
}

// bandTally is the objects whose requests are within half an octave.
type bandTally struct {
	objects, requests int64
	gaps              histogram
	reuse             histogram // a second for each request
}

type busyObject struct {
	id   int
	gaps *histogram
}

// priceTally sums up a [Price].
type priceTally struct {
	requests, timed, priced int64
	bytes, retrieval, cost  float64
}

func (t *priceTally) addLogged(b *trace.Batch, i int) {
	if len(b.Retrieval) > 0 && b.Retrieval[i] != trace.NoRetrieval {
		t.timed, t.retrieval = t.timed+1, t.retrieval+b.Retrieval[i].Seconds()
	}
	if len(b.Cost) > 0 {
		t.priced++
		t.cost += (b.Cost[i] - t.cost) / float64(t.priced) // a running mean cannot overflow
	}
}

func (t *priceTally) price(sizes int64) Price {
	p := Price{Size: t.bytes / float64(sizes)}
	if t.timed > 0 {
		p.Retrieval = new(units.Seconds(t.retrieval / float64(t.timed)))
	}
	if t.priced > 0 {
		p.Cost = new(t.cost)
	}
	return p
}

const (
	mostBusyObjects, busyRequests = 100, 100
	timelineSteps                 = 256
)

func newSurvey(c *census) *survey {
	s := &survey{census: c, objects: dense.Make[followed](len(c.counts))}
	if rate := float64(c.requests) / float64(c.last-c.first); rate*float64(c.tick) < 0.25 {
		s.perNanosecond = rate
	}
	cohortOf := new([binsInAll][classes.Bins]uint16) // plus one
	for id, count := range c.counts {
		if count == 0 {
			continue
		}
		size, band := c.sizes[id], classes.Bin(classes.Ticks(count))
		level, sizeBin := binOf(uint64(count)), classes.Bin(classes.Ticks(size))
		at := &cohortOf[level][sizeBin]
		if *at == 0 {
			s.cohorts = append(s.cohorts, cohortTally{level: level, sizeBin: sizeBin})
			*at = uint16(len(s.cohorts))
		}
		cohort := &s.cohorts[*at-1]
		cohort.objects, cohort.requests, cohort.bytes = cohort.objects+1, cohort.requests+int64(count), cohort.bytes+float64(size)
		if s.bands[band] == nil {
			s.bands[band] = new(bandTally)
		}
		s.bands[band].objects++
		s.bands[band].requests += int64(count)
		s.objects[id] = followed{cohort: *at - 1, band: uint8(band)}
		s.sizeLaw.add(size)
		if count >= busyRequests {
			s.busiest = append(s.busiest, busyObject{id: id})
		}
	}
	slices.SortStableFunc(s.busiest, func(a, b busyObject) int { return cmp.Compare(c.counts[b.id], c.counts[a.id]) })
	s.busiest = s.busiest[:min(len(s.busiest), mostBusyObjects)]
	for i := range s.busiest {
		s.busiest[i].gaps = new(histogram)
		s.objects[s.busiest[i].id].busy = uint8(i + 1)
	}
	return s
}

var errPassesDiffer = errors.New("the trace changed between two passes of the fit")

func (s *survey) visit(b *trace.Batch) error {
	if b.Objects > len(s.objects) {
		return errPassesDiffer
	}
	logged := len(b.Retrieval)+len(b.Cost) > 0
	for i, id := range b.Object {
		if i%lookAhead == 0 {
			dense.Prefetch(s.objects, b.Object[i:min(i+lookAhead, b.Len())])
		}
		o, now, op := &s.objects[id], b.Time[i], b.OpAt(i)
		if op != trace.Read {
			if o.live {
				s.invalidations++
			}
			s.censor(o, now)
			if !op.IsRequest() {
				continue
			}
		}
		if o.band == 0 {
			return errPassesDiffer
		}
		class := s.request(o, now, b.Size[i])
		if logged {
			class.addLogged(b, i)
			s.cohorts[o.cohort].addLogged(b, i)
		}
	}
	return nil
}

// request ends the object's gap, starts the next, and returns the class of that one.
func (s *survey) request(o *followed, now time.Duration, size units.Bytes) *classTally {
	for int64(len(s.timeline))*(s.requests-1) <= s.position*timelineSteps && len(s.timeline) <= timelineSteps {
		s.timeline = append(s.timeline, units.Seconds((now - s.first).Seconds()))
	}
	s.position++
	gap, between, band := now-o.last, uint32(s.position)-o.position, s.bands[o.band]
	if o.live {
		s.classes[o.class].gaps.addEnded(gap)
		band.gaps.addEnded(gap)
		if o.busy > 0 {
			s.busiest[o.busy-1].gaps.addEnded(gap)
		}
	}
	if o.past.Seen() {
		reuse := time.Duration(between) * time.Second
		if between < 8 && s.perNanosecond > 0 { // among so few requests, time says more than their number
			reuse = time.Duration(min(float64(gap)*s.perNanosecond, 64) * float64(time.Second))
		}
		band.reuse.addEnded(reuse)
	}
	o.past = o.past.After(classes.Ticks(between))
	o.last, o.position, o.class, o.live = now, uint32(s.position), o.past.Class(size), true
	if s.classes[o.class] == nil {
		s.classes[o.class] = new(classTally)
	}
	class := s.classes[o.class]
	class.requests++
	class.bytes += float64(size)
	return class
}

// censor stops a gap that no request has ended, as the copy is gone or the trace is over.
func (s *survey) censor(o *followed, now time.Duration) {
	if !o.live {
		return
	}
	o.live = false
	age := (now - o.last).Truncate(s.tick) // a write may come between the ticks of the requests
	s.classes[o.class].gaps.addOpen(age)
	s.bands[o.band].gaps.addOpen(age)
	if o.busy > 0 {
		s.busiest[o.busy-1].gaps.addOpen(age)
	}
}

func (s *survey) levels() (levels []Level) {
	cohorts := slices.SortedFunc(slices.Values(s.cohorts), func(a, b cohortTally) int {
		return cmp.Or(cmp.Compare(b.level, a.level), cmp.Compare(a.sizeBin, b.sizeBin))
	})
	for i, c := range cohorts {
		if i == 0 || c.level != cohorts[i-1].level {
			levels = append(levels, Level{})
		}
		level := &levels[len(levels)-1]
		level.Objects, level.Requests = level.Objects+c.objects, level.Requests+c.requests
		level.Cohorts = append(level.Cohorts, Cohort{c.objects, c.price(c.objects)})
	}
	return levels
}

func (s *survey) rhythm() Rhythm {
	r := Rhythm{Timeline: s.timeline, Bands: []Band{}}
	for b, tally := range s.bands {
		if tally == nil || b < 2 {
			continue
		}
		band := Band{LeastRequests: int64(classes.Edge(b))}
		for _, c := range tally.reuse.sample(Clock{}).coarse(5).Cells {
			band.Gaps = append(band.Gaps, c.Ended)
		}
		r.Bands = append(r.Bands, band)
	}
	return r
}
