package resident

import "math"

// Pick is a sampled item and its score. Picks compare as their scores do, so
// min and max find the best without a branch, and the samples' loads overlap.
type Pick uint64

// Scored returns the pick of item i, whose score is 0 or more.
func Scored(i int, score float32) Pick { return Pick(math.Float32bits(score))<<32 | Pick(i) }

// Index returns the item's place in [Set.Items].
func (p Pick) Index() int { return int(uint32(p)) }

// Score returns the item's score.
func (p Pick) Score() float32 { return math.Float32frombits(uint32(p >> 32)) }
