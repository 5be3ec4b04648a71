// Package scan reads numbers and dates from the bytes of a log, without allocating.
package scan

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
)

// The ways in which a field fails to be a number.
var (
	ErrSyntax = errors.New("not a number")
	ErrRange  = errors.New("too large for 64 bits")
)

// pow10 holds the powers of ten that fit in 64 bits.
var pow10 = func() (p [20]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()

// Pow10 returns 10^n, for n up to 19.
func Pow10(n int) uint64 { return pow10[n] }

// IsDigit reports whether c is a decimal digit.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// Uint reads a field of digits only.
func Uint(field []byte) (n uint64, ok bool) {
	for i, c := range field {
		digit := uint64(c - '0')
		if digit > 9 || i >= 19 && n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = 10*n + digit
	}
	return n, len(field) > 0
}

// Canonical reads a field that is the one shortest way to write a number: 1, but not 01.
func Canonical(field []byte) (uint64, bool) {
	if len(field) > 1 && field[0] == '0' {
		return 0, false
	}
	return Uint(field)
}

// Digits reads up to eight digits from the start of data, which must hold eight bytes.
func Digits(data []byte) (value uint64, count int) {
	word := binary.LittleEndian.Uint64(data) ^ 0x3030303030303030
	count = bits.TrailingZeros64((word+0x7676767676767676|word)&0x8080808080808080) >> 3
	word <<= 64 - 8*uint(count)
	word = word * 2561 >> 8 & 0x00FF00FF00FF00FF
	word = word * 6553601 >> 16 & 0x0000FFFF0000FFFF
	return word * 42949672960001 >> 32, count
}

// IsNumber reports whether [Scaled] can read the field's syntax.
func IsNumber(field []byte) bool {
	_, _, err := Scaled(field, 1, '.')
	return !errors.Is(err, ErrSyntax)
}

// Scaled reads a number such as 12, -0.082 or 1.5E-4 and multiplies it by unit,
// to the nearest integer; exact says that nothing was rounded away. Both a full
// stop and point may mark the fraction. No digit passes through a float.
func Scaled(field []byte, unit int64, point byte) (n int64, exact bool, err error) {
	negative := len(field) > 0 && field[0] == '-'
	if negative || len(field) > 0 && field[0] == '+' {
		field = field[1:]
	}
	mantissa, exponent, exact, ok := decimal(field, point)
	if !ok {
		return 0, false, ErrSyntax
	}
	high, low := bits.Mul64(mantissa, uint64(unit))
	for ; exponent > 0 && high == 0 && low != 0; exponent-- {
		high, low = bits.Mul64(low, 10)
	}
	for exponent < 0 {
		step := min(-exponent, 19)
		var rest uint64
		low, rest = bits.Div64(high%pow10[step], low, pow10[step])
		high, exact = high/pow10[step], exact && rest == 0
		if exponent += step; exponent == 0 && rest >= pow10[step]/2 && low < math.MaxUint64 {
			low++
		}
	}
	if high != 0 || low > math.MaxInt64 {
		return 0, false, ErrRange
	}
	if negative {
		return -int64(low), exact, nil
	}
	return int64(low), exact, nil
}

// decimal reads an unsigned number as mantissa × 10^exponent, keeping 19 digits.
func decimal(field []byte, point byte) (mantissa uint64, exponent int, exact, ok bool) {
	exact = true
	fraction := false
	for i, c := range field {
		switch {
		case IsDigit(c):
			if ok = true; mantissa < 1e18 {
				mantissa = 10*mantissa + uint64(c-'0')
			} else {
				exponent, exact = exponent+1, exact && c == '0'
			}
			if fraction {
				exponent--
			}
		case (c == '.' || c == point) && !fraction:
			fraction = true
		case c|0x20 == 'e' && ok:
			power, valid := signed(field[i+1:])
			return mantissa, exponent + power, exact, valid
		default:
			return 0, 0, false, false
		}
	}
	return mantissa, exponent, exact, ok
}

// signed reads an exponent.
func signed(field []byte) (int, bool) {
	sign := 1
	if len(field) > 0 && (field[0] == '-' || field[0] == '+') {
		sign, field = 44-int(field[0]), field[1:] // '+' is 43 and '-' is 45
	}
	n, ok := Uint(field)
	return sign * int(n), ok && len(field) <= 3
}
