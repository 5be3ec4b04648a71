package dense_test

import (
	"slices"
	"testing"

	"github.com/cachecost/cachecost/trace/dense"
)

func TestGrowKeepsValuesAndAddsZeros(t *testing.T) {
	var s []uint32
	for n := 1; n < 5_000_000; n += n/2 + 1 { // past the size of huge pages
		before := len(s)
		s = dense.Grow(s, n)
		dense.Prefetch(s, []uint32{0, uint32(n - 1)})
		for i := range s {
			if want := uint32(i + 1); i < before && s[i] != want || i >= before && s[i] != 0 {
				t.Fatalf("grown from %d to %d, element %d is %d", before, n, i, s[i])
			}
			s[i] = uint32(i + 1)
		}
	}
}

func TestBits(t *testing.T) {
	var b dense.Bits[uint32]
	b.Grow(130)
	for _, id := range []uint32{0, 63, 64, 129} {
		b.Set(id)
	}
	b.Clear(63)
	var got []uint32
	for id := range uint32(130) {
		if b.Has(id) {
			got = append(got, id)
		}
	}
	if !slices.Equal(got, []uint32{0, 64, 129}) {
		t.Errorf("holds %v", got)
	}
}
