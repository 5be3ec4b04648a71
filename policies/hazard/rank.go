package hazard

import (
	"math"

	"github.com/cachecost/cachecost/trace/units"
)

// A rank is a logarithm, in steps of 1 ÷ ranksPerOctave of an octave. An
// object's worth is a product, so its rank is the sum of two: the index of its
// class and age, and its weight. Each is offset so as not to be negative.
type rank uint16

const (
	ranksPerOctave = 16
	indexOctaves   = 64  // indexes run from 2^−63 to 2
	weightOctaves  = 192 // weights run from 2^−112 to 2^80
	ranks          = (indexOctaves + weightOctaves) * ranksPerOctave
)

// mantissaRank is the rank within its octave of a float's first six bits of mantissa.
var mantissaRank = func() (table [64]uint8) {
	for i := range table {
		table[i] = uint8(ranksPerOctave * math.Log2(1+(float64(i)+0.5)/64))
	}
	return table
}()

// rankOf places x, which is not negative, among the octaves that start at 2^lowest.
func rankOf(x float64, lowest, octaves int) rank {
	raw := math.Float64bits(x) &^ (1 << 63)
	r := (int(raw>>52)-1023-lowest)*ranksPerOctave + int(mantissaRank[raw>>46&63])
	return rank(min(max(r, 0), octaves*ranksPerOctave-1))
}

// indexRank ranks a rate of hits for each request of the trace.
func indexRank(index float64) rank { return rankOf(index, 1-indexOctaves, indexOctaves) }

// weightRank ranks the cost of a miss for each byte held.
func weightRank(cost float64, size units.Bytes) rank {
	return rankOf(cost/float64(size), -112, weightOctaves)
}
