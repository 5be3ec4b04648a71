package hazard

import "math"

const (
	// The wait between two fits is a share of the requests so far, within two
	// limits. The longest grows with the objects, as a fit visits each of them.
	waitDivisor               = 16
	shortestWait, longestWait = 120, 50_000
	// A fit comes early if the miss ratio, taken so many times in a wait, has moved by over surprise.
	looksPerWait, surprise = 4, 0.1
)

// schedule says when to fit. The zero value asks for a fit at once.
type schedule struct {
	requests int64
	misses   int64 // since the last look

	lastFit, nextFit   int64
	lastLook, nextLook int64
	missRatio          float64 // just before the last fit
}

// look is due when requests reaches nextLook. It reports whether to fit, and
// the share of a full wait that has passed since the last fit.
func (s *schedule) look(objects int) (fit bool, waited float64) {
	missRatio := float64(s.misses) / float64(s.requests-s.lastLook+1)
	if fit = s.requests >= s.nextFit || math.Abs(missRatio-s.missRatio) > surprise; fit {
		waited = float64(s.requests-s.lastFit) / float64(max(s.nextFit-s.lastFit, 1))
		wait := max(shortestWait, min(s.requests/waitDivisor, max(int64(objects/2), longestWait)))
		s.lastFit, s.nextFit, s.missRatio = s.requests, s.requests+wait, missRatio
	}
	s.misses, s.lastLook = 0, s.requests
	s.nextLook = min(s.nextFit, s.requests+max(shortestWait, (s.nextFit-s.lastFit)/looksPerWait+1))
	return fit, waited
}
