package scan

import (
	"errors"
	"math/big"
	"strconv"
	"testing"
	"time"
)

// FuzzNumbers holds the scanners to exact arithmetic.
func FuzzNumbers(f *testing.F) {
	for _, text := range []string{"0", "01", "-0.082", "1.5E-4", "72626.0", "1e3", "9223372036854775807", "9223372036854775808",
		"18446744073709551615", "18446744073709551616", "0.0000000005", "1714521600.123456789", "1e999", ".", "1e", "12345678x"} {
		f.Add(text, uint32(1))
		f.Add(text, uint32(1e9))
	}
	f.Fuzz(func(t *testing.T, text string, unit uint32) {
		want, err := strconv.ParseUint(text, 10, 64)
		if got, ok := Uint([]byte(text)); ok != (err == nil) || ok && got != want {
			t.Errorf("Uint(%q) = %d, %t", text, got, ok)
		}
		if got, digits := Digits([]byte(text + "        ")); err == nil && len(text) <= 8 && (got != want || digits != len(text)) {
			t.Errorf("Digits(%q) = %d, %d", text, got, digits)
		}
		got, exact, err := Scaled([]byte(text), int64(unit), '.')
		if errors.Is(err, ErrSyntax) {
			return
		}
		product, ok := new(big.Rat).SetString(text)
		if !ok {
			t.Fatalf("Scaled takes %q for a number", text)
		}
		product.Mul(product, big.NewRat(int64(unit), 1))
		off, _ := new(big.Rat).Sub(product, big.NewRat(got, 1)).Float64()
		most := 0.5 + max(off, -off, float64(got), -float64(got))*1e-18 // digits after the 19th are dropped
		if err == nil && (max(off, -off) > most || exact && off != 0) || err != nil && max(off, -off) < 9.22e18 {
			t.Errorf("Scaled(%q, %d) = %d, %t, %v", text, unit, got, exact, err)
		}
	})
}

func TestDates(t *testing.T) {
	want := time.Date(2023, 11, 14, 22, 13, 0, 0, time.UTC)
	for _, text := range []string{"2023-11-14T22:13:00Z", "2023/11/14 22:13", "2023-11-15 03:43:00.000+05:30", "14/Nov/2023:18:13:00 -0400",
		"Tue, 14 Nov 2023 22:13:00 GMT", "Nov 14, 2023 10:13 PM", "14.11.2023 22:13", "2023-11-14 23:13:00 +0100 CET"} {
		if got, ok := Date([]byte(text), Unordered); !ok || !got.Equal(want) {
			t.Errorf("%q is %v, %t", text, got, ok)
		}
	}
	for _, text := range []string{"", "2023-02-29", "2023-13-01", "11/12/2023", "2023-11-14 24:00", "2023-11-14 22:13 EST", "14/Nov/23", "2023-11-14x"} {
		if got, ok := Date([]byte(text), Unordered); ok {
			t.Errorf("%q was read, as %v", text, got)
		}
	}
}

// FuzzDate holds Date to the standard library, in the spellings that both read.
func FuzzDate(f *testing.F) {
	f.Add("2024-02-29T23:59:59.123456789-07:00")
	f.Add("01/Aug/1995:02:00:00 -0400")
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := Date([]byte(text), DayFirst)
		for _, layout := range []string{time.RFC3339Nano, "02/Jan/2006:15:04:05 -0700"} {
			if want, err := time.Parse(layout, text); ok && err == nil && !got.Equal(want) {
				t.Errorf("%q is %v, want %v", text, got, want)
			}
		}
	})
}
