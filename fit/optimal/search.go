package optimal

import (
	"context"
	"math"
)

// bracket holds two arguments at which an occupancy is under and over its
// target, and the share of the way between those occupancies at which the target lies.
type bracket struct{ under, over, share float64 }

// search brackets the x at which occupancy(x) crosses target. The occupancy never
// falls, and may jump. It is under the target at 0, and over it at +Inf.
func search(ctx context.Context, occupancy func(x float64) float64, target, guess float64) (bracket, error) {
	const widest, narrowest = 700, 1e-12 // of ln x
	type end struct{ log, excess float64 }
	lo, hi := end{log: math.Inf(-1)}, end{log: math.Inf(1)}
	try := func(log float64) (under bool) {
		e := end{log, occupancy(math.Exp(log)) - target}
		if e.excess <= 0 {
			lo = e
		} else {
			hi = e
		}
		return e.excess <= 0
	}
	at := max(-widest, min(math.Log(guess), widest))
	for step := 1.0; math.IsInf(hi.log-lo.log, 1) && math.Abs(at) <= widest && ctx.Err() == nil; step *= 2 {
		if try(at) {
			at += min(step, 50)
		} else {
			at -= min(step, 50)
		}
	}
	if math.IsInf(lo.log, -1) {
		try(lo.log)
	}
	if math.IsInf(hi.log, 1) {
		try(hi.log)
	}

	// The Illinois rule, with a bisection whenever three steps fail to halve the excess.
	pullLo, pullHi, wasUnder, checked := lo.excess, hi.excess, false, math.Inf(1)
	for step := 1; hi.log-lo.log > narrowest && !math.IsInf(hi.log-lo.log, 1) && ctx.Err() == nil; step++ {
		if -lo.excess <= rounding*target {
			return bracket{under: math.Exp(lo.log)}, nil
		}
		share := pullLo / (pullLo - pullHi)
		if nearest := min(-lo.excess, hi.excess); step%3 == 0 {
			if nearest > checked/2 {
				share = 0.5
			}
			checked = nearest
		}
		if !(share > 0 && share < 1) {
			share = 0.5
		}
		switch under := try(max(lo.log+narrowest/3, min(lo.log+share*(hi.log-lo.log), hi.log-narrowest/3))); {
		case under && wasUnder:
			pullLo, pullHi = lo.excess, pullHi/2
		case under:
			pullLo, wasUnder = lo.excess, true
		case wasUnder:
			pullHi, wasUnder = hi.excess, false
		default:
			pullLo, pullHi = pullLo/2, hi.excess
		}
	}
	b := bracket{under: math.Exp(lo.log), over: math.Exp(hi.log)}
	if hi.excess > lo.excess && lo.excess < 0 {
		b.share = lo.excess / (lo.excess - hi.excess)
	}
	return b, context.Cause(ctx)
}
