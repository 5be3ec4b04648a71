package dense

// Bits is a set of ids at one bit each, small enough to stay in the processor's cache.
type Bits[ID ~uint32] []uint64

// Grow makes room for the ids below n.
func (b *Bits[ID]) Grow(n int) { *b = Grow(*b, (n+63)/64) }

// Has reports whether id is in the set.
func (b Bits[ID]) Has(id ID) bool { return b[id/64]>>(id%64)&1 != 0 }

// Set adds id.
func (b Bits[ID]) Set(id ID) { b[id/64] |= 1 << (id % 64) }

// Clear removes id.
func (b Bits[ID]) Clear(id ID) { b[id/64] &^= 1 << (id % 64) }
