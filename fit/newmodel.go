package fit

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// ErrNoRequests is the error for a model of a trace that has none.
var ErrNoRequests = errors.New("the trace has no requests to fit")

// NewModel fits the trace that open yields afresh at each call. It reads it
// twice: once to count each object's requests, and once to sort the gaps into
// histograms. timed says whether the trace has timestamps. It takes 36 bytes an object.
func NewModel(ctx context.Context, open func() trace.Stream, timed bool) (*Model, error) {
	c := new(census)
	if err := trace.Each(ctx, open(), c.visit); err != nil {
		return nil, err
	}
	if c.requests == 0 {
		return nil, ErrNoRequests
	}
	s := newSurvey(c)
	defer dense.Release(s.objects)
	if err := trace.Each(ctx, open(), s.visit); err != nil {
		return nil, err
	}
	if s.position != c.requests {
		return nil, errPassesDiffer
	}
	for id := range s.objects {
		s.censor(&s.objects[id], c.last)
	}
	m := &Model{
		Schema: modelSchema, Trace: s.summary(timed), Span: c.span(), StoredWrites: c.writes, Invalidations: s.invalidations,
		Popularity: Popularity{Levels: s.levels()}, Sizes: s.sizeLaw.law(), Rhythm: s.rhythm(),
	}
	m.Popularity.fitZipf()
	return m, s.fitGaps(ctx, m)
}

func (s *survey) summary(timed bool) trace.Summary {
	summary := trace.Summary{Requests: s.requests, Objects: int64(s.sizeLaw.objects), Bytes: s.bytes, UnitSize: !s.sized}
	for _, size := range s.sizes {
		summary.Footprint += size
	}
	if timed {
		summary.Duration = new(units.Seconds((s.last - s.first).Seconds()))
	}
	return summary
}

// fitGaps runs the fits side by side. Each writes only its own part of the model.
func (s *survey) fitGaps(ctx context.Context, m *Model) error {
	const ownLawRequests = 30
	var jobs errgroup.Group
	jobs.SetLimit(runtime.GOMAXPROCS(0))
	start := func(job func()) {
		jobs.Go(func() error {
			if ctx.Err() == nil {
				job()
			}
			return context.Cause(ctx)
		})
	}

	clock := s.clock()
	pooled, byCount := new(histogram), new([classes.CountSteps]histogram)
	var tallies []*classTally
	for class, tally := range s.classes {
		if tally != nil {
			fields := classes.Class(class).Fields()
			pooled.pool(&tally.gaps)
			byCount[fields.Count].pool(&tally.gaps)
			tallies = append(tallies, tally)
			m.Classes = append(m.Classes, Class{
				Class: fields, Requests: tally.requests, Repeated: tally.gaps.ended.total(),
				Price: tally.price(tally.requests), Borrowed: tally.requests < ownLawRequests,
			})
		}
	}
	var pooledErr, shapeErr error
	observed := pooled.sample(clock)
	m.Observed = observed.coarse(4)
	start(func() { m.Gaps, pooledErr = observed.fitAll() })
	start(func() { m.Shape, shapeErr = s.shape() })
	var lent [classes.CountSteps]Fitted
	for i := range lent {
		start(func() { lent[i] = fitted(byCount[i].sample(clock).bestLaw()) })
	}
	for i, tally := range tallies {
		if !m.Classes[i].Borrowed {
			start(func() { m.Classes[i].Fitted = fitted(tally.gaps.sample(clock).bestLaw()) })
		}
	}
	m.Objects = make([]Object, len(s.busiest))
	for i, busy := range s.busiest {
		start(func() {
			if fits, err := (sample{busy.gaps.sample(clock).coarse(3)}).fit(roughly); err == nil {
				m.Objects[i] = Object{i + 1, int64(s.counts[busy.id]), s.sizes[busy.id], fits[0]}
			}
		})
	}
	if err := jobs.Wait(); err != nil {
		return err
	}

	for i, c := range m.Classes {
		if c.Borrowed {
			m.Classes[i].Fitted = lent[c.Class.Count]
		}
	}
	m.Objects = slices.DeleteFunc(m.Objects, func(o Object) bool { return o.Rank == 0 })
	m.Gaps, m.Shape.Gaps = append([]Fit{}, m.Gaps...), append([]Fit{}, m.Shape.Gaps...) // lists in JSON, never null
	m.explain(pooledErr, shapeErr)
	return nil
}

// shape uses the busiest bands, as an object's mean gap is only as good as its
// count. It goes down to fewer requests while it lacks gaps.
func (s *survey) shape() (Shape, error) {
	const wantedRequests, leastRequests, wantedGaps = 96, 8, 5000
	var shape Shape
	var parts sample
	var gaps int64
	for b, band := range slices.Backward(s.bands[:]) {
		least := int64(classes.Edge(b))
		if least < leastRequests || least < wantedRequests && gaps >= wantedGaps || s.span() == 0 {
			break
		}
		if band != nil {
			rate := float64(band.requests) / float64(band.objects) / float64(s.span())
			parts = append(parts, band.gaps.sample(s.clock()).coarse(6).scaled(rate))
			shape.Objects, shape.LeastRequests, gaps = shape.Objects+band.objects, least, gaps+band.requests-band.objects
		}
	}
	var err error
	shape.Gaps, err = parts.fit(1e-9)
	// Rates differ a little within a band, which alone moves Poisson gaps about this far from the exponential.
	const bandSpread = 0.005
	if at := slices.IndexFunc(shape.Gaps, func(f Fit) bool { return f.Name == Exponential{}.Name() && f.KS < bandSpread }); at > 0 {
		exponential := shape.Gaps[at]
		shape.Gaps = slices.Insert(slices.Delete(shape.Gaps, at, at+1), 0, exponential)
	}
	return shape, err
}
