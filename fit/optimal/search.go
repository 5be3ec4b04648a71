package optimal

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/fit/internal/crossing"
)

// bracket holds two arguments at which an occupancy is under and over its
// target, and the share of the way between those occupancies at which the target lies.
type bracket struct{ under, over, share float64 }

// search brackets the x at which occupancy(x) crosses target. The occupancy never
// falls, and may jump. It is under the target at 0, and over it at +Inf.
func search(ctx context.Context, occupancy func(x float64) float64, target, guess float64) (bracket, error) {
	const widest = 300 // of ln x, so that a price times a scale stays within a float
	excess := func(log float64) float64 {
		if ctx.Err() != nil {
			return 0
		}
		return occupancy(math.Exp(log)) - target
	}
	under, over := crossing.Search{Start: math.Log(guess), Min: -widest, Max: widest, Width: 1e-12}.Find(excess)
	if under.Y > 0 {
		under = crossing.Point{X: math.Inf(-1), Y: excess(math.Inf(-1))}
	} else if over.Y <= 0 {
		over = crossing.Point{X: math.Inf(1), Y: excess(math.Inf(1))}
	}
	b := bracket{under: math.Exp(under.X), over: math.Exp(over.X)}
	if over.Y > under.Y && -under.Y > rounding*target {
		b.share = under.Y / (under.Y - over.Y)
	}
	return b, context.Cause(ctx)
}
