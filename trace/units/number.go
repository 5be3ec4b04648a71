package units

import (
	"math/big"
	"regexp"
	"strings"
)

// The exponent has two digits at most, so that no text asks for a huge power of ten.
var leadingNumber = regexp.MustCompile(`^((?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?) ?(.*)$`)

// splitNumber reads the decimal number that text starts with, exactly, and
// returns what follows it. The number is nil if there is none.
func splitNumber(text string) (number *big.Rat, rest string) {
	parts := leadingNumber.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return nil, text
	}
	number, _ = new(big.Rat).SetString(parts[1]) // nil on failure
	return number, parts[2]
}

// scaled returns number × scale rounded down, and whether that fits.
func scaled(number *big.Rat, scale int64) (int64, bool) {
	n := new(big.Int).Mul(number.Num(), big.NewInt(scale))
	n.Quo(n, number.Denom())
	return n.Int64(), n.IsInt64()
}
