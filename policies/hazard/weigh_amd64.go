//go:build !purego

package hazard

import "golang.org/x/sys/cpu"

// weighVector is [tally.weighPortable] for eight bins at a time, so it may run past
// the bins that are asked for. It returns false if the processor cannot do that.
func (t *tally) weighVector(e *estimate, by *row, bins int) bool {
	if cpu.X86.HasAVX {
		weighAVX(&e.hazard, by, &e.requests, &e.ticks, &t.observed, &t.expected, min(bins, ageBins))
	}
	return cpu.X86.HasAVX
}

//go:noescape
func weighAVX(hazard, by, requests, ticks, observed, expected *row, bins int)
