package columnar

import (
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// Text appends the value in a row as a CSV export would hold it, with every
// digit. A null or a NaN appends nothing. Timestamps are written in RFC 3339,
// and durations and times of day in seconds.
type Text func(dst []byte, row int) []byte

type byteValues interface {
	arrow.Array
	Value(int) []byte
}

// isPlain reports whether [TextOf] can write a column of the type.
func isPlain(kind arrow.DataType) bool {
	switch kind := kind.(type) {
	case *arrow.DictionaryType:
		return isPlain(kind.ValueType)
	case arrow.NestedType:
		return false
	}
	return true
}

// InSeconds reports whether [Text] gives a column of the type in seconds, whatever its name says.
func InSeconds(kind arrow.DataType) bool {
	return kind.ID() == arrow.DURATION || kind.ID() == arrow.TIME32 || kind.ID() == arrow.TIME64
}

// TextOf returns the writer of a column's values.
func TextOf(column arrow.Array) Text {
	text := valueText(column)
	if column.NullN() == 0 {
		return text
	}
	return func(dst []byte, row int) []byte {
		if column.IsNull(row) {
			return dst
		}
		return text(dst, row)
	}
}

func valueText(column arrow.Array) Text {
	switch c := column.(type) {
	case *array.Dictionary:
		values := TextOf(c.Dictionary())
		return func(dst []byte, row int) []byte { return values(dst, c.GetValueIndex(row)) }
	case *array.FixedSizeBinary: // hashes and UUIDs
		return func(dst []byte, row int) []byte { return hex.AppendEncode(dst, c.Value(row)) }
	case byteValues:
		return func(dst []byte, row int) []byte { return append(dst, c.Value(row)...) }
	case interface{ Value(int) string }:
		return func(dst []byte, row int) []byte { return append(dst, c.Value(row)...) }
	case *array.Null:
		return func(dst []byte, _ int) []byte { return dst }
	case *array.Int32:
		return func(dst []byte, row int) []byte { return strconv.AppendInt(dst, int64(c.Value(row)), 10) }
	case *array.Int64:
		return func(dst []byte, row int) []byte { return strconv.AppendInt(dst, c.Value(row), 10) }
	case *array.Uint32:
		return func(dst []byte, row int) []byte { return strconv.AppendUint(dst, uint64(c.Value(row)), 10) }
	case *array.Uint64:
		return func(dst []byte, row int) []byte { return strconv.AppendUint(dst, c.Value(row), 10) }
	case *array.Float32:
		return func(dst []byte, row int) []byte { return appendFloat(dst, float64(c.Value(row))) }
	case *array.Float64:
		return func(dst []byte, row int) []byte { return appendFloat(dst, c.Value(row)) }
	case *array.Decimal128:
		scale := c.DataType().(*arrow.Decimal128Type).Scale
		return func(dst []byte, row int) []byte { return appendDecimal(dst, c.Value(row).BigInt(), scale) }
	case *array.Timestamp:
		unit := c.DataType().(*arrow.TimestampType).Unit
		return func(dst []byte, row int) []byte { return c.Value(row).ToTime(unit).AppendFormat(dst, time.RFC3339Nano) }
	case *array.Duration:
		return secondsText(c.DurationValues(), c.DataType())
	case *array.Time32:
		return secondsText(c.Time32Values(), c.DataType())
	case *array.Time64:
		return secondsText(c.Time64Values(), c.DataType())
	}
	return func(dst []byte, row int) []byte { return append(dst, column.ValueStr(row)...) }
}

func appendFloat(dst []byte, x float64) []byte {
	if math.IsNaN(x) {
		return dst
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}

// appendDecimal writes number × 10^−scale.
func appendDecimal(dst []byte, number *big.Int, scale int32) []byte {
	if scale <= 0 || scale > 38 {
		if dst = number.Append(dst, 10); scale != 0 {
			dst = strconv.AppendInt(append(dst, 'e'), -int64(scale), 10)
		}
		return dst
	}
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return append(dst, new(big.Rat).SetFrac(number, unit).FloatString(int(scale))...)
}

func secondsText[T ~int32 | ~int64](values []T, kind arrow.DataType) Text {
	digits := 3 * int32(kind.(arrow.TemporalWithUnit).TimeUnit()) // seconds, milli, micro and nano are 0 to 3
	return func(dst []byte, row int) []byte { return appendDecimal(dst, big.NewInt(int64(values[row])), digits) }
}

// Integers returns the values of a column of integers or timestamps that has no
// nulls. It may use buffer. An unsigned value past 63 bits comes out negative.
func Integers(column arrow.Array, buffer *[]int64) (values []int64, ok bool) {
	if column.NullN() != 0 {
		return nil, false
	}
	switch c := column.(type) {
	case *array.Int64:
		return c.Int64Values(), true
	case *array.Uint64:
		return widen(c.Uint64Values(), buffer), true
	case *array.Int32:
		return widen(c.Int32Values(), buffer), true
	case *array.Uint32:
		return widen(c.Uint32Values(), buffer), true
	case *array.Timestamp:
		return widen(c.TimestampValues(), buffer), true
	}
	return nil, false
}

func widen[T ~int32 | ~uint32 | ~int64 | ~uint64](values []T, buffer *[]int64) []int64 {
	wide := (*buffer)[:0]
	for _, value := range values {
		wide = append(wide, int64(value))
	}
	*buffer = wide
	return wide
}
