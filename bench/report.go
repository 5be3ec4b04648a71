package bench

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cachecost/cachecost/bench/internal/advisor"
	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/bench/internal/standings"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// ReportOptions says what [Report] does beyond its experiment. The zero value is the default.
type ReportOptions struct {
	// Exact replays every point of the curves, where a long trace's would be estimated.
	Exact bool
	// Question, if set, adds what [Advise] answers to it.
	Question *advice.Question
}

// Report reads the experiment's trace once, and replays it, draws its curves
// and fits it. [reports.WriteReport] writes the result as HTML.
//
// Unless e says otherwise, there are bounds, and up to 60 windows of a round length.
func Report(ctx context.Context, e Experiment, o ReportOptions) (*reports.Report, error) {
	if _, err := newLineup(e); err != nil { // before a long read
		return nil, err
	}
	if o.Question != nil {
		if _, err := advisor.NewBrief(*o.Question); err != nil {
			return nil, err
		}
	}
	return onTrace(ctx, e, func(t *Trace) (*reports.Report, error) { return t.report(ctx, e, o) })
}

func (t *Trace) report(ctx context.Context, e Experiment, o ReportOptions) (r *reports.Report, err error) {
	if cmp.Or(e.Bounds, AutoBounds) == AutoBounds && e.Delay.IsZero() {
		e.Bounds = WithBounds
	}
	r = &reports.Report{}
	if o.Question != nil {
		if r.Advice, err = t.Advise(ctx, e, *o.Question); err != nil {
			return nil, err
		}
	}
	windowed := e
	windowed.Every = cmp.Or(e.Every, windowFor(t.Summary()))
	if r.Comparison, err = t.Run(ctx, windowed); err != nil {
		return nil, err
	}
	if !e.namesDuration() {
		r.Comparison.Warnings = slices.DeleteFunc(r.Comparison.Warnings, func(warning string) bool { return warning == untimedWarning })
	}
	if drawn := curvesFor(e, r.Comparison); len(drawn.Policies) > 0 {
		r.Curves, err = t.Curve(ctx, drawn, CurveOptions{Exact: o.Exact})
		if _, unfit := errors.AsType[*spec.CannotRunError](err); unfit {
			r.Comparison.Warnings = append(r.Comparison.Warnings, "the curves have only the sizes of the table, as "+err.Error())
		} else if err != nil {
			return nil, err
		}
	}
	feed.Progress(e.Progress).Report("fitting", 0, 0)
	r.Model, err = t.Fit(ctx)
	return r, err
}

// windowFor returns the shortest round window of which 60 cover the trace, or 0 if no time passes in it.
func windowFor(summary trace.Summary) time.Duration {
	const most, day = 60, 24 * time.Hour
	span := units.FromSeconds(float64(summary.Requests))
	lengths := []time.Duration{}
	for decade := time.Second; decade < 1e9*time.Second; decade *= 10 {
		lengths = append(lengths, decade, 2*decade, 5*decade)
	}
	if summary.Timed() {
		span, lengths = units.FromSeconds(float64(*summary.Duration)), nil
		for decade := time.Microsecond; decade <= time.Second; decade *= 10 {
			lengths = append(lengths, decade, 2*decade, 5*decade)
		}
		for _, unit := range []time.Duration{time.Second, time.Minute} {
			lengths = append(lengths, 10*unit, 20*unit, 30*unit, 60*unit, 120*unit, 300*unit)
		}
		lengths = append(lengths[:len(lengths)-1], 3*time.Hour, 6*time.Hour, 12*time.Hour, day, 2*day, 7*day, 30*day, 365*day)
	}
	if span == 0 {
		return 0
	}
	// A window of a few requests shows only chance.
	const fewestRequests = 200
	windows := time.Duration(max(2, min(most, summary.Requests/fewestRequests)))
	if at := slices.IndexFunc(lengths, func(length time.Duration) bool { return length > span/windows }); at >= 0 {
		return lengths[at]
	}
	return span/windows + 1
}

// curvesFor is the experiment that draws c's best policies on the requests that c scored, through c's own sizes.
func curvesFor(e Experiment, c *replay.Comparison) Experiment {
	e.Plan, e.Policies, e.Sizes = "", contenders(c), nil // a plan is made for one size
	e.Warmup = units.Span{Requests: c.Scoring.WarmupRequests}
	for _, r := range c.Results {
		e.Sizes = append(e.Sizes, r.Size)
	}
	for _, tenths := range []units.Share{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000} {
		if size := units.OfFootprint(tenths * units.Percent / 10); size.Bytes(c.Trace.Footprint) >= 2 {
			e.Sizes = append(e.Sizes, size)
		}
	}
	e.Sizes = distinct(e.Sizes)
	return e
}

// contenders returns up to eight of c's policies, in its order: LRU, and those that come nearest to the best on some cost.
func contenders(c *replay.Comparison) []string {
	const most = 8
	var names []string
	place := map[string]int{} // the fewest rivals that are ever ahead of it
	for _, r := range c.Results {
		if r.Policy == planPolicy {
			continue
		}
		if names = append(names, r.Policy); standings.IsBaseline(r.Policy) {
			place[r.Policy] = -1
		}
		for _, cost := range replay.AllCosts() {
			if ahead, ok := rivalsAhead(c, &r, cost); ok {
				if best, placed := place[r.Policy]; !placed || ahead < best {
					place[r.Policy] = ahead
				}
			}
		}
	}
	names = distinct(names)
	ranked := slices.Clone(names)
	slices.SortStableFunc(ranked, func(a, b string) int { return place[a] - place[b] })
	return slices.DeleteFunc(names, func(name string) bool { return slices.Index(ranked, name) >= most })
}

// rivalsAhead counts the results of r's size that cost less, and that a real cache could match.
func rivalsAhead(c *replay.Comparison, r *replay.Result, cost replay.Cost) (ahead int, ok bool) {
	own, ok := r.Share(cost)
	if r.SeesFuture || r.MeanCapacity {
		ahead = 1 // behind every winner of the table
	}
	for i := range c.Results {
		rival := &c.Results[i]
		if share, _ := rival.Share(cost); rival.Size == r.Size && share < own && !rival.SeesFuture && !rival.MeanCapacity {
			ahead++
		}
	}
	return ahead, ok
}
