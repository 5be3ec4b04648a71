package classic

import (
	"math/bits"

	"github.com/cachecost/cachecost/policies/internal/stride"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
)

// sketch is a count-min sketch with 4 rows of 4-bit counters. An object's four
// counters lie in one block, so that counting it costs one memory miss.
type sketch struct{ blocks []block }

// block holds 32 counters of each row: row i in words 2i and 2i+1.
type block [8]uint64

const (
	blockBytes = 64
	// objectsPerBlock leaves 4 counters in each row for an object.
	objectsPerBlock = 8
	mostCount       = 15
)

// newSketch returns an empty sketch that suits this many objects or more.
func newSketch(objects int) sketch {
	return sketch{dense.Make[block](1 << bits.Len(uint(max(objects, 64)-1)/objectsPerBlock))}
}

// objects returns the most objects that the sketch suits.
func (s *sketch) objects() int { return len(s.blocks) * objectsPerBlock }

// locate returns an object's block, and 5 bits for its counter in each row.
func (s *sketch) locate(id trace.ObjectID) (at uint32, counters uint64) {
	hash := (uint64(id) + 1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>32) * 0xbf58476d1ce4e5b9
	return uint32(hash>>20) & uint32(len(s.blocks)-1), hash>>44 ^ hash
}

// counter returns the word and the shift of a row's counter.
func (b *block) counter(counters uint64, row int) (word *uint64, shift uint64) {
	place := counters >> (5 * row & 63)
	return &b[(2*row+int(place>>4&1))&7], place & 15 * 4
}

func (s *sketch) add(id trace.ObjectID) {
	at, counters := s.locate(id)
	b := &s.blocks[at]
	for row := range 4 {
		word, shift := b.counter(counters, row)
		full := (*word>>shift&mostCount + 1) >> 4
		*word += (1 - full) << shift
	}
}

func (s *sketch) estimate(id trace.ObjectID) uint64 {
	at, counters := s.locate(id)
	b, least := &s.blocks[at], uint64(mostCount)
	for row := range 4 {
		word, shift := b.counter(counters, row)
		least = min(least, *word>>shift&mostCount)
	}
	return least
}

// raise makes an object's estimate at least count.
func (s *sketch) raise(id trace.ObjectID, count uint64) {
	at, counters := s.locate(id)
	for row := range 4 {
		word, shift := s.blocks[at].counter(counters, row)
		*word += (count - min(count, *word>>shift&mostCount)) << shift
	}
}

func (s *sketch) halve() {
	for i := range s.blocks {
		for j, word := range &s.blocks[i] {
			s.blocks[i][j] = word >> 1 & 0x7777777777777777
		}
	}
}

func (s *sketch) prefetch(objects []trace.ObjectID) {
	var blocks [stride.Length]uint32
	objects = objects[:min(len(objects), len(blocks))]
	for i, id := range objects {
		blocks[i], _ = s.locate(id)
	}
	dense.Prefetch(s.blocks, blocks[:len(objects)])
}
