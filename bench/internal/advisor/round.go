package advisor

import (
	"math"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// significant rounds x, which is above 0, to so many digits with math.Round or math.Ceil.
func significant(x float64, digits int, round func(float64) float64) float64 {
	step := math.Pow10(int(math.Floor(math.Log10(x))) + 1 - digits)
	return round(x/step) * step
}

// roundSize gives a size that someone would type: in decimal units, or for nginx in whole k, m or g.
func (s setup) roundSize(bytes float64, digits int, round func(float64) float64) units.Bytes {
	unit := 1.0
	for _, larger := range []units.Bytes{units.KiB, units.MiB, units.GiB} {
		if s.isNginx() && bytes >= math.Pow10(digits-1)*float64(larger) {
			unit = float64(larger)
		}
	}
	return toBytes(math.Round(significant(max(bytes/unit, 1), digits, round)) * unit)
}

// timerLadder returns round timers, about 9% apart, up to longest. It has at
// least one. They are whole seconds if the trace's clock is that coarse.
func timerLadder(resolution, longest time.Duration) (ladder []time.Duration) {
	grain := time.Millisecond
	if resolution >= time.Second {
		grain = time.Second
	}
	for x := float64(grain); x < float64(units.Forever/2); x *= math.Exp2(1.0 / 8) {
		unit := float64(time.Millisecond)
		for _, larger := range []time.Duration{time.Second, time.Minute, time.Hour, 24 * time.Hour} {
			if x >= 2*float64(larger) {
				unit = float64(larger)
			}
		}
		timer := time.Duration(significant(x/unit, 2, math.Round) * unit).Round(grain)
		if len(ladder) > 0 && timer > longest {
			break
		}
		if len(ladder) == 0 || timer > ladder[len(ladder)-1] {
			ladder = append(ladder, timer)
		}
	}
	return ladder
}

// timerText writes a timer as a policy's parameter: 1h30m, not 1h30m0s.
func timerText(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}
