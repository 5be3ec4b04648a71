package resident

import "math/bits"

// Dice is a seeded generator that is small enough to inline, as a policy may
// draw a hundred samples for one eviction. It is Wang Yi's wyrand.
type Dice struct{ state uint64 }

// NewDice returns the generator for a seed.
func NewDice(seed uint64) Dice { return Dice{seed} }

// Uint64 returns 64 random bits.
func (d *Dice) Uint64() uint64 {
	d.state += stride
	return mix(d.state)
}

const stride = 0xa0761d6478bd642f

func mix(state uint64) uint64 {
	high, low := bits.Mul64(state, state^0xe7037ed1a0b428db)
	return high ^ low
}

// Below returns a uniform number from 0 to n−1.
func (d *Dice) Below(n int) int {
	pick, _ := bits.Mul64(d.Uint64(), uint64(n))
	return int(pick)
}

// fill sets each entry as Below(n) would. On its own, the loop keeps the state in a register.
//
//go:noinline
func (d *Dice) fill(draws []uint32, n int) {
	state := d.state
	for i := range draws {
		state += stride
		pick, _ := bits.Mul64(mix(state), uint64(n))
		draws[i] = uint32(pick)
	}
	d.state = state
}

// Float returns a uniform number in [0, 1).
func (d *Dice) Float() float64 { return float64(int64(d.Uint64()>>11)) / (1 << 53) }
