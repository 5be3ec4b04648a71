package offline

import (
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// fewestMisses tries every choice of victim, for objects of size 1 with ids below 64.
func fewestMisses(b *trace.Batch, capacity int) int64 {
	missesByContents := map[uint64]int64{0: 0}
	for i, id := range b.Object {
		next := map[uint64]int64{}
		for contents, misses := range missesByContents {
			if b.OpAt(i) != trace.Read {
				contents &^= 1 << id
			}
			if contents&(1<<id) == 0 && b.OpAt(i).IsRequest() {
				misses++
			}
			if b.OpAt(i) != trace.Delete {
				contents |= 1 << id
			}
			for victim := range trace.ObjectID(64) {
				after := contents
				if bits.OnesCount64(contents) > capacity && victim != id {
					after &^= 1 << victim
				}
				if old, known := next[after]; bits.OnesCount64(after) <= capacity && (!known || misses < old) {
					next[after] = misses
				}
			}
		}
		missesByContents = next
	}
	fewest := int64(b.Len())
	for _, misses := range missesByContents {
		fewest = min(fewest, misses)
	}
	return fewest
}

func TestBeladyIsOptimalWithUnitSizes(t *testing.T) {
	for seed := range uint64(12) {
		whole := tracetest.Zipf(seed, 300, 8, 0.5, func(int) units.Bytes { return 1 })
		random := rand.New(rand.NewPCG(seed, 1))
		for range whole.Len() * int(seed%2) {
			ops := [12]trace.Op{trace.Reload, trace.Write, trace.Delete}
			whole.Op = append(whole.Op, ops[random.IntN(len(ops))])
		}
		capacity := int(1 + seed/2)
		got := policytest.Case{Policy: beladySpec, Setup: spec.Setup{Capacity: units.Bytes(capacity)}}.Replay(t, whole).Misses
		if want := fewestMisses(whole, capacity); got != want {
			t.Errorf("seed %d: %d misses, want %d", seed, got, want)
		}
	}
}

func TestBeladySizeWeighsDistanceBySize(t *testing.T) {
	// At c, the large object costs 8 × 1 and the small one 1 × 2. z never returns, so it takes no room.
	whole := tracetest.Keys("large small z c large small c", map[string]units.Bytes{"large": 8, "z": 9})
	for _, c := range []struct {
		policy spec.Policy
		want   string
	}{{beladySizeSpec, "mmmmmHH"}, {beladySpec, "mmmmmmH"}} {
		if got := (policytest.Case{Policy: c.policy, Setup: spec.Setup{Capacity: 9}}).Pattern(t, whole); got != c.want {
			t.Errorf("%s: got %s, want %s", c.policy.Name, got, c.want)
		}
	}
	p, stream := policytest.Case{Policy: beladySizeSpec, Setup: spec.Setup{Capacity: 100}}.Build(t, whole)
	if _, err := replay.Run(t.Context(), stream, []replay.Lane{{Policy: p}}, replay.Settings{}); err != nil || p.Used() != 0 {
		t.Errorf("%d bytes stay after their last request (%v)", p.Used(), err)
	}
}

func TestWaitHoldsPositionsPast32Bits(t *testing.T) {
	for _, next := range []int64{0, 1<<32 - 1, 1 << 32, 5<<32 + 7} {
		if w := (wait{size: 3}).until(next); w.next() != next || w.size != 3 {
			t.Errorf("%d came back as %+v", next, w)
		}
	}
}
