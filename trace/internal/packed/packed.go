// Package packed stores a column of integers in as few whole bytes each as its
// range needs. The form lasts only as long as the process, and is never checked.
package packed

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

type integer interface{ ~uint8 | ~uint32 | ~int64 }

// A column is its length (4 bytes), a base value (8) and a width (1), then the
// values less the base. Values are moved 8 bytes at a time, so slack follows them.
const header, slack = 13, 8

// Append packs column onto raw.
func Append[T integer](raw []byte, column []T) []byte {
	var lo, hi T
	if len(column) > 0 {
		lo, hi = column[0], column[0]
	}
	for _, v := range column {
		lo, hi = min(lo, v), max(hi, v)
	}
	raw, values, width := begin(raw, len(column), uint64(lo), uint64(hi)-uint64(lo))
	for i, v := range column {
		binary.LittleEndian.PutUint64(values[i*width:], uint64(v)-uint64(lo))
	}
	return raw
}

// Read unpacks what Append wrote into column, and returns the rest of raw.
func Read[T integer](raw []byte, column *[]T) (rest []byte) {
	out, base, width, mask := open(raw, column)
	values := raw[header:]
	for i := range out {
		out[i] = T(base + binary.LittleEndian.Uint64(values[i*width:])&mask)
	}
	return values[len(out)*width+slack:]
}

// AppendRising packs a column that never falls, by its steps.
func AppendRising[T ~int64](raw []byte, column []T) []byte {
	var first, steps T
	if len(column) > 0 {
		first = column[0]
	}
	last := first
	for _, v := range column {
		steps, last = steps|(v-last), v
	}
	raw, values, width := begin(raw, len(column), uint64(first), uint64(steps))
	last = first
	for i, v := range column {
		binary.LittleEndian.PutUint64(values[i*width:], uint64(v-last))
		last = v
	}
	return raw
}

// ReadRising unpacks what AppendRising wrote.
func ReadRising[T ~int64](raw []byte, column *[]T) (rest []byte) {
	out, sum, width, mask := open(raw, column)
	values := raw[header:]
	for i := range out {
		sum += binary.LittleEndian.Uint64(values[i*width:]) & mask
		out[i] = T(sum)
	}
	return values[len(out)*width+slack:]
}

// AppendFloats packs floats by their bits.
func AppendFloats(raw []byte, column []float64) []byte {
	return Append(raw, *(*[]int64)(unsafe.Pointer(&column)))
}

// ReadFloats unpacks what AppendFloats wrote.
func ReadFloats(raw []byte, column *[]float64) (rest []byte) {
	return Read(raw, (*[]int64)(unsafe.Pointer(column)))
}

// begin writes a header and makes room for n values of at most largest.
func begin(raw []byte, n int, base, largest uint64) (grown, values []byte, width int) {
	width = (bits.Len64(largest) + 7) / 8
	raw = binary.LittleEndian.AppendUint32(raw, uint32(n))
	raw = append(binary.LittleEndian.AppendUint64(raw, base), byte(width))
	grown = slices.Grow(raw, n*width+slack)[:len(raw)+n*width+slack]
	return grown, grown[len(raw):], width
}

// open reads a header and gives column its length.
func open[T integer](raw []byte, column *[]T) (out []T, base uint64, width int, mask uint64) {
	n := int(binary.LittleEndian.Uint32(raw))
	*column = slices.Grow((*column)[:0], n)[:n]
	width = int(raw[12])
	return *column, binary.LittleEndian.Uint64(raw[4:]), width, 1<<(8*width) - 1
}
