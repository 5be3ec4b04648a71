package units

import (
	"math"
	"math/big"
	"strings"

	"github.com/cachecost/cachecost/trace/usage"
)

// Share is an exact fraction of a whole. Write one as a multiple of [Percent].
type Share int64

// One percent, and all of them.
const (
	Percent Share = 1e10
	Whole         = 100 * Percent
)

// ParseShare reads a percentage such as 10% or 0.1%. It may exceed 100%.
func ParseShare(text string) (Share, error) {
	if number, rest := splitNumber(text); number != nil && rest == "%" {
		if n, ok := scaled(number, int64(Percent)); ok && (n > 0 || number.Sign() == 0) {
			return Share(n), nil
		}
	}
	return 0, usage.Errorf("%.40q is not a percentage: write one such as 10%% or 0.1%%", text)
}

// Of returns this share of n, rounded down. A result past 64 bits is the largest int64.
func (s Share) Of(n int64) int64 {
	if part, ok := scaled(big.NewRat(int64(s), int64(Whole)), n); ok {
		return part
	}
	return math.MaxInt64
}

// Float returns the share as a fraction: 1 for [Whole].
func (s Share) Float() float64 { return float64(s) / float64(Whole) }

// String writes the share as [ParseShare] reads it.
func (s Share) String() string {
	digits := big.NewRat(int64(s), int64(Percent)).FloatString(10)
	return strings.TrimSuffix(strings.TrimRight(digits, "0"), ".") + "%"
}

// MarshalText implements [encoding.TextMarshaler].
func (s Share) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseShare].
func (s *Share) UnmarshalText(text []byte) (err error) {
	*s, err = ParseShare(string(text))
	return err
}
