package fit

import "math"

// resolvedTicks is the longest gap, in ticks, whose rounding is modelled in
// full. Beyond it the density at the gap stands for the whole tick.
const resolvedTicks = 15

func (c Clock) resolves(gap float64) bool { return gap < (resolvedTicks+0.5)*c.Tick }

// middle returns the true length that an ended gap stands for, which is above 0 unless the clock is exact.
func (c Clock) middle(gap float64) float64 {
	if c.Counter {
		gap -= c.Tick / 2
	}
	return max(gap, c.Tick/2)
}

// passed returns the true length that a gap has reached when it is measured as longer than gap.
func (c Clock) passed(gap float64) float64 {
	if c.Counter {
		return gap
	}
	return gap + c.Tick/2
}

// Beyond returns the chance that this clock measures a gap of the law as longer than gap.
func (c Clock) Beyond(law Law, gap float64) float64 {
	switch {
	case gap < -c.Tick/2:
		return 1
	case c.Counter || !c.resolves(gap):
		return Survival(law, max(0, c.passed(gap)))
	}
	// A request falls anywhere within its tick, so S is averaged over one.
	gap = max(gap, 0)
	if Survival(law, gap) < 1e-3 {
		if tail := law.Tail(gap); !math.IsInf(tail, 1) {
			return (tail - law.Tail(gap+c.Tick)) / c.Tick
		}
	}
	return (law.Held(gap+c.Tick) - law.Held(gap)) / c.Tick
}

// logLikelihood is that of a density per second, whatever the clock.
func (g Gaps) logLikelihood(law Law) (sum float64) {
	// The floor keeps the sum finite where rounding leaves a chance of 0.
	const least = 1e-300
	clock := g.Clock
	previous, beyond := math.Inf(-1), 0.0
	for _, c := range g.Cells {
		if clock.resolves(c.High) {
			before := beyond
			if c.High-previous > 1.5*clock.Tick {
				before = clock.Beyond(law, c.High-clock.Tick)
			}
			previous, beyond = c.High, clock.Beyond(law, c.High)
			sum += c.Ended.Count*math.Log(max(before-beyond, least)/clock.Tick) + c.Open.Count*math.Log(max(beyond, least))
			continue
		}
		if c.Ended.Count > 0 {
			age := clock.middle(c.Ended.Mean)
			sum += c.Ended.Count * (math.Log(max(law.Hazard(age), least)) + law.LogSurvival(age))
		}
		if c.Open.Count > 0 {
			sum += c.Open.Count * law.LogSurvival(clock.passed(c.Open.Mean))
		}
	}
	return sum
}

// Step is a step of the Kaplan–Meier estimate of survival.
type Step struct {
	Cell
	// After is the share of gaps that outlast the cell.
	After float64

	before float64 // the share that reach it
	atRisk float64 // the gaps that could have ended in it
}

// Observed returns the Kaplan–Meier estimate of survival, a step for each cell.
func (g Gaps) Observed() []Step {
	ended, open := g.totals()
	left, alive := ended.Count+open.Count, 1.0
	steps := make([]Step, len(g.Cells))
	for i, c := range g.Cells {
		step := Step{Cell: c, atRisk: left, before: alive}
		if c.High > c.Low {
			step.atRisk -= c.Open.Count / 2
		}
		if c.Ended.Count > 0 {
			alive *= max(0, 1-c.Ended.Count/step.atRisk)
		}
		step.After = alive
		steps[i] = step
		left -= c.Ended.Count + c.Open.Count
	}
	return steps
}

// deviation is the observed survival minus a law's, at an age.
type deviation struct{ age, by float64 }

// deviations compares before and after each cell in which a gap ended. It stops
// where censoring has left so few gaps that one of them moves the estimate by
// over 1%, and by over ten times what one did at the start.
func (g Gaps) deviations(law Law) (all []deviation) {
	steps := g.Observed()
	for _, s := range steps {
		if s.Ended.Count == 0 {
			continue
		}
		if s.before/s.atRisk > max(0.01, 10/steps[0].atRisk) {
			break
		}
		all = append(all,
			deviation{s.Low, s.before - g.Clock.Beyond(law, s.Low-g.Clock.Tick)},
			deviation{s.High, s.After - g.Clock.Beyond(law, s.High)})
	}
	return all
}

// Binned returns the empirical law of the gaps as they were measured. A bin
// holds 10 ended gaps or more where it can, and gaps that outlast the longest
// one seen never end.
func (g Gaps) Binned() *Binned {
	const fewest, mostBins = 10, 48
	ended, _ := g.totals()
	quota := max(fewest, ended.Count/mostBins)
	from, hazard := []float64{0}, []float64(nil)
	var events, risk, end float64 // of the bin in hand
	cut := func(age float64) {
		if start := from[len(from)-1]; age > start {
			from, hazard = append(from, age), append(hazard, risk/(age-start))
			events, risk = 0, 0
		}
	}
	for _, s := range g.Observed() {
		if s.Ended.Count >= quota {
			cut(s.Low - g.Clock.Tick/2) // a spike must not leak into younger ages
		}
		events += s.Ended.Count
		risk -= math.Log1p(-s.Ended.Count / (s.atRisk + 0.01)) // finite even if all end here
		end = s.High + g.Clock.Tick/2
		if events >= quota || events >= fewest && end > 2*from[len(from)-1] {
			cut(end)
		}
	}
	cut(end)
	return binned(from, append(hazard, 0))
}
