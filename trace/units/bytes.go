// Package units holds the quantities that settings and results are made of:
// bytes, shares, cache sizes, durations and spans of a trace. Each parses from
// the text that the command line takes, and prints for people.
package units

import (
	"math"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/trace/usage"
)

// Bytes is an amount of data. Where every object has size 1 it counts objects.
type Bytes int64

// Decimal and binary multiples of a byte.
const (
	KB Bytes = 1e3
	MB Bytes = 1e6
	GB Bytes = 1e9
	TB Bytes = 1e12

	KiB Bytes = 1 << 10
	MiB Bytes = 1 << 20
	GiB Bytes = 1 << 30
	TiB Bytes = 1 << 40
)

// MaxBytes is the largest size, and the largest sum of sizes.
const MaxBytes Bytes = math.MaxInt64

var byteUnits = map[string]int64{
	"": 1, "b": 1,
	"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "pb": 1e15, "eb": 1e18,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40, "pib": 1 << 50, "eib": 1 << 60,
}

// ParseBytes reads a size such as 20000000, 1.5GB or 4GiB, in any letter case.
// kB, MB, GB and TB are powers of 1000; KiB, MiB, GiB and TiB of 1024. A
// fraction of a unit is rounded down to whole bytes.
func ParseBytes(text string) (Bytes, error) {
	number, unit := splitNumber(text)
	scale, known := byteUnits[strings.ToLower(unit)]
	switch {
	case number == nil:
		return 0, usage.Errorf("%.40q is not a size: write a number of 0 or more, such as 20000000, 500MB or 4GiB", text)
	case !known:
		return 0, usage.Errorf("%.40q has an unknown unit: use kB, MB, GB, TB (powers of 1000) or KiB, MiB, GiB, TiB (powers of 1024)", text)
	case scale == 1 && !number.IsInt():
		return 0, usage.Errorf("%.40q is not a whole number: add a unit, as in 1.5GB, or write a share as a percentage, as in 10%%", text)
	}
	n, ok := scaled(number, scale)
	if !ok {
		return 0, usage.Errorf("%.40q is too large: a size must be below 8EiB", text)
	}
	return Bytes(n), nil
}

// String rounds b to three digits and a decimal unit, as in "27.7 MB".
func (b Bytes) String() string {
	value := float64(b)
	for _, unit := range []string{"B", "kB", "MB", "GB", "TB", "PB"} {
		if math.Abs(value) < 999.5 {
			return threeDigits(value) + " " + unit
		}
		value /= 1000
	}
	return threeDigits(value) + " EB"
}

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseBytes].
func (b *Bytes) UnmarshalText(text []byte) (err error) {
	*b, err = ParseBytes(string(text))
	return err
}

// UnmarshalJSON takes a JSON number of bytes, or a string for [ParseBytes].
func (b *Bytes) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	return b.UnmarshalText([]byte(strings.Trim(string(text), `"`)))
}

// Count writes n with a comma between thousands, as in "1,154".
func Count[N ~int | ~int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// threeDigits rounds value to three significant digits, with no exponent.
func threeDigits(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', 2, 64), 64) // its own output always parses
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
