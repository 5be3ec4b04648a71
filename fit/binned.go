package fit

import (
	"math"
	"slices"
)

// Binned is an empirical law: its hazard is constant within each bin of age.
// It serves where no family fits, as for loops and periodic jobs. Its
// parameters are hazard1, then from2 and hazard2, and so on. Build one with [NewLaw].
type Binned struct {
	from, hazard      []float64
	logSurvival, held []float64 // at the start of each bin
}

// binned returns the law whose hazard is hazard[i] from the age from[i] on. The ages start
// at 0 and rise. The last bin is endless: if its hazard is 0, some gaps never end.
func binned(from, hazard []float64) *Binned {
	b := &Binned{from: from, hazard: hazard, logSurvival: make([]float64, len(from)), held: make([]float64, len(from))}
	for i := range len(from) - 1 {
		width := from[i+1] - from[i]
		b.logSurvival[i+1] = b.logSurvival[i] - hazard[i]*width
		b.held[i+1] = b.held[i] + b.heldIn(i, b.logSurvival[i], width)
	}
	return b
}

// Bins returns the age at which each bin starts. A best timer is one of these, or endless.
func (b *Binned) Bins() []float64 { return slices.Clone(b.from) }

func (b *Binned) bin(t float64) int {
	i, found := slices.BinarySearch(b.from, t)
	if found {
		return i
	}
	return max(i-1, 0)
}

// heldIn integrates S over a stretch of bin i, at whose start ln S is logSurvival.
func (b *Binned) heldIn(i int, logSurvival, width float64) float64 {
	alive := math.Exp(logSurvival)
	switch {
	case alive == 0:
		return 0
	case b.hazard[i] == 0:
		return alive * width
	}
	return alive * Exponential{b.hazard[i]}.Held(width)
}

// Name implements [Law].
func (*Binned) Name() string { return "binned" }

// Parameters implements [Law].
func (b *Binned) Parameters() Parameters {
	p := Parameters{}
	for i := range b.from {
		p[numbered("from", i)], p[numbered("hazard", i)] = b.from[i], b.hazard[i]
	}
	delete(p, "from1")
	return p
}

// LogSurvival implements [Law].
func (b *Binned) LogSurvival(t float64) float64 {
	i := b.bin(t)
	if b.hazard[i] == 0 {
		return b.logSurvival[i]
	}
	return b.logSurvival[i] - b.hazard[i]*(t-b.from[i])
}

// Hazard implements [Law].
func (b *Binned) Hazard(t float64) float64 { return b.hazard[b.bin(t)] }

// Held implements [Law].
func (b *Binned) Held(t float64) float64 {
	i := b.bin(t)
	return b.held[i] + b.heldIn(i, b.logSurvival[i], t-b.from[i])
}

// Tail implements [Law].
func (b *Binned) Tail(t float64) (tail float64) {
	for i := b.bin(t); !math.IsInf(t, 1); i++ {
		end := math.Inf(1)
		if i+1 < len(b.from) {
			end = b.from[i+1]
		}
		tail += b.heldIn(i, b.LogSurvival(t), end-t)
		t = end
	}
	return tail
}

// Mean implements [Law].
func (b *Binned) Mean() float64 { return b.Held(math.Inf(1)) }

// Scaled implements [Law].
func (b *Binned) Scaled(factor float64) Law {
	from, hazard := slices.Clone(b.from), slices.Clone(b.hazard)
	for i := range from {
		from[i] *= factor
		hazard[i] /= factor
	}
	return binned(from, hazard)
}

// Trend implements [Law].
func (*Binned) Trend() Trend { return Irregular }

func newBinned(r *reader) Law {
	from, hazard := []float64{0}, []float64{r.numberOrZero("hazard1", 1)}
	for i := 1; r.has(numbered("from", i)); i++ {
		from = append(from, r.number(numbered("from", i), 0))
		hazard = append(hazard, r.numberOrZero(numbered("hazard", i), math.NaN()))
		r.require(from[i] > from[i-1], "each bin must start after the one before")
	}
	return binned(from, hazard)
}
