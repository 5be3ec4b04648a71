package cost

import (
	"math"
	"testing"

	"github.com/cachecost/cachecost/policies/internal/resident"
)

func TestGeometricMeanForgetsAHugeObject(t *testing.T) {
	var g geometricMean
	g.grow(4)
	g.add(0, 1, 16)
	g.add(1, 1<<62, 1e300)
	g.add(2, 3, 1)
	if got := g.value(); math.Abs(got/1e300-1) > 1e-6 {
		t.Errorf("mean %g, want 1e300", got)
	}
	g.remove(1, 1<<62)
	g.remove(3, 5) // never added
	if got := g.value(); math.Abs(got-2) > 1e-6 {
		t.Errorf("mean %g, want 2", got)
	}
}

func TestChanceOfExpEqualsThePlainDraw(t *testing.T) {
	quick, plain := resident.NewDice(1), resident.NewDice(1)
	for _, z := range []float64{0, 1e-9, 0.3, 1, 4, 800, math.Inf(1)} {
		for range 10_000 {
			if chanceOfExp(&quick, z) != (plain.Float() < math.Exp(-z)) {
				t.Fatalf("the draws differ at z = %g", z)
			}
		}
	}
}
