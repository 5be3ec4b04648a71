package hazard

import "github.com/cachecost/cachecost/fit/classes"

// hope is added to the fitted hazard at ages that few objects have reached yet,
// for each step of past gap. The evidence there says that nothing returns, but
// it would say so too on the first lap of a loop, or before an hourly job.
type hope [classes.GapSteps]row

const (
	fullHope    = 0.25 // ÷ age, after a first request
	hopeByCount = 1.5  // times that is added for each step of count
	// Hope is half its full size where the objects on their way to an age number
	// hopeDoubt times those that have been through it, plus hopeCrowd.
	hopeDoubt, hopeCrowd = 12, 10
)

// echo multiplies the hope by the distance in bins from the middle of the past gap's step.
var echo = [...]float32{3, 7.0 / 3, 5.0 / 3}

// fit takes, for each step of past gap, the objects now at each age and the ticks spent there.
func (h *hope) fit(waiting, spent *[classes.GapSteps]row, bins int) {
	const binsPerStep = 3
	for step := range h {
		var coming float32
		for b := range bins {
			coming += waiting[step][b]
			through := spent[step][b] / widths[b]
			h[step][b] = fullHope / (edges[b] + 1) * coming / (coming + hopeDoubt*through + hopeCrowd)
			if d := b - (binsPerStep*step + 1); step > 0 && max(d, -d) < len(echo) {
				h[step][b] *= echo[max(d, -d)]
			}
		}
	}
}

// of returns a class's hope, as a row and its multiple.
func (h *hope) of(t traits) (*row, float32) { return &h[t[byGap]], 1 + hopeByCount*float32(t[byCount]) }
