package priority

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

func TestQueueMatchesAPlainSearch(t *testing.T) {
	for seed, objects := range []int{1, 2, 7, 40, 300} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		keys := []float64{math.Inf(-1), -3, -0.5, math.Copysign(0, -1), 0, 1, 1, 1, 2.5, 1e300, math.Inf(1)}
		key := func() float64 { return keys[random.IntN(len(keys))] }
		var q Queue[struct{}]
		q.Grow(objects)
		plain := map[trace.ObjectID]Item{}
		for now := range int64(30000) {
			id := trace.ObjectID(random.IntN(objects))
			item, has := plain[id]
			if q.Has(id) != has || has && q.Get(id) != item {
				t.Fatalf("step %d: object %d is %v, want %v (%v)", now, id, q.Get(id), item, has)
			}
			switch step := random.IntN(1000); {
			case !has:
				plain[id] = Item{id, units.Bytes(1 + step), key(), now}
				q.Push(id, plain[id].Size, plain[id].Key, now)
			case step == 0:
				q.Rekey(func(it Item) float64 {
					it.Key = key()
					plain[it.ID] = it
					return it.Key
				})
			case step < 200:
				q.Remove(id)
				delete(plain, id)
			case step < 400 && now/3000%2 == 0: // dead entries pile up while nothing is popped
				want := slices.MinFunc(slices.Collect(maps.Values(plain)), func(a, b Item) int {
					return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Last, b.Last))
				})
				if least, popped := q.Min(), q.Pop(); least != want || popped != want {
					t.Fatalf("step %d: Min %v and Pop %v, want %v", now, least, popped, want)
				}
				delete(plain, want.ID)
			default:
				if item.Key = key(); step%2 == 0 {
					item.Last = now
				}
				plain[id] = item
				q.Update(id, item.Key, item.Last)
			}
			if entries := len(q.heap) + len(q.run) - q.head; q.Len() != len(plain) || entries > 2*objects+slack+1 {
				t.Fatalf("step %d: %d objects in %d entries, want %d objects", now, q.Len(), entries, len(plain))
			}
		}
		var used units.Bytes
		for _, item := range plain {
			used += item.Size
		}
		if q.Used() != used {
			t.Errorf("Used is %d, want %d", q.Used(), used)
		}
	}
}
