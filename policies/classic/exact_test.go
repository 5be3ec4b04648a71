package classic_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/classic"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func TestPoliciesMatchTheirPlainVersions(t *testing.T) {
	for text, newPlain := range map[string]func(units.Bytes) *plain{
		"fifo": plainFIFO, "lru": plainLRU, "sieve": plainSieve, "arc": plainARC, "lirs": plainLIRS, "random": plainRandom,
		"clock": plainClock(1), "clock:n-bit-counter=3": plainClock(7),
		"s3fifo": plainS3FIFO(0.1, 0.9, 2),
		"s3fifo:fifo-size-ratio=0.6:ghost-size-ratio=0.2:move-to-main-threshold=1": plainS3FIFO(0.6, 0.2, 1),
		"slru": plainSLRU(1, 1, 1, 1), "slru:n-seg=1": plainSLRU(1), "slru:seg-size=3/1/2": plainSLRU(3, 1, 2),
		"2q": plain2Q(0.25, 0.5), "2q:Ain-size-ratio=0.8:Aout-size-ratio=2": plain2Q(0.8, 2),
		"lfu":   plainByKey(func(_, f, _ float64) float64 { return f }),
		"lfuda": plainByKey(func(l, f, _ float64) float64 { return l + f }),
		"gdsf":  plainByKey(func(l, f, size float64) float64 { return l + f*1e6/size }),
	} {
		t.Run(text, func(t *testing.T) {
			for _, w := range []randomWork{{1, 1, 4}, {3, 1, 8}, {20, 1, 60}, {210, 1, 500}, {40, 45, 20}, {400, 45, 80}, {400 << 30, 45 << 30, 80}} {
				if text != "lirs" || w.largest == 1 {
					setup := spec.Setup{Capacity: w.capacity, UnitSize: w.largest == 1}
					w.compare(t, must(must(policies.Parse(text)).New(t.Context(), setup)), newPlain(w.capacity))
					w.compareBatches(t, must(must(policies.Parse(text)).New(t.Context(), setup)), newPlain(w.capacity))
				}
			}
		})
	}
}

// randomWork is requests of changing sizes, with removals, writes, and misses that are admitted late or never.
type randomWork struct {
	capacity, largest units.Bytes
	objects           int
}

func (w randomWork) compare(t *testing.T, p replay.Policy, want *plain) {
	t.Helper()
	random := rand.New(rand.NewPCG(uint64(w.capacity), 0))
	p.Grow(w.objects)
	for step := range 6000 {
		r := w.request(random)
		// In the first steps of each thousand, removals pile up without any eviction.
		op := random.IntN(20)
		if step > 1000 && op < 2 || step%1000 < 100 && step > 3000 {
			p.Remove(r.Object)
			want.remove(r.Object)
		}
		in, o := want.find(r.Object)
		if op != 0 {
			if hit := p.Lookup(r); hit != (o != nil) {
				t.Fatalf("%+v, step %d: hit is %t", w, step, hit)
			} else if hit {
				want.hit(in, o)
			}
		}
		if o == nil && op != 2 {
			p.Admit(r)
			want.admit(&object{id: r.Object, size: r.Size})
		}
		if p.Used() != want.used() {
			t.Fatalf("%+v, step %d: holds %d bytes, want %d", w, step, p.Used(), want.used())
		}
	}
}

// compareBatches checks a policy's own loop over reads, with a removal after each batch.
func (w randomWork) compareBatches(t *testing.T, p replay.Policy, want *plain) {
	t.Helper()
	batcher, ok := p.(replay.Batcher)
	if !ok {
		return
	}
	random := rand.New(rand.NewPCG(uint64(w.capacity), 1))
	p.Grow(w.objects)
	for batch := range 100 {
		var reads trace.Batch
		for range 1 + random.IntN(120) {
			r := w.request(random)
			reads.Object, reads.Size = append(reads.Object, r.Object), append(reads.Size, r.Size)
		}
		out := replay.Decisions{Hit: make([]bool, reads.Len()), Used: make([]units.Bytes, reads.Len())}
		batcher.Serve(&reads, nil, out)
		for i, id := range reads.Object {
			in, o := want.find(id)
			if o != nil {
				want.hit(in, o)
			} else {
				want.admit(&object{id: id, size: reads.Size[i]})
			}
			if out.Hit[i] != (o != nil) || out.Used[i] != want.used() {
				t.Fatalf("%+v, batch %d, read %d: hit is %t with %d bytes, want %t with %d", w, batch, i, out.Hit[i], out.Used[i], o != nil, want.used())
			}
		}
		p.Remove(reads.Object[0])
		want.remove(reads.Object[0])
	}
}

func (w randomWork) request(random *rand.Rand) *replay.Request {
	return &replay.Request{Object: trace.ObjectID(random.IntN(1 + random.IntN(w.objects))), Size: 1 + units.Bytes(random.Int64N(1+random.Int64N(int64(w.largest))))}
}

func TestALoopOneLargerThanTheCache(t *testing.T) {
	loop := tracetest.Keys("x y z x y z", nil)
	for name, want := range map[string]string{"lru": "mmmmmm", "fifo": "mmmmmm", "lirs": "mmmHmm", "belady": "mmmHmH"} {
		if got := caseOf(name, 2).Pattern(t, loop); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestLibCacheSimNamesAreAccepted(t *testing.T) {
	for theirs, ours := range map[string]string{
		"LRU": "lru", "FIFO": "fifo", "Clock": "clock", "second-chance": "clock", "fifo-reinsertion": "clock", "Sieve": "sieve",
		"S3FIFO": "s3fifo", "s3-fifo": "s3fifo", "SLRU": "slru", "ARC": "arc", "TwoQ": "2q", "2Q": "2q", "LFU": "lfu", "LFUDA": "lfuda",
		"GDSF": "gdsf", "LIRS": "lirs", "tinyLFU": "wtinylfu", "wtinyLFU": "wtinylfu", "LHD": "lhd", "Hyperbolic": "hyperbolic",
		"LeCaR": "lecar", "Random": "random", "Belady": "belady", "beladySize": "belady-size",
	} {
		if choice, err := policies.Parse(theirs); err != nil || choice.Spec.Name != ours {
			t.Errorf("%s is %q (%v), want %s", theirs, choice.Spec.Name, err, ours)
		}
	}
}

func TestLIRSRefusesByteSizes(t *testing.T) {
	_, err := must(policies.Parse("lirs")).New(t.Context(), spec.Setup{Capacity: 100})
	if _, cannot := err.(*spec.CannotRunError); !cannot || !strings.Contains(err.Error(), "--unit-size") { //nolint:errorlint // it must not be wrapped
		t.Errorf("got %v", err)
	}
}

func TestBadSegmentsAreRefused(t *testing.T) {
	for _, params := range []string{"seg-size=1/0", "seg-size=1//2", "seg-size=a", "seg-size=" + strings.Repeat("1/", 16) + "1", "n-seg=3:seg-size=1/2"} {
		choice, err := policies.Parse("slru:" + params)
		if err == nil {
			_, err = choice.New(t.Context(), spec.Setup{Capacity: 100})
		}
		if err == nil || !strings.Contains(err.Error(), "seg-size") {
			t.Errorf("%s: got %v", params, err)
		}
	}
}

func TestASizeLimitIsNoted(t *testing.T) {
	whole := tracetest.Keys("a b a b a", map[string]units.Bytes{"a": 30})
	for _, name := range []string{"s3fifo", "slru", "2q"} {
		if notes := caseOf(name, 100).Replay(t, whole).Notes; len(notes) != 1 || !strings.HasSuffix(notes[0], ": 3.") {
			t.Errorf("%s: got %q, want a note on 3 misses", name, notes)
		}
	}
}

func TestMetadataCountsGhosts(t *testing.T) {
	// A scan leaves S3-FIFO with 100 objects of 17 bytes, and 90 ghosts of 24.
	scan := tracetest.Zipf(1, 1000, 1, 0, func(int) units.Bytes { return 1 })
	for i := range scan.Object {
		scan.Object[i] = trace.ObjectID(i)
	}
	for _, policy := range classic.Specs() {
		got := caseOf(policy.Name, 100).Replay(t, scan).MetadataPerObject
		if got == nil || *got < 8 || policy.Name == "s3fifo" && *got != 17+21.6 {
			t.Errorf("%s keeps %v bytes an object", policy.Name, got)
		}
	}
}

func FuzzSegments(f *testing.F) {
	for _, seed := range []string{"1/4", "3/1/2", "4294967295/1", "1//2", "0", ""} {
		f.Add(seed, int64(100))
	}
	whole := tracetest.Zipf(1, 200, 30, 0.8, func(rank int) units.Bytes { return units.Bytes(rank) })
	f.Fuzz(func(t *testing.T, segments string, capacity int64) {
		choice, err := policies.Parse("slru:seg-size=" + segments)
		if err != nil || capacity < 0 {
			return
		}
		p, err := choice.New(t.Context(), spec.Setup{Capacity: units.Bytes(capacity)})
		if err != nil {
			return
		}
		outcome, err := replay.Run(t.Context(), tracetest.Stream(whole, 200), []replay.Lane{{Policy: p}}, replay.Settings{})
		if err != nil || int64(outcome.Scores[0].Peak) > capacity {
			t.Errorf("got %+v, %v", outcome, err)
		}
	})
}
