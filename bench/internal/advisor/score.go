package advisor

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// curve lists the stock choice from an eighth of its size to eight times it, and then on to the footprint.
func (a *advisor) curve(stock setup) (setups []setup) {
	if stock.isNone() {
		stock = builtIn(lruPolicy)
	}
	for factor := 0.125; factor <= 8; factor *= 2 {
		setups = append(setups, stock.times(factor))
	}
	for _, share := range []float64{1.0 / 64, 1.0 / 16, 1.0 / 4, 1} {
		if size := stock.roundSize(share*float64(a.wholeFootprint()), 2, math.Ceil); size > stock.times(8).size {
			setups = append(setups, stock.at(size))
		}
	}
	return slices.DeleteFunc(setups, setup.isNone)
}

func (s setup) times(factor float64) setup { return s.at(toBytes(float64(s.size) * factor)) }

func (s setup) same(other setup) bool {
	return s.isNone() && other.isNone() || s.choice.Text == other.choice.Text &&
		s.cost == other.cost && s.size == other.size && s.elastic == other.elastic && s.timers == other.timers
}

// scoresheet holds the trials of the scored part.
type scoresheet struct {
	*advisor
	trials        []*trial
	baseline      *trial
	firstRequests advice.Money
}

func (s *scoresheet) of(wanted setup) *trial {
	return s.trials[slices.IndexFunc(s.trials, func(t *trial) bool { return t.same(wanted) })]
}

// scoredPart has only as many windows as its clock and its requests can fill.
func (a *advisor) scoredPart() part {
	const stepsEach, requestsEach = 5, 20
	fit := min(int64((a.end-a.training.until)/a.resolution)/stepsEach, (a.Summary.Requests-a.training.requests)/requestsEach)
	return part{
		open:   func() trace.Stream { return a.stream("scoring") },
		warmup: a.training.requests, from: a.training.until, to: a.end, windows: int(max(1, min(int64(a.Windows), fit))),
	}
}

func (a *advisor) currentSetup() *setup {
	if a.current == nil {
		return nil
	}
	s := &setup{choice: *a.current, elastic: a.currentSize == nil}
	if a.current.Spec.UsesCost {
		s.cost = replay.CostColumn
	}
	if !s.elastic {
		s.size = a.resolve(*a.currentSize)
	}
	return s
}

// toScore lists the choices, today's set-up, no cache, and the sizes around each choice.
func (c choices) toScore(current *setup, curve []setup) (setups []setup) {
	wanted := []setup{{}, c.timer, c.byClass, c.nginx, c.nginx.times(0.5), c.nginx.times(2), c.stock}
	wanted = append(wanted, curve...)
	if c.custom != nil {
		wanted = append(wanted, *c.custom, c.custom.times(0.5), c.custom.times(2))
	}
	if current != nil {
		wanted = append(wanted, *current)
	}
	for _, s := range wanted {
		if !slices.ContainsFunc(setups, s.same) {
			setups = append(setups, s)
		}
	}
	return setups
}

// score replays the choices on the whole trace, and bills what follows the training share.
func (a *advisor) score(ctx context.Context, chosen choices) (*advice.Advice, error) {
	p, current, curve := a.scoredPart(), a.currentSetup(), a.curve(chosen.stock)
	trials, floor, err := a.replay(ctx, p, chosen.toScore(current, curve))
	if err != nil {
		return nil, err
	}
	s := &scoresheet{advisor: a, trials: trials, baseline: trials[0], firstRequests: a.prices.Bill(0, floor, a.monthFactor(p)).Total}
	out := &advice.Advice{
		Schema: advice.Schema, Trace: a.Summary, Prices: a.prices, Targets: append([]advice.Target{}, a.Targets...),
		Basis: s.basis(p), ClassTimers: chosen.byClass.timers.list(), Curve: []advice.SizedBill{},
	}
	if current != nil {
		if s.baseline = s.of(*current); s.baseline.cannot != nil {
			return nil, fmt.Errorf("--current %s cannot run: %w", current.choice.Text, s.baseline.cannot)
		}
		out.Current = new(s.option(*current))
		out.Current.TraceTooShort = s.currentUnfilled(*current)
	}
	out.NoCache, out.Stock, out.Nginx = s.option(setup{}), s.sized(chosen.stock), s.sized(chosen.nginx)
	out.Elastic, out.ElasticClasses = s.option(chosen.timer), s.option(chosen.byClass)
	out.ElasticClasses.TraceTooShort = out.Elastic.TraceTooShort
	if chosen.custom != nil && s.of(*chosen.custom).cannot == nil {
		out.Custom = new(s.sized(*chosen.custom))
	}
	cheapest := out.Stock.Bill.Total * 0.9
	for _, at := range curve {
		out.Curve = append(out.Curve, *s.sizedBill(at))
		if t := s.of(at); len(a.sizes) == 0 && t.excess == 0 && t.bill.Total < cheapest {
			out.Hindsight, cheapest = s.sizedBill(at), t.bill.Total
		}
	}
	out.Warnings = append([]string{}, slices.Concat(a.Summary.Warnings, a.warnings, s.doubts(out))...)
	return out, nil
}

func (s *scoresheet) basis(p part) advice.Basis {
	b := advice.Basis{
		TrainingRequests: p.warmup, Training: units.Seconds(p.from.Seconds()),
		ScoredRequests: s.baseline.Requests, Scored: units.Seconds((p.to - p.from).Seconds()),
		MonthFactor: s.monthFactor(p), FirstRequests: s.firstRequests,
	}
	b.Window = b.Scored / units.Seconds(p.windows)
	if s.RequestRate > 0 {
		b.RequestRate = new(s.RequestRate)
	}
	if s.ObjectSize > 0 {
		b.ObjectSize = new(s.ObjectSize)
	}
	return b
}

func (s *scoresheet) option(of setup) advice.Option {
	t := s.of(of)
	o := advice.Option{
		Policy: t.choice.Text, Size: new(t.size), PaidBytes: t.paid, Cost: shares(t), Bill: t.bill,
		Saving: advice.Saving{Monthly: s.baseline.bill.Total.Minus(t.bill.Total)},
	}
	for i, bill := range t.windows {
		o.Saving.Windows = append(o.Saving.Windows, s.baseline.windows[i].Minus(bill))
	}
	if len(s.Targets) > 0 {
		o.MeetsTargets = new(t.excess == 0)
	}
	switch {
	case t.isNone():
		o.Policy = advice.None
	case t.timers != nil:
		o.Policy, o.Size = advice.ByClass, nil
	case t.elastic:
		timer := t.choice.Args.Duration("t")
		o.Size, o.Timer = nil, new(units.Seconds(timer.Seconds()))
		if timer == units.Forever {
			*o.Timer = units.Seconds(math.Inf(1))
		}
		o.TraceTooShort = timer > s.training.until/4*3
	case t.cost != "":
		o.OptimizedFor = new(t.cost)
	}
	return o
}

// sized is option for a cache whose size was chosen.
func (s *scoresheet) sized(of setup) advice.Option {
	o, t := s.option(of), s.of(of)
	if t.isNone() {
		return o
	}
	o.Halved, o.Doubled = s.sizedBill(of.times(0.5)), s.sizedBill(of.times(2))
	// A cache that holds a closed set of objects has room to spare, and yet a longer trace would add nothing.
	size := float64(t.size)
	o.TraceTooShort = size > s.footprint(s.warm, of) && s.firstRequests > t.bill.Total/100 || size > 1.1*s.roomy(of)
	if t.isNginx() {
		o.Settings = nginxSettings(t)
		o.Timer = new(o.Settings.Inactive)
	}
	return o
}

func (s *scoresheet) currentUnfilled(current setup) bool {
	if current.elastic {
		return current.choice.Args.Duration("t") > s.training.until
	}
	return float64(current.size) > s.footprint(s.training, current)
}

func (s *scoresheet) sizedBill(of setup) *advice.SizedBill {
	t := s.of(of)
	if t.cannot != nil {
		return nil
	}
	return &advice.SizedBill{Size: t.size, Cost: shares(t), Bill: t.bill}
}

// shares leaves out the cost column, which is this package's own.
func shares(t *trial) replay.Shares {
	s := t.Cost
	s.Column = nil
	return s
}

// nginxSettings gives the zone room for twice the keys of a full cache, so that it never decides what is kept.
func nginxSettings(t *trial) *advice.NginxSettings {
	const keysPerMiB, smallestFile = 8000, 4096
	keys := t.keys
	if t.peakDisk > 0 && t.peakDisk < float64(t.size) {
		keys = max(keys, min(keys/t.peakDisk, float64(t.choice.Args.Int("min_uses"))/smallestFile)*float64(t.size))
	}
	return &advice.NginxSettings{
		MaxSize: t.size, Inactive: units.Seconds(t.choice.Args.Duration("inactive").Seconds()), MinUses: t.choice.Args.Int("min_uses"),
		KeysZone: units.Bytes(math.Ceil(significant(max(2*keys/keysPerMiB, 1), 2, math.Ceil))) * units.MiB,
	}
}
