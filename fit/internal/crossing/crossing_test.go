package crossing

import (
	"math"
	"testing"
)

func TestFind(t *testing.T) {
	jump := func(low, high float64) func(float64) float64 {
		return func(x float64) float64 {
			if x < 7 {
				return low
			}
			return high
		}
	}
	for name, c := range map[string]struct {
		f        func(float64) float64
		want     float64
		mostUses int
	}{
		"smooth":        {func(x float64) float64 { return math.Exp(x) - 5 }, math.Log(5), 16},
		"downwards":     {func(x float64) float64 { return x + 40 }, -40, 12},
		"lopsided jump": {jump(-1e-9, 1e9), 7, 260},
		"endless jump":  {jump(math.Inf(-1), math.Inf(1)), 7, 50},
		"zero plateau":  {jump(0, 1), 7, 260},
		"always below":  {jump(-1, -1), 100, 9},
		"always above":  {jump(1, 1), -100, 9},
	} {
		uses := 0
		below, above := Search{Min: -100, Max: 100, Width: 1e-12}.Find(func(x float64) float64 { uses++; return c.f(x) })
		if math.Abs(below.X-c.want) > 2e-12 || math.Abs(above.X-c.want) > 2e-12 || uses > c.mostUses {
			t.Errorf("%s: %v to %v in %d steps, want %v in %d", name, below, above, uses, c.want, c.mostUses)
		}
	}
}
