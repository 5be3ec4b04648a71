package units_test

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func parses[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range bad {
		if got, err := parse(text); !usage.Is(err) {
			t.Errorf("%q = %v, %v; want a usage error", text, got, err)
		}
	}
}

func TestParseBytes(t *testing.T) {
	parses(t, units.ParseBytes, map[string]units.Bytes{
		"0": 0, "20000000": 2e7, "1e3": 1000, "1.5GB": 15e8, "4gib": 4 << 30, "1 kB": 1000, "0.1KiB": 102, "010": 10,
		"9223372036854775807": units.MaxBytes,
	}, "", "-1", "20EiB", "8EiB", "9223372036854775808", "0.1", "4G", "1e999", "NaN", "0x10", "1,000", "1/2")
}

func TestParseRate(t *testing.T) {
	parses(t, units.ParseRate, map[string]units.Rate{"100MB/s": 1e8, "100mb/s": 1e8, "10Gbit/s": 125e7, "8Mbps": 1e6, "500": 500}, "100Mb/s", "fast")
}

func TestParseDuration(t *testing.T) {
	parses(t, units.ParseDuration, map[string]time.Duration{
		"50ms": 50 * time.Millisecond, "1h30m": 90 * time.Minute, "1.5d": 36 * time.Hour, "60": time.Minute, "0": 0, "inf": units.Forever,
	}, "", "-1s", "1e12", "soon", "1w")
}

func TestParseSpan(t *testing.T) {
	parses(t, units.ParseSpan, map[string]units.Span{
		"10%": {Share: 10 * units.Percent}, "all": {Share: units.Whole}, "1h": {Duration: time.Hour}, "100000": {Requests: 1e5}, "0": {},
	}, "101%", "0.3", "-5", "half")
}

func TestShareOfFootprintRoundsDownExactly(t *testing.T) {
	for text, want := range map[string][2]units.Bytes{
		"29%": {100, 29}, "1%": {199, 1}, "0.1%": {2766947312, 2766947}, "100%": {units.MaxBytes, units.MaxBytes}, "200%": {units.MaxBytes, units.MaxBytes},
	} {
		size, err := units.ParseSize(text)
		if got := size.Bytes(want[0]); err != nil || got != want[1] || size.String() != text {
			t.Errorf("%s of %d = %d, %v; want %d", size, want[0], got, err, want[1])
		}
	}
}

func TestRoundingForPeople(t *testing.T) {
	for got, want := range map[string]string{
		units.Bytes(999).String(): "999 B", units.Bytes(999_600).String(): "1 MB", units.Bytes(27_669_473).String(): "27.7 MB",
		units.Count(-1234567): "-1,234,567", units.Count(-123): "-123", units.FormatSeconds(2381.847): "39.7 min", units.FormatSeconds(0.05): "50 ms",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEndlessTimerInJSON(t *testing.T) {
	text, err := json.Marshal([]units.Seconds{1.5, units.Seconds(math.Inf(1))})
	var back []units.Seconds
	if err != nil || string(text) != `[1.5,"inf"]` || json.Unmarshal(text, &back) != nil || !math.IsInf(float64(back[1]), 1) {
		t.Errorf("got %s, %v, and back %v", text, err, back)
	}
}

// FuzzParse checks that what parses is not negative, and prints as text that parses to the same.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"1.5GiB", "0.001%", "1e9", "1h30m", "7d", "10Gbit/s", "all"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if size, err := units.ParseSize(text); err == nil {
			if again, err := units.ParseSize(size.String()); err != nil || again != size || size.Bytes(1000) < 0 {
				t.Errorf("size %q became %v, then %v, %v", text, size, again, err)
			}
		}
		if span, err := units.ParseSpan(text); err == nil {
			if again, err := units.ParseSpan(span.String()); err != nil || again != span {
				t.Errorf("span %q became %v, then %v, %v", text, span, again, err)
			}
		}
		if rate, err := units.ParseRate(text); err == nil && rate < 0 {
			t.Errorf("rate %q is %d", text, rate)
		}
	})
}
