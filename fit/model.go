package fit

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// modelSchema is the number of the newest layout of a stored model.
const modelSchema = 1

// Model is the traffic of a trace in fitted laws and counts. It holds no key.
type Model struct {
	Schema int           `json:"schema"`
	Trace  trace.Summary `json:"trace"`
	// Span is the time that the requests cover, on the trace's clock. It is 0
	// if they all have one timestamp, and then no gap is fitted.
	Span units.Seconds `json:"span_seconds"`
	// StoredWrites counts the writes that put their object into the cache. The
	// laws cover only the copies that requests bring in.
	StoredWrites int64 `json:"stored_writes"`
	// Invalidations counts the requests whose copy a write, a delete or a change of
	// size drops before the next. The laws are those of copies that nothing drops.
	Invalidations int64 `json:"invalidations"`

	// Burstiness is that of single objects, and Findings say in plain words what was learned.
	Burstiness Burstiness `json:"burstiness"`
	Findings   []string   `json:"findings"`

	Popularity Popularity `json:"popularity"`
	Sizes      SizeLaw    `json:"sizes"`
	// Gaps holds the fits to the gaps of all objects together, the best first.
	// It is empty if no law can be fitted. Observed holds those gaps.
	Gaps     []Fit `json:"gaps"`
	Observed Gaps  `json:"observed"`
	Shape    Shape `json:"shape"`
	// Classes holds the classes that had a request. Their past gaps are counted in requests.
	Classes []Class `json:"classes"`
	// Objects holds the busiest objects: up to 100, each with 100 requests or more.
	Objects []Object `json:"objects"`
	Rhythm  Rhythm   `json:"rhythm"`
}

// Shape is the law of the gaps of busy objects, each gap over its own object's
// mean. Unlike the pooled law it owes nothing to differences in popularity.
type Shape struct {
	// Objects counts the objects with LeastRequests or more, whose gaps were used.
	Objects       int64 `json:"objects"`
	LeastRequests int64 `json:"least_requests"`
	// Gaps holds the fits by rising BIC, but the exponential first if it is within
	// what this measurement can tell. It is empty if no law can be fitted.
	Gaps []Fit `json:"gaps"`
}

// Class is the requests of one class, and the law of the gaps that follow them.
type Class struct {
	Class    classes.Fields `json:"class"`
	Requests int64          `json:"requests"`
	// Repeated counts the requests whose object came again within the trace.
	Repeated int64 `json:"repeated"`
	Price
	// Borrowed is set if the class has too few requests for a law of its own.
	// It then has that of all classes with its count of requests.
	Borrowed bool `json:"borrowed"`
	Fitted
}

// ColdHits returns the share of the class's requests that a timer turns into
// hits before a trace of the given span ends. The law alone gives more, as it
// also counts the gaps that the end cut short. Those are taken off in
// proportion to their length, so that the longest timer gives Repeated.
func (c Class) ColdHits(law Law, timer, span float64) float64 {
	lengthUpTo := func(t float64) float64 { return law.Held(t) - t*Survival(law, t) }
	seen := float64(c.Repeated) / float64(c.Requests)
	if timer >= span {
		return seen
	}
	hits := CDF(law, timer)
	if all := lengthUpTo(span); all > 0 {
		hits -= (CDF(law, span) - seen) * lengthUpTo(timer) / all
	}
	return max(0, min(hits, seen))
}

// Price holds the means from which the cost of missing a kind of request follows.
type Price struct {
	Size float64 `json:"size"`
	// Retrieval and Cost are nil unless the trace logs them.
	Retrieval *units.Seconds `json:"retrieval_seconds,omitempty"`
	Cost      *float64       `json:"cost,omitempty"`
}

// Object is a busy object, and the law that best fits its own gaps.
type Object struct {
	Rank     int         `json:"rank"`
	Requests int64       `json:"requests"`
	Size     units.Bytes `json:"size"`
	Fit
}

// Rhythm says when requests come, which is what a synthetic twin needs beside popularity.
type Rhythm struct {
	// Timeline holds the times of evenly spaced requests, from the first to the last.
	Timeline []units.Seconds `json:"timeline"`
	Bands    []Band          `json:"bands"`
}

// Band holds the gaps, counted in requests, of the objects with LeastRequests
// or more that are in no later band.
type Band struct {
	LeastRequests int64     `json:"least_requests"`
	Gaps          []Lengths `json:"gaps"`
}

// Reward gives the worth of a hit. Nil counts hits.
type Reward func(Price) float64

func (r Reward) of(p Price) float64 {
	if r == nil {
		return 1
	}
	return r(p)
}

// ErrNoTime is the error for timers from a trace whose clock never moves.
var ErrNoTime = errors.New("all requests have the same timestamp, so no timer can be derived: use a longer trace, or one without its time column")

// ByClass returns the classes as a workload. It suits real traces, in which
// most objects are seen too seldom to have a known rate.
func (m *Model) ByClass(reward Reward) (*Workload, error) {
	if m.Span == 0 {
		return nil, ErrNoTime
	}
	w := &Workload{Horizon: float64(m.Span)}
	for i, c := range m.Classes {
		law, err := c.Law()
		if err != nil {
			return nil, err
		}
		w.Laws = append(w.Laws, law)
		w.Groups = append(w.Groups, Group{
			Objects: 1, Rate: float64(c.Requests) / w.Horizon, Size: c.Size, Reward: reward.of(c.Price),
			Law: i, Scale: 1, Class: &c.Class,
		})
	}
	return w, w.Validate()
}

// ByObject returns the papers' workload: every object keeps the rate that it
// had in the trace, for ever. Its gaps have the best [Shape] with a finite
// mean, or are exponential if none was fitted.
func (m *Model) ByObject(reward Reward) (*Workload, error) {
	if m.Span == 0 {
		return nil, ErrNoTime
	}
	w := &Workload{Laws: []Law{Exponential{1}}}
	for _, f := range m.Shape.Gaps {
		law, err := f.Law()
		if err != nil {
			return nil, err
		}
		if unit, err := WithRate(law, 1); err == nil {
			w.Laws[0] = unit
			break
		}
	}
	for _, level := range m.Popularity.Levels {
		each := level.each()
		for _, c := range level.Cohorts {
			w.Groups = append(w.Groups, Group{
				Objects: float64(c.Objects), Rate: each / float64(m.Span), Size: c.Size, Reward: reward.of(c.Price),
				First: 1 / each, Scale: float64(m.Span) / each,
			})
		}
	}
	return w, w.Validate()
}

// DecodeModel reads a stored model. Errors carry the file's name.
func DecodeModel(name string, data []byte) (*Model, error) {
	m, err := stored.DecodeJSON[Model](name, "model", data, modelSchema)
	if err != nil {
		return nil, err
	}
	if err := m.Validate(); err != nil {
		return nil, fmt.Errorf("%s: not a valid cachecost model (%s): save one with cachecost fit --save", name, err.Error())
	}
	return m, nil
}

// Validate returns an error if the model's parts are out of range or disagree.
func (m *Model) Validate() error {
	if len(m.Classes) == 0 || len(m.Popularity.Levels) == 0 {
		return errors.New("it has no classes or no levels of popularity")
	}
	if m.Span != 0 && !(m.Span >= 1e-9 && m.Span <= 1e10) {
		return errors.New("its span is out of range")
	}
	for i, c := range m.Classes {
		_, classErr := c.Class.Class()
		_, lawErr := c.Law()
		if classErr != nil || lawErr != nil || c.Requests < 1 || c.Repeated < 0 || c.Repeated > c.Requests || !c.valid() {
			return fmt.Errorf("class %d has a bad field, law, count or size", i+1)
		}
	}
	for _, f := range slices.Concat(m.Gaps, m.Shape.Gaps) {
		if _, err := f.Law(); err != nil {
			return errors.New(err.Error()) // a fault of the file, not of usage
		}
	}
	return errors.Join(m.Popularity.validate(m.Trace), m.Rhythm.validate())
}

func (p Price) valid() bool {
	return p.Size >= 0 && p.Size <= math.MaxInt64 &&
		(p.Retrieval == nil || *p.Retrieval == 0 || positive(float64(*p.Retrieval))) &&
		(p.Cost == nil || *p.Cost == 0 || positive(*p.Cost))
}

func (r Rhythm) validate() error {
	if n := len(r.Timeline); n < 2 || r.Timeline[0] < 0 || r.Timeline[n-1] > 1e10 || !slices.IsSorted(r.Timeline) {
		return errors.New("its timeline must have two times or more, and never fall")
	}
	for i, band := range r.Bands {
		bad := slices.ContainsFunc(band.Gaps, func(l Lengths) bool { return !usable(l.Count) || l.Mean != 0 && !usable(l.Mean) })
		if bad || len(band.Gaps) == 0 || i > 0 && band.LeastRequests <= r.Bands[i-1].LeastRequests {
			return fmt.Errorf("band %d has bad gaps or is out of order", i+1)
		}
	}
	return nil
}
