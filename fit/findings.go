package fit

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cachecost/cachecost/trace/units"
)

// Burstiness says how the requests for one object spread over time.
type Burstiness string

// The kinds of traffic.
const (
	Bursty  Burstiness = "bursty"  // a request makes the next one likelier
	Poisson Burstiness = "poisson" // it says nothing about the next
	Regular Burstiness = "regular" // it makes the next one less likely for a while
	Unknown Burstiness = "unknown" // too few gaps to tell
)

// explain sets the burstiness and the findings, given why the pooled fit and that of the shape failed.
func (m *Model) explain(pooledErr, shapeErr error) {
	say := func(format string, args ...any) { m.Findings = append(m.Findings, fmt.Sprintf(format, args...)) }
	m.Burstiness = Unknown
	if m.Span == 0 {
		say("All requests have the same timestamp, so no gap can be measured. Only popularity and sizes are fitted.")
		return
	}
	say("%s", m.judgeBurstiness(shapeErr))
	switch {
	case pooledErr != nil:
		say("For all gaps together, %s.", pooledErr)
	case m.Gaps[0].Close:
		say("The %s law fits all gaps together (KS %.3f).", m.Gaps[0].Name, m.Gaps[0].KS)
	default:
		say("No law fits all gaps together well: the likeliest, %s, is off by up to %.1f%% of the gaps. Timers come from the laws of the classes, which are empirical where no family fits.",
			m.Gaps[0].Name, 100*m.Gaps[0].KS)
	}
	if pooledErr == nil {
		if law, err := m.Gaps[0].Law(); err == nil {
			if law.Trend() == Falling && m.Burstiness != Bursty && m.Trace.Objects > 1 {
				say("The pooled hazard falls, but that is no proof of bursts: pooling objects of different popularity makes even Poisson traffic look bursty.")
			}
			if math.IsInf(law.Mean(), 1) {
				say("The pooled law has no finite mean: many objects come back late or never. Rates are taken from the counts, and no timer is longer than the trace.")
			}
		}
	}
	if m.StoredWrites > 0 {
		say("The laws leave out the copies that %s writes store: a write only ends the gap before it.", units.Count(m.StoredWrites))
	}
	ended, _ := m.Observed.totals()
	switch first := m.Observed.Cells[0]; {
	case !m.Trace.Timed():
		say("The trace has no timestamps, so gaps and timers are counted in requests.")
	case first.High == 0 && first.Ended.Count > 0.01*ended.Count:
		say("Timestamps move in steps of %s, and %.0f%% of the gaps are 0. The fits allow for this.",
			units.FormatSeconds(m.Observed.Clock.Tick), 100*first.Ended.Count/ended.Count)
	}
}

// judgeBurstiness goes by the Weibull shape, which is below 1 for a falling hazard and above for a rising one.
func (m *Model) judgeBurstiness(shapeErr error) string {
	const margin = 0.05
	busy := fmt.Sprintf("Objects with %d requests or more (%s of them)", m.Shape.LeastRequests, units.Count(m.Shape.Objects))
	at := slices.IndexFunc(m.Shape.Gaps, func(f Fit) bool { return f.Name == Weibull{}.Name() })
	switch ended, _ := m.Observed.totals(); {
	case errors.Is(shapeErr, errEqualGaps) && ended.Mean >= m.Observed.Clock.Tick, shapeErr == nil && at < 0:
		m.Burstiness = Regular
		return "The traffic is periodic. " + busy + " come back at a nearly fixed gap, so a timer must outlast that gap or be 0."
	case shapeErr != nil:
		return "There are too few distinct gaps for any one object to tell whether the traffic is bursty."
	}
	shape := m.Shape.Gaps[at].Parameters["shape"]
	evidence := fmt.Sprintf("%s, each measured against its own rate, have gaps of Weibull shape %.2f, where 1 is Poisson.", busy, shape)
	switch {
	case math.Abs(shape-1) <= margin || m.Shape.Gaps[0].Name == Exponential{}.Name():
		m.Burstiness = Poisson
		return "The traffic is not clearly bursty. " + evidence + " Popularity then matters more than recency."
	case shape < 1:
		m.Burstiness = Bursty
		return "The traffic is bursty. " + evidence + " A request makes the next one likelier, so timers can beat a fixed set of popular objects."
	}
	m.Burstiness = Regular
	return "The traffic is more regular than Poisson. " + evidence + " Recency misleads here, so LRU does badly."
}
