// Package policytest tests cache policies: a conformance suite that every
// policy must pass, and helpers that replay a trace held in memory.
package policytest

import (
	"cmp"
	"errors"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// Case is a policy to try on a trace.
type Case struct {
	Policy spec.Policy
	// Params are written as on the command line, after the name: "q=0.1:fill=on".
	Params string
	// Setup gives the capacity, and whatever else should differ from a timed
	// trace, the miss cost and the default cost model. Args, UnitSize and History are filled in.
	Setup spec.Setup
	// Train is what a trained policy learns from: 30% if zero.
	Train units.Span
	// Settings are the engine's.
	Settings replay.Settings
	// BatchRows is how many rows the engine gets at a time: 4096 if zero.
	BatchRows int
}

// Replay runs the case on whole. It skips the test if the policy cannot run.
func (c Case) Replay(tb testing.TB, whole *trace.Batch) replay.Score {
	tb.Helper()
	p, stream := c.Build(tb, whole)
	return c.run(tb, p, stream)
}

// Pattern runs the case and returns a letter for each request: H for a hit, m for a miss.
func (c Case) Pattern(tb testing.TB, whole *trace.Batch) string {
	tb.Helper()
	p, stream := c.Build(tb, whole)
	watched := watch(p)
	c.run(tb, watched.policy(), stream)
	return string(watched.pattern)
}

// Build returns the case's empty policy, and the stream to serve it. It skips
// the test if the policy cannot run.
func (c Case) Build(tb testing.TB, whole *trace.Batch) (replay.Policy, trace.Stream) {
	tb.Helper()
	p, stream, err := c.build(tb, whole)
	if cannot, ok := errors.AsType[*spec.CannotRunError](err); ok {
		tb.Skipf("%s cannot run: %s", c.Policy.Name, cannot.Reason)
	} else if err != nil {
		tb.Fatal(err)
	}
	return p, stream
}

func (c Case) build(tb testing.TB, whole *trace.Batch) (replay.Policy, trace.Stream, error) {
	tb.Helper()
	s := c.Setup
	args, err := spec.ParseArgs(c.Policy.Params, strings.FieldsFunc(c.Params, func(r rune) bool { return r == ':' }))
	if err != nil {
		return nil, nil, err
	}
	s.Args, s.Timed, s.UnitSize, s.Delay = args, true, true, c.Settings.Delay
	s.Cost, s.Costs = cmp.Or(s.Cost, replay.CostMiss), cmp.Or(s.Costs, c.Settings.Costs, replay.DefaultCostModel())
	var requests int64
	for i, size := range whole.Size {
		s.UnitSize = s.UnitSize && size == 1
		if whole.OpAt(i).IsRequest() {
			requests++
		}
	}
	open := func() trace.Stream { return tracetest.Stream(whole, cmp.Or(c.BatchRows, 4096)) }
	sight := spec.Online
	if c.Policy.Sight != nil {
		sight = c.Policy.Sight(args)
	}
	switch sight {
	case spec.Online:
	case spec.Trained:
		train := cmp.Or(c.Train, units.Span{Share: 30 * units.Percent}).Resolve(requests)
		s.History = spec.NewHistory(func() trace.Stream { return trace.Head(open(), train) })
	case spec.WholeTrace:
		s.History = spec.NewHistory(open)
	case spec.NextUse:
		spool, err := trace.NewSpool(tb.Context(), open(), units.MaxBytes)
		if err == nil {
			err = spool.LookAhead(tb.Context())
		}
		if err != nil {
			return nil, nil, err
		}
		open, s.History = spool.Stream, spec.NewHistory(spool.Stream)
	}
	if c.Policy.NeedsPlan && s.Plan == nil {
		return nil, nil, spec.CannotRun("it needs a plan")
	}
	p, err := c.Policy.New(tb.Context(), s)
	return p, open(), err
}

func (c Case) run(tb testing.TB, p replay.Policy, stream trace.Stream) replay.Score {
	tb.Helper()
	settings := c.Settings
	settings.Costs = cmp.Or(settings.Costs, c.Setup.Costs)
	out, err := replay.Run(tb.Context(), stream, []replay.Lane{{Name: c.Policy.Name, Policy: p, Optimize: c.Setup.Cost}}, settings)
	if err != nil {
		tb.Fatal(err)
	}
	return out.Scores[0]
}
