package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// CurveOptions says how finely and how exactly [Curve] works. The zero value is the default.
type CurveOptions struct {
	// Points is how many sizes to spread by equal ratios from 0.1% to 100% of the
	// footprint, if the experiment gives none: [DefaultCurvePoints] if 0.
	Points int
	// Budget is about the most requests to replay for one point: [DefaultCurveBudget]
	// if 0. On a longer trace points are estimated, where that can be done well.
	Budget int64
	// Exact estimates nothing, whatever the trace's length.
	Exact bool
}

// The defaults of [CurveOptions].
const (
	DefaultCurvePoints = 16
	DefaultCurveBudget = 2_000_000
)

// DefaultCurvePolicies returns what [Curve] draws when the experiment names no policy.
func DefaultCurvePolicies() []string { return []string{"lru", "sieve", "s3fifo", "gds"} }

// Curve reads the experiment's trace and gives each policy's cost against its
// size. LRU takes one pass for all sizes. Other policies are replayed at each,
// on a long trace in miniature. Every point says how it was found, and how far off it may be.
//
// It ignores e.Every and e.Repeat. Under [AutoBounds], a trace within the budget gets bounds.
func Curve(ctx context.Context, e Experiment, o CurveOptions) (*replay.Curves, error) {
	if _, err := newCurveLineup(e, &o); err != nil {
		return nil, err
	}
	return onTrace(ctx, e, func(t *Trace) (*replay.Curves, error) { return t.Curve(ctx, e, o) })
}

// Curve is [Curve] on a loaded trace. It ignores e.Traces, and all of e.Read but Threads.
func (t *Trace) Curve(ctx context.Context, e Experiment, o CurveOptions) (*replay.Curves, error) {
	return drawCurves(ctx, t.decoded, e, o)
}

func drawCurves(ctx context.Context, t *feed.Trace, e Experiment, o CurveOptions) (*replay.Curves, error) {
	l, err := newCurveLineup(e, &o)
	if err != nil {
		return nil, err
	}
	if l.Sizes = risingSizes(e.Sizes, o.Points, t.Summary); len(l.Sizes) == 0 {
		return nil, usage.Errorf("a footprint of %s is too small to spread sizes over: give --sizes", t.Summary.Footprint)
	}
	lanes, err := l.order(t.Summary, t.Input)
	if err != nil {
		return nil, err
	}
	d := &drawing{sheet: &sheet{lineup: l, lanes: lanes}, trace: t, budget: o.Budget, guesses: map[*laneOrder]*guess{}}
	if o.Exact {
		d.budget = math.MaxInt64
	}
	if err := d.measure(ctx); err != nil {
		return nil, err
	}
	c, err := d.result()
	if err == nil && (l.Bounds == WithBounds || l.Bounds == AutoBounds && l.Delay.IsZero() && t.Summary.Requests <= o.Budget) {
		c.Bounds, err = d.bounds(ctx, t)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// newCurveLineup checks the settings that need no trace, and fills in o's defaults.
func newCurveLineup(e Experiment, o *CurveOptions) (*lineup, error) {
	o.Points, o.Budget = cmp.Or(o.Points, DefaultCurvePoints), cmp.Or(o.Budget, DefaultCurveBudget)
	e.Every, e.Repeat = 0, 1
	if len(e.Policies) == 0 {
		e.Policies = DefaultCurvePolicies()
	}
	l, err := newLineup(e)
	switch {
	case err != nil:
		return nil, err
	case o.Points < 2 || o.Points > l.MaxLanes:
		return nil, usage.Errorf("--points must be from 2 to %s, the limit of --max-lanes", units.Count(l.MaxLanes))
	case o.Budget < 0:
		return nil, usage.Errorf("--budget must be a number of requests above 0")
	}
	return l, nil
}

// risingSizes orders the given sizes, or else spreads points of its own. No two have one capacity.
func risingSizes(given []units.Size, points int, summary trace.Summary) []units.Size {
	capacity := func(size units.Size) units.Bytes {
		whole, _ := feed.Capacities(size, summary)
		return whole
	}
	sizes := slices.Clone(given)
	if len(given) == 0 {
		// Round shares read well, and these digits keep the points apart.
		digits := math.Ceil(math.Log10(float64(points)/3)) + 1
		for i := range points {
			share := float64(units.Whole) * math.Pow(1000, float64(i)/float64(points-1)-1)
			step := math.Pow(10, math.Floor(math.Log10(share))+1-max(digits, 2))
			sizes = append(sizes, units.OfFootprint(units.Share(math.Round(share/step)*step)))
		}
		sizes = slices.DeleteFunc(sizes, func(size units.Size) bool { return size.Bytes(summary.Footprint) < 2 })
	}
	slices.SortStableFunc(sizes, func(a, b units.Size) int { return cmp.Compare(capacity(a), capacity(b)) })
	return slices.CompactFunc(sizes, func(a, b units.Size) bool { return capacity(a) == capacity(b) })
}

// drawing is a sheet of which some lanes are not replayed.
type drawing struct {
	*sheet
	trace   *feed.Trace
	budget  int64
	guesses map[*laneOrder]*guess
}

// measure gives every lane that can run a guess, a replay or both.
func (d *drawing) measure(ctx context.Context) error {
	if err := d.prepare(ctx, d.trace); err != nil {
		return err
	}
	// A pass with no lanes checks the warm-up, and finds the floor that miniatures build on.
	if err := d.replayWave(ctx, d.trace.PassOver("counting", d.Progress), nil); err != nil {
		return err
	}
	if err := d.byStack(ctx); err != nil {
		return err
	}
	if err := d.inMiniature(ctx); err != nil {
		return err
	}
	var replays []*laneOrder
	for _, curve := range d.curves() {
		replays = append(replays, d.toReplay(curve)...)
	}
	return d.replayWaves(ctx, d.trace, replays)
}

// curves groups the lanes by policy and cost. Within a group, sizes rise.
func (d *drawing) curves() [][]*laneOrder {
	curves := make([][]*laneOrder, len(d.lanes)/len(d.Sizes))
	for i, lane := range d.lanes {
		curves[i%len(curves)] = append(curves[i%len(curves)], lane)
	}
	return curves
}

// toReplay picks the lanes of a curve that have no guess, and a few to check the inexact guesses by.
func (d *drawing) toReplay(curve []*laneOrder) (replays []*laneOrder) {
	var inexact []*laneOrder
	for _, lane := range curve {
		if g := d.guesses[lane]; g == nil {
			replays = append(replays, lane)
		} else if g.margin != nil {
			inexact = append(inexact, lane)
		}
	}
	if len(inexact) == 0 {
		return replays
	}
	checks := min(checksOf[d.guesses[inexact[0]].method], len(inexact))
	for i := range checks {
		replays = append(replays, inexact[i*len(inexact)/checks])
	}
	return replays
}

func (d *drawing) result() (*replay.Curves, error) {
	summary := d.trace.Summary
	costs, err := d.costsFor(d.trace.Input)
	if err != nil {
		return nil, err
	}
	c := &replay.Curves{
		Schema: replay.Schema, Trace: summary, Costs: costs, Scoring: d.scoring(summary),
		NoCache: d.outcome.NoCache, Floor: d.outcome.Floor, Bounds: []replay.Bounds{},
		Warnings: append(append([]string{}, summary.Warnings...), d.doubts(summary)...),
		LeftOut:  append([]replay.LeftOut{}, distinct(d.leftOut)...),
	}
	for _, lanes := range d.curves() {
		r, gaps := &lanes[0].result, d.gaps(lanes)
		curve := replay.Curve{Policy: r.Policy, OptimizedFor: r.OptimizedFor, SeesFuture: r.SeesFuture, MeanCapacity: r.MeanCapacity}
		for _, lane := range lanes {
			point := replay.CurvePoint{Capacity: lane.result.Capacity, Size: lane.result.Size}
			if g := d.guesses[lane]; lane.ran {
				point.Method, point.Charges = replay.ByReplay, lane.result.Charges
			} else if g != nil {
				point.Method, point.Charges, point.Error = g.method, g.charges, widened(g.margin, gaps)
			} else {
				continue
			}
			curve.Points = append(curve.Points, point)
		}
		if len(curve.Points) > 0 {
			c.Curves, c.Warnings = append(c.Curves, curve), append(c.Warnings, roughness(&curve, costs)...)
		}
	}
	if len(c.Curves) == 0 {
		return nil, usage.Errorf("no policy can run on this trace")
	}
	return c, nil
}

// roughness warns of a curve whose estimates are too poor to choose a policy by.
func roughness(curve *replay.Curve, costs []replay.Cost) []string {
	const tolerable = 0.02
	worst := 0.0
	for _, point := range curve.Points {
		for _, cost := range costs {
			if point.Error != nil && curve.Serves(cost) {
				margin, _ := point.Error.Get(cost)
				worst = max(worst, margin)
			}
		}
	}
	if worst <= tolerable {
		return nil
	}
	return []string{fmt.Sprintf("the estimates for %s may be off by %.1f percentage points: --exact replays every size", curve.Name(), 100*worst)}
}
