package hazard

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func TestTraitsWorkedOut(t *testing.T) {
	var c classifier
	var o object
	c.scale(10) // a burst ends after 20 requests, and heat halves in 2,112
	for i, step := range []struct {
		now  tick
		size units.Bytes
		want traits
	}{
		{100, 15, traits{}},
		{104, 16, traits{byCount: 1, byGap: 1, bySize: 1, byHeat: 1}}, // heat is 1.998, rounded to 2
		{1128, 1024, traits{byCount: 2, byGap: 2, bySize: 4, byHeat: 1, byBurst: 1}},
		{1129, 1 << 40, traits{byCount: 2, byGap: 1, bySize: 11, byHeat: 1, byMisses: 1, byBurst: 2}},
		{1130, 1, traits{byCount: 3, byGap: 1, byHeat: 2, byMisses: 1, byBurst: 3}},
		{1 << 20, 1, traits{byCount: 3, byGap: 4, byMisses: 1, byBurst: 1}},
	} {
		if got := traitsOf(c.observe(&o, step.now, step.size)); got != step.want {
			t.Errorf("request %d has traits %v, want %v", i, got, step.want)
		}
	}
}

func TestEveryClassHasANumber(t *testing.T) {
	var past classes.Past
	var hottest heat
	pairs := map[[2]int]bool{}
	for range 2000 {
		past, hottest = past.After(1), hottest.after(math.MaxUint16)
		for step := range hottest.step() + 1 {
			pairs[[2]int{past.CountStep(), step}] = true
		}
	}
	if most := len(pairs) * combinations / (classes.CountSteps * heatSteps); bits.Len(uint(most)) > 16 || hottest.step() != heatSteps-1 {
		t.Errorf("%d classes can occur, and heat reaches step %d", most, hottest.step())
	}
}

func TestWeighEqualsItsPortableForm(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 0))
	draw := func() (r row) {
		for b := range r {
			r[b] = float32(math.Exp(5 * random.NormFloat64()))
		}
		return r
	}
	for bins := 1; bins <= ageBins; bins++ {
		e, sum, by := estimate{evidence: evidence{draw(), draw()}, hazard: draw()}, tally{draw(), draw()}, draw()
		plain, plainSum := e, sum
		sum.weigh(&e, &by, bins)
		plainSum.weighPortable(&plain, &by, bins)
		if !slices.Equal(e.hazard[:bins], plain.hazard[:bins]) || e.evidence != plain.evidence ||
			!slices.Equal(sum.observed[:bins], plainSum.observed[:bins]) || !slices.Equal(sum.expected[:bins], plainSum.expected[:bins]) {
			t.Errorf("the two differ on %d bins", bins)
		}
	}
}

func TestIndexesPreparedLateDecideTheSame(t *testing.T) {
	const delay = 50
	b := tracetest.Zipf(8, 5000, 2000, 0.7, mixedSize)
	late, early := newCache(200_000), newCache(200_000)
	late.Grow(b.Objects)
	early.Grow(b.Objects)
	request := func(i int) *replay.Request { return &replay.Request{Object: b.Object[i], Size: b.Size[i], Cost: 1} }
	for i := delay; i < b.Len(); i++ {
		fitted := early.lastFit
		if late.Lookup(request(i)) != early.Lookup(request(i)) {
			t.Fatalf("they differ at request %d", i)
		}
		if early.lastFit != fitted {
			for c := range early.index {
				early.index[c] = early.model.index(class(c))
			}
		}
		if r := request(i - delay); !late.Holds(r.Object) {
			late.Admit(r)
			early.Admit(r)
		}
	}
}

func TestHopeIsForTrafficThatKeepsItsOrder(t *testing.T) {
	inOrder := func(h hope) float64 { return float64(h.inOrder) / float64(h.returns) }
	after := func(ids []uint32) hope {
		p := newCache(100)
		p.Grow(1000)
		for _, id := range ids {
			p.lookup(trace.ObjectID(id), 1, 1)
		}
		return p.model.hope
	}
	random := rand.New(rand.NewPCG(9, 0))
	var loop, shuffled []uint32
	for i := range uint32(10_000) {
		loop, shuffled = append(loop, i%1000), append(shuffled, random.Uint32N(1000))
	}
	if a, b := inOrder(after(loop)), inOrder(after(shuffled)); a < 0.99 || b > 0.02 {
		t.Errorf("%.3f of a loop's returns are in order, and %.3f of random ones", a, b)
	}

	waiting, spent := [gapSteps]row{{100}}, [gapSteps]row{}
	full, little := hope{returns: 990, inOrder: 240}, hope{returns: 990, inOrder: 15}
	full.fit(&waiting, &spent, 1)
	little.fit(&waiting, &spent, 1)
	if a, b := float64(full.rates[0][0]), float64(little.rates[0][0]); math.Abs(a-0.35*100/110) > 1e-6 || math.Abs(b-a/10) > 1e-6 {
		t.Errorf("hope is %g with a quarter of the returns in order, and %g with a fortieth", a, b)
	}
}
