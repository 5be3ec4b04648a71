package fit

import (
	"fmt"
	"math"
)

// estimator fits a family. Its coordinates x are free of bounds, and are for
// gaps in units of their mean.
type estimator struct {
	// start returns the estimate for exactly measured gaps, or nil if there is
	// none, and whether it has reached the maximum.
	start func(data *points, tolerance float64) (x []float64, settled bool)
	law   func(x []float64) Law
	// nearsExponential is set if the exponential is only a limit of the family.
	nearsExponential bool
}

// points is a sample with each gap at the length that it stands for, over unit.
type points struct {
	list       []point
	unit       float64
	ended, all float64
	// rounded is set if the clock is too coarse for those lengths to be enough.
	rounded bool
}

// point is count gaps of one length, of which ended is all or none.
type point struct{ length, count, ended float64 }

var errEqualGaps = fmt.Errorf("%w: all gaps are equal, or nearly so", errNoFit)

func (s sample) points() (*points, error) {
	data := new(points)
	var total, coarse float64
	varied := false
	for _, g := range s {
		cells := 0
		for _, c := range g.Cells {
			if c.Ended.Count > 0 {
				cells++
				data.list = append(data.list, point{g.Clock.middle(c.Ended.Mean), c.Ended.Count, c.Ended.Count})
			}
			if length := g.Clock.passed(c.Open.Mean); c.Open.Count > 0 && length > 0 {
				data.list = append(data.list, point{length, c.Open.Count, 0})
			}
			if g.Clock.resolves(c.High) {
				coarse += c.Ended.Count
			}
		}
		varied = varied || cells > 1
	}
	for _, p := range data.list {
		if !positive(p.length) {
			return nil, fmt.Errorf("%w: a gap of %g needs a clock with a tick", errNoFit, p.length)
		}
		data.ended, data.all, total = data.ended+p.ended, data.all+p.count, total+p.count*p.length
	}
	switch {
	case data.ended == 0:
		return nil, fmt.Errorf("%w: no object is requested twice, so there is no gap to measure", errNoFit)
	case data.ended < fewestGaps:
		return nil, fmt.Errorf("%w: too few gaps (%.0f, and a fit needs %d)", errNoFit, data.ended, fewestGaps)
	case !varied:
		return nil, errEqualGaps
	}
	data.unit, data.rounded = total/data.all, coarse > 1e-4*data.ended
	for i := range data.list {
		data.list[i].length /= data.unit
	}
	return data, nil
}

// fromLog keeps a parameter within reach of the data's own scale.
func fromLog(x float64) float64 { return math.Exp(max(-60, min(x, 60))) }

// signChange returns where f, which is above 0 at lo and not at hi, crosses 0.
func signChange(f func(float64) float64, lo, hi, tolerance float64) float64 {
	for math.Abs(hi-lo) > math.Sqrt(tolerance)/10 {
		if mid := (lo + hi) / 2; f(mid) > 0 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return (lo + hi) / 2
}

var exponentialEstimator = estimator{
	start: func(data *points, _ float64) ([]float64, bool) {
		return []float64{math.Log(data.ended / data.all)}, true
	},
	law: func(x []float64) Law { return Exponential{fromLog(x[0])} },
}

var lomaxEstimator = estimator{
	start:            startLomax,
	law:              func(x []float64) Law { return Lomax{fromLog(x[0]), fromLog(x[1])} },
	nearsExponential: true,
}

// startLomax scans the likelihood over the scale, with the best shape for each, and refines every peak.
func startLomax(data *points, tolerance float64) ([]float64, bool) {
	profile := func(logScale float64) (shape, slope, likelihood float64) {
		scale := math.Exp(logScale)
		var logs, endedLogs, shares, endedShares float64
		for _, p := range data.list {
			l, v := math.Log1p(p.length/scale), p.length/(scale+p.length)
			logs, endedLogs = logs+p.count*l, endedLogs+p.ended*l
			shares, endedShares = shares+p.count*v, endedShares+p.ended*v
		}
		shape = data.ended / logs
		return shape, shape*shares + endedShares - data.ended, data.ended*(math.Log(shape)-logScale-1) - endedLogs
	}
	slope := func(logScale float64) float64 {
		_, value, _ := profile(logScale)
		return value
	}
	const step, largest = 1.5, 12
	shortest := 1.0
	for _, p := range data.list {
		shortest = min(shortest, p.length)
	}
	x, best := []float64{math.Log(1e3), math.Log(1e3 * data.all / data.ended)}, math.Inf(-1)
	rising := true
	for at := math.Log(shortest) - 4*step; at < largest; at += step {
		was := rising
		if rising = slope(at) > 0; was && !rising {
			peak := signChange(slope, at-step, at, tolerance)
			if shape, _, likelihood := profile(peak); likelihood > best {
				x, best = []float64{math.Log(shape), peak}, likelihood
			}
		}
	}
	return x, true
}

var weibullEstimator = estimator{
	start: startWeibull,
	law: func(x []float64) Law {
		return Weibull{max(leastWeibullShape, min(math.Exp(x[0]), mostWeibullShape)), fromLog(x[1])}
	},
}

func startWeibull(data *points, tolerance float64) ([]float64, bool) {
	logs := make([]float64, len(data.list))
	longest, meanLog := math.Inf(-1), 0.0
	for i, p := range data.list {
		logs[i] = math.Log(p.length)
		longest, meanLog = max(longest, logs[i]), meanLog+p.ended*logs[i]/data.ended
	}
	// Powers are taken over that of the longest gap, so that none overflows.
	powers := func(shape float64) (sum, timesLog float64) {
		for i, p := range data.list {
			power := p.count * math.Exp(shape*(logs[i]-longest))
			sum, timesLog = sum+power, timesLog+power*logs[i]
		}
		return sum, timesLog
	}
	slope := func(logShape float64) float64 {
		shape := math.Exp(logShape)
		sum, timesLog := powers(shape)
		return 1/shape + meanLog - timesLog/sum
	}
	lo, hi := math.Log(leastWeibullShape), math.Log(mostWeibullShape)
	if slope(lo) <= 0 || slope(hi) > 0 {
		return nil, false
	}
	logShape := signChange(slope, lo, hi, tolerance)
	sum, _ := powers(math.Exp(logShape))
	return []float64{logShape, longest + math.Log(sum/data.ended)/math.Exp(logShape)}, true
}

var hyperexponentialEstimator = estimator{
	start: startHyperexponential,
	law: func(x []float64) Law {
		odds := fromLog(x[0])
		return fastestFirst([]Phase{{odds / (1 + odds), fromLog(x[1])}, {1 / (1 + odds), fromLog(x[2])}})
	},
	nearsExponential: true,
}

// startHyperexponential runs EM from ever wider starts. EM crawls near the
// maximum, so it gets few rounds and may leave the rest to Nelder–Mead.
func startHyperexponential(data *points, tolerance float64) (x []float64, settled bool) {
	const rounds = 25
	rate, best := data.ended/data.all, math.Inf(-1)
	for _, spread := range []float64{4, 100, 1e4} {
		fast, slow := Phase{0.5, rate * spread}, Phase{0.5, rate / 4}
		likelihood, gain := math.Inf(-1), math.Inf(1)
		for round := 0; round < rounds && gain > tolerance*data.ended; round++ {
			before := likelihood
			fast, slow, likelihood = emStep(data, fast, slow)
			gain = likelihood - before
		}
		if likelihood > best {
			best, settled = likelihood, gain <= tolerance*data.ended
			x = []float64{math.Log(fast.Weight / slow.Weight), math.Log(fast.Rate), math.Log(slow.Rate)}
		}
	}
	return x, settled
}

// emStep returns better phases, and the log-likelihood of those it was given.
func emStep(data *points, a, b Phase) (nextA, nextB Phase, likelihood float64) {
	const tiny = 1e-20 // keeps a phase that explains nothing from a weight or a rate of 0
	var sums [2]struct{ count, ended, length float64 }
	weightA, weightB, rateA, rateB := math.Log(a.Weight), math.Log(b.Weight), math.Log(a.Rate), math.Log(b.Rate)
	for _, p := range data.list {
		logA, logB := weightA-a.Rate*p.length, weightB-b.Rate*p.length
		if p.ended > 0 {
			logA, logB = logA+rateA, logB+rateB
		}
		lesser := math.Exp(-math.Abs(logA - logB))
		likelihood += p.count * (max(logA, logB) + math.Log1p(lesser))
		shares := [2]float64{1 / (1 + lesser), lesser / (1 + lesser)}
		if logA < logB {
			shares[0], shares[1] = shares[1], shares[0]
		}
		for j, share := range shares {
			sums[j].count += share * p.count
			sums[j].ended += share * p.ended
			sums[j].length += share * p.count * p.length
		}
	}
	phase := func(j int) Phase {
		return Phase{(sums[j].count + tiny) / data.all, (sums[j].ended + tiny) / (sums[j].length + tiny)}
	}
	return phase(0), phase(1), likelihood
}
