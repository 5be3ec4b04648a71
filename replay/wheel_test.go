package replay_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// sortedTimers is the plain form of the wheel: a list kept in order, ties by when they were set.
type sortedTimers []listedTimer

type listedTimer struct {
	id trace.ObjectID
	at time.Duration
}

func (s *sortedTimers) cancel(id trace.ObjectID) {
	*s = slices.DeleteFunc(*s, func(t listedTimer) bool { return t.id == id })
}

func (s *sortedTimers) set(id trace.ObjectID, at time.Duration) {
	s.cancel(id)
	*s = append(*s, listedTimer{id, at})
	slices.SortStableFunc(*s, func(a, b listedTimer) int { return cmp.Compare(a.at, b.at) })
}

func (s *sortedTimers) pop(now time.Duration) (t listedTimer, ok bool) {
	if len(*s) == 0 || (*s)[0].at > now {
		return t, false
	}
	t, *s = (*s)[0], (*s)[1:]
	return t, true
}

func TestWheelAgreesWithASortedList(t *testing.T) {
	const ids = 40
	ended := 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		typical := []time.Duration{0, 1000, time.Second, 1000 * time.Hour, units.Forever}[seed%5]
		// Few distinct lengths make ties; the longest lie far beyond the ring.
		length := func() time.Duration {
			scales := []time.Duration{0, 1, 700, time.Millisecond, time.Second, time.Hour, 100_000 * time.Hour}
			return scales[random.IntN(len(scales))] * time.Duration(random.IntN(4))
		}
		wheel, list, now := replay.NewWheel(typical), sortedTimers{}, time.Duration(0)
		wheel.Grow(ids)
		pop := func(until time.Duration) bool {
			want, wantOK := list.pop(until)
			id, at, ok := wheel.Pop(until)
			if ok != wantOK || ok && (listedTimer{id, at}) != want {
				t.Fatalf("seed %d: Pop(%d) = %d, %d, %t; want %v, %t", seed, until, id, at, ok, want, wantOK)
			}
			return ok
		}
		for range 1000 {
			id := trace.ObjectID(random.IntN(ids))
			switch step := random.IntN(40); {
			case step < 2:
				wheel.Cancel(id)
				list.cancel(id)
			case step == 2 && seed%2 == 0:
				pop(units.Forever) // as a full cache evicts
			case step == 3:
				wheel.Set(id, units.Forever)
				list.set(id, units.Forever)
			case step < 12:
				for now += min(length(), length(), 10*time.Hour); pop(now); {
					ended++
				}
			default:
				at := units.After(now, length())
				wheel.Set(id, at)
				list.set(id, at)
			}
		}
		for len(list) > 0 {
			pop(units.Forever)
		}
		pop(units.Forever)
	}
	if ended < 10_000 {
		t.Errorf("only %d timers ended, too few to test anything", ended)
	}
}

func BenchmarkWheel(b *testing.B) {
	const ids = 100_000
	wheel, random := replay.NewWheel(ids), rand.New(rand.NewPCG(1, 0))
	wheel.Grow(ids)
	b.ReportAllocs()
	for now := time.Duration(0); b.Loop(); now++ {
		for ok := true; ok; {
			_, _, ok = wheel.Pop(now)
		}
		wheel.Set(trace.ObjectID(random.IntN(ids)), now+ids)
	}
}
