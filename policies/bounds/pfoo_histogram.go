package bounds

import (
	"math/big"
	"math/bits"
)

// histogram sums costs in buckets, from the cheapest up.
type histogram []bucket

type bucket struct {
	count            int64
	sum, least, most uint128
}

func (h *histogram) add(i int, cost uint128) { h.pour(i, bucket{1, cost, cost, cost}) }

func (h *histogram) merge(other histogram) {
	for i, b := range other {
		if b.count > 0 {
			h.pour(i, b)
		}
	}
}

func (h *histogram) pour(i int, from bucket) {
	if i >= len(*h) {
		*h = append(*h, make(histogram, i+1-len(*h))...)
	}
	b := &(*h)[i]
	if b.count == 0 || from.least.less(b.least) {
		b.least = from.least
	}
	if b.most.less(from.most) {
		b.most = from.most
	}
	b.count += from.count
	b.sum = b.sum.plus(from.sum)
}

// uint128 is an amount of space-time. Sizes and requests each total less than
// 2^63, so no sum over a trace overflows it.
type uint128 struct{ high, low uint64 }

func product(a, b uint64) uint128 {
	high, low := bits.Mul64(a, b)
	return uint128{high, low}
}

func (x uint128) plus(y uint128) uint128 {
	low, carry := bits.Add64(x.low, y.low, 0)
	return uint128{x.high + y.high + carry, low}
}

func (x uint128) minus(y uint128) uint128 {
	low, borrow := bits.Sub64(x.low, y.low, 0)
	return uint128{x.high - y.high - borrow, low}
}

func (x uint128) less(y uint128) bool {
	_, borrow := bits.Sub64(x.low, y.low, 0)
	_, borrow = bits.Sub64(x.high, y.high, borrow)
	return borrow != 0
}

// length returns the number of bits that x needs.
func (x uint128) length() int {
	if x.high != 0 {
		return 64 + bits.Len64(x.high)
	}
	return bits.Len64(x.low)
}

// shifted returns the low 64 bits of x ÷ 2^n.
func (x uint128) shifted(n int) uint64 {
	if n >= 64 {
		return x.high >> (n - 64)
	}
	return x.high<<(64-n) | x.low>>n
}

// magnitude numbers ranges of values in rising order, 64 to each doubling.
func (x uint128) magnitude() int {
	shift := max(x.length()-7, 0)
	return shift<<6 + int(x.shifted(shift))
}

func (x uint128) big() *big.Int {
	n := new(big.Int).SetUint64(x.high)
	return n.Or(n.Lsh(n, 64), new(big.Int).SetUint64(x.low))
}
