package hazard

// hope is added to the fitted hazard at ages that few objects have reached yet,
// for each step of past gap. The evidence there says that nothing returns, but
// it would say so too on the first lap of a loop, or before an hourly job.
type hope struct {
	rates [gapSteps]row

	// Of the returns after a long gap, inOrder are those of an object that last
	// came just after the one of the return before, which came at previous.
	returns, inOrder int64
	previous         tick
}

const (
	fullHope    = 0.35 // ÷ age, after a first request
	hopeByCount = 1.5  // times that is added for each step of count
	// Hope is half its full size where the objects on their way to an age number
	// hopeDoubt times those that have been through it, plus hopeCrowd.
	hopeDoubt, hopeCrowd = 12, 10

	// A gap is long if it exceeds both shortGap and the number of cached objects. Just after is within justAfter requests.
	shortGap, justAfter = 64, 16
	// Hope is cut in proportion where less than orderly of the returns are in order, as
	// such traffic has no loops. The count starts with orderPrior returns that are.
	orderly, orderPrior = 0.25, 10
)

// echo multiplies the hope by the distance in bins from the middle of the past gap's step.
var echo = [...]float32{4, 3, 2}

// returned notes a return after a long gap, of an object that last came at this time.
func (h *hope) returned(last tick) {
	if h.returns > 0 && last-h.previous-1 < justAfter {
		h.inOrder++
	}
	h.returns++
	h.previous = last
}

// fit takes, for each step of past gap, the objects now at each age and the ticks spent there.
func (h *hope) fit(waiting, spent *[gapSteps]row, bins int) {
	full := fullHope * min(1, float32(h.inOrder+orderPrior)/float32(h.returns+orderPrior)/orderly)
	for step := range h.rates {
		var coming float32
		for b := range bins {
			coming += waiting[step][b]
			through := spent[step][b] / widths[b]
			h.rates[step][b] = full / (edges[b] + 1) * coming / (coming + hopeDoubt*through + hopeCrowd)
			if d := b - (binsPerGapStep*step + binsPerGapStep/2); step > 0 && max(d, -d) < len(echo) {
				h.rates[step][b] *= echo[max(d, -d)]
			}
		}
	}
}

// of returns a class's hope, as a row and its multiple.
func (h *hope) of(t traits) (*row, float32) {
	return &h.rates[t[byGap]], 1 + hopeByCount*float32(t[byCount])
}
