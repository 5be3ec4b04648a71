package advisor

import (
	"time"

	"github.com/cachecost/cachecost/replay"
)

type timedPolicy interface {
	replay.Policy
	replay.Expirer
}

// meter sums what a timer policy holds in each window of a part. It relies on
// the engine's calling Expire before anything else at each instant.
type meter struct {
	timedPolicy
	part
	clock time.Duration
	area  []float64 // byte-nanoseconds
}

func newMeter(policy timedPolicy, p part) *meter {
	return &meter{timedPolicy: policy, part: p, clock: p.from, area: make([]float64, p.windows)}
}

func (m *meter) Expire(now time.Duration) (at time.Duration, ended bool) {
	held, until := float64(m.Used()), now
	if at, ended = m.timedPolicy.Expire(now); ended {
		until = at
	}
	for length := m.window(); m.clock < until; {
		into := m.clock - m.from
		step := min(until-m.clock, length-into%length)
		m.area[into/length] += held * float64(step)
		m.clock += step
	}
	return at, ended
}

// mean returns the mean bytes held in a window.
func (m *meter) mean(window int) float64 {
	return m.area[window] * float64(m.windows) / float64(m.to-m.from)
}
