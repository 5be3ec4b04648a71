package resident

import (
	"math"
	"testing"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

func TestSetMatchesAMap(t *testing.T) {
	const objects = 20
	var s Set[int]
	s.Grow(objects)
	plain, dice := map[trace.ObjectID]int{}, NewDice(1)
	for step := range 5000 {
		switch id := trace.ObjectID(dice.Below(objects)); {
		case !s.Has(id):
			s.Add(id, units.Bytes(id+1), step)
			plain[id] = step
		case step%3 == 0:
			s.Swap(dice.Below(s.Len()), dice.Below(s.Len()))
		default:
			s.Remove(id)
			delete(plain, id)
		}
		var used units.Bytes
		for id := range trace.ObjectID(objects) {
			value, has := plain[id]
			if item := s.Find(id); (item != nil) != has || has && *item != (Item[int]{units.Bytes(id + 1), id, value}) {
				t.Fatalf("step %d: object %d is %v, want %d (%v)", step, id, item, value, has)
			} else if has {
				used += item.Size
			}
		}
		if s.Used() != used || s.Len() != len(plain) {
			t.Fatalf("step %d: %d objects of %d bytes, want %d of %d", step, s.Len(), s.Used(), len(plain), used)
		}
	}
}

func TestDiceAreUniform(t *testing.T) {
	const draws = 70000
	dice, sum := NewDice(0), 0.0
	var counts [7]float64
	for range draws {
		counts[dice.Below(len(counts))]++
		sum += dice.Float()
	}
	for face, count := range counts {
		if math.Abs(count-draws/7) > 400 {
			t.Errorf("face %d came %g times in %d", face, count, draws)
		}
	}
	if mean := sum / draws; math.Abs(mean-0.5) > 0.005 {
		t.Errorf("Float has mean %g", mean)
	}
}
