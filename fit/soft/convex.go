package soft

import (
	"math"
	"slices"

	"github.com/cachecost/cachecost/fit/internal/crossing"
)

// pool merges neighbouring slots until the requests per byte held fall from
// each block to the next (pool adjacent violators). The best shares are
// constant within these blocks, whatever the utility, α and capacity.
func pool(slots []block) []block {
	const tie = 1 + 1e-9 // rounding must not split a constant hazard
	blocks := make([]block, 0, len(slots))
	for _, b := range slots {
		for len(blocks) > 0 {
			before := blocks[len(blocks)-1]
			if before.requests/before.bytes > tie*b.requests/b.bytes { // false for 0/0, which merges
				break
			}
			b.requests, b.bytes, blocks = b.requests+before.requests, b.bytes+before.bytes, blocks[:len(blocks)-1]
		}
		blocks = append(blocks, b)
	}
	return blocks
}

// spread turns a share for each block into one for each slot.
func spread(blocks []block, shares []float64) []float64 {
	var slots []float64
	for j, b := range blocks {
		for len(slots) < b.end {
			slots = append(slots, shares[j])
		}
	}
	return slots
}

func (s *solver) soft() answer {
	blocks := make([][]block, len(s.files))
	for i, f := range s.files {
		blocks[i] = pool(f.slots)
	}
	a := s.convex(blocks, 0)
	for i := range a.shares {
		a.shares[i] = spread(blocks[i], a.shares[i])
	}
	return a
}

// ease is what the outer searches vary: −ln γ, or for max-min the log of the
// level that every W is raised to. The bytes held rise with it.
type ease = float64

// fill searches for the ease at which the bytes held pass the capacity.
func (s *solver) fill(start ease, bytes func(ease) float64) (fits, over crossing.Point) {
	return crossing.Search{Start: start, Min: -logRange, Max: logRange, Width: precision}.Find(func(x ease) float64 {
		if s.ctx.Err() != nil {
			return 0
		}
		return math.Log(bytes(x) / s.Capacity)
	})
}

// price returns γ at the end of a search.
func (s *solver) price(over crossing.Point) float64 {
	if s.Alpha.MaxMin() || over.Y <= 0 {
		return 0
	}
	return math.Exp(-over.X)
}

// convex returns the best share for each block of each file. Where the bytes
// jump across the capacity, as under a linear utility, it mixes the two sides.
func (s *solver) convex(blocks [][]block, start ease) answer {
	buyers := make([]buyer, len(blocks))
	for i := range buyers {
		n := len(blocks[i])
		buyers[i] = buyer{w: s.Utility, blocks: blocks[i], shares: make([]float64, n), more: make([]float64, n)}
	}
	bytes := func(x ease) (sum float64) {
		for i := range buyers {
			sum += s.files[i].copies * buyers[i].respond(x, s.Alpha)
		}
		return sum
	}
	fits, over := s.fill(start, bytes)
	a := answer{bytes: bytes(fits.X), price: s.price(over)}
	for _, b := range buyers {
		a.shares = append(a.shares, slices.Clone(b.shares))
		a.prices = append(a.prices, math.Exp(b.logPrice))
	}
	most := bytes(over.X)
	part := between(a.bytes, most, s.Capacity)
	for i, b := range buyers {
		mix(a.shares[i], b.shares, part)
	}
	a.bytes += part * (most - a.bytes)
	return a
}

// between returns how far x lies from low to high, from 0 to 1.
func between(low, high, x float64) float64 {
	if high <= low {
		return 0
	}
	return min(max((x-low)/(high-low), 0), 1)
}

// mix moves shares part of the way to others, and keeps rounding from making them rise.
func mix(shares, others []float64, part float64) {
	ceiling := 1.0
	for j := range shares {
		ceiling = min(ceiling, shares[j]+part*(others[j]-shares[j]))
		shares[j] = ceiling
	}
}

// buyer is a file that answers a price with its shares.
type buyer struct {
	w            Utility
	blocks       []block
	shares, more []float64
	logPrice     float64 // where the last search ended, and the next starts
}

// at sets the shares for the file's own price y = γ·W^α, and returns W.
func (b *buyer) at(logPrice float64, shares []float64) (utility float64) {
	y := math.Exp(logPrice)
	clear(shares)
	for j, block := range b.blocks {
		if block.requests == 0 {
			break
		}
		if shares[j] = b.w.ShareAt(y * block.bytes / block.requests); shares[j] == 0 {
			break
		}
		utility += block.requests * b.w.Of(shares[j])
	}
	return utility
}

// respond sets b.shares and returns the bytes that they hold.
func (b *buyer) respond(x ease, alpha Alpha) (bytes float64) {
	if alpha == 0 {
		b.logPrice = -x
		b.at(b.logPrice, b.shares)
	} else {
		wanted := func(logPrice float64) float64 { // ln W
			if alpha.MaxMin() {
				return x
			}
			return (logPrice + x) / float64(alpha)
		}
		search := crossing.Search{Start: b.logPrice, Min: -logRange, Max: logRange, Width: precision}
		cheap, dear := search.Find(func(logPrice float64) float64 { return wanted(logPrice) - math.Log(b.at(logPrice, b.shares)) })
		less, more := b.at(dear.X, b.shares), b.at(cheap.X, b.more)
		mix(b.shares, b.more, between(less, more, math.Exp(wanted(cheap.X))))
		b.logPrice = cheap.X
	}
	for j, block := range b.blocks {
		bytes += b.shares[j] * block.bytes
	}
	return bytes
}
