package units

import (
	"math"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/usage"
)

// Forever is the length of a timer that never ends.
const Forever time.Duration = math.MaxInt64

const day = 24 * time.Hour

// ParseDuration reads a duration of 0 or more: what [time.ParseDuration] reads,
// days as in 7d, a bare number of seconds, or inf for [Forever].
func ParseDuration(text string) (time.Duration, error) {
	if strings.EqualFold(strings.TrimSpace(text), "inf") {
		return Forever, nil
	}
	number, unit := splitNumber(text)
	if scale, ok := map[string]time.Duration{"": time.Second, "d": day}[unit]; ok && number != nil {
		if n, ok := scaled(number, int64(scale)); ok {
			return time.Duration(n), nil
		}
	}
	if d, err := time.ParseDuration(strings.TrimSpace(text)); err == nil && d >= 0 {
		return d, nil
	}
	return 0, usage.Errorf("%.40q is not a duration: write one from 0 to 292 years, such as 50ms, 90s, 1h30m or 7d", text)
}

// FromSeconds converts seconds to the nearest duration. Past 292 years it is [Forever].
func FromSeconds(seconds float64) time.Duration {
	if seconds >= Forever.Seconds() {
		return Forever
	}
	return time.Duration(math.Round(seconds * float64(time.Second)))
}

// After returns the instant d after now, or [Forever] if that is past the end of the clock.
func After(now, d time.Duration) time.Duration {
	if d >= Forever-now {
		return Forever
	}
	return now + d
}

// FormatSeconds rounds a time to three digits and a unit that suits it, as in "39.7 min".
func FormatSeconds(seconds float64) string {
	switch size := math.Abs(seconds); {
	case math.IsInf(seconds, 1):
		return "inf"
	case size == 0:
		return "0 s"
	case size < 1e-3:
		return threeDigits(seconds*1e6) + " µs"
	case size < 1:
		return threeDigits(seconds*1e3) + " ms"
	case size < 120:
		return threeDigits(seconds) + " s"
	case size < 7200:
		return threeDigits(seconds/60) + " min"
	case size < 2*day.Seconds():
		return threeDigits(seconds/3600) + " h"
	}
	return threeDigits(seconds/day.Seconds()) + " days"
}
