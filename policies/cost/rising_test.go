package cost

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cachecost/cachecost/policies/internal/priority"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

func TestRisingQueueAgreesWithAHeap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, rise := range map[string]func() float64{
		"even":      random.Float64,
		"ties":      func() float64 { return float64(random.IntN(3)) },
		"close":     func() float64 { return 1 + float64(random.IntN(200))*0x1p-40 },
		"far apart": func() float64 { return math.Exp(random.NormFloat64() * 30) },
		"endless":   func() float64 { return random.Float64() * math.MaxFloat64 / 100 },
	} {
		for _, objects := range []int{6, 300, 10_000} {
			var queue risingQueue
			var heap priority.Queue[struct{}]
			queue.grow(objects)
			heap.Grow(objects)
			floor := 0.0
			for step := range int64(100_000) {
				id, key := trace.ObjectID(random.IntN(objects)), floor+rise()
				popping := step/10_000%2 == 1 // the other stretches pile up dead entries
				switch choice := random.IntN(10); {
				case choice < 4 && popping && heap.Len() > 0:
					want := heap.Pop()
					if id, floor = queue.pop(); id != want.ID || floor != want.Key {
						t.Fatalf("%s keys, step %d: popped %d at %g, want %d at %g", name, step, id, floor, want.ID, want.Key)
					}
				case choice == 9:
					queue.remove(id)
					heap.Remove(id)
				case heap.Has(id):
					queue.update(id, key)
					heap.Update(id, key, step)
				default:
					size := units.Bytes(1 + random.Int64N(1<<40))
					queue.push(id, size, key)
					heap.Push(id, size, key, step)
				}
				if queue.used != heap.Used() || queue.has(id) != heap.Has(id) || queue.entries > 2*objects+2000 {
					t.Fatalf("%s keys, step %d: %d bytes in %d entries, want %d bytes", name, step, queue.used, queue.entries, heap.Used())
				}
			}
		}
	}
}
