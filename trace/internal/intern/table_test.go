package intern

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/trace/units"
)

type name struct {
	key uint64
	tag uint32
}

// reference is the table as plain maps.
type reference struct {
	ids       map[name]uint32
	first     map[name]units.Bytes
	resized   map[name]bool
	footprint units.Bytes
}

func (r *reference) intern(n name, size units.Bytes) uint32 {
	if _, known := r.ids[n]; !known {
		r.ids[n] = uint32(len(r.ids))
	}
	if size > 0 && r.first[n] == 0 {
		r.first[n], r.footprint = size, r.footprint+size
	} else if size > 0 && size != r.first[n] {
		r.resized[n] = true
	}
	return r.ids[n]
}

func TestTableAgreesWithAMap(t *testing.T) {
	near := func(n uint64) name { return name{n, 0} }
	far := func(n uint64) name { return name{n * 0x9E3779B97F4A7C15, 0} }
	tagged := func(n uint64) name { return name{n / 2, uint32(n % 2)} }
	for title, phases := range map[string][]func(uint64) name{
		"near": {near}, "far": {far}, "tagged": {tagged}, "near, then far": {near, far, near}, "near, then tagged": {near, tagged, near},
		"rising": {near, func(n uint64) name { return near(9 * n) }, func(n uint64) name { return near(900 * n) }},
	} {
		random, table := rand.New(rand.NewPCG(1, 2)), New(1<<32)
		want := reference{ids: map[name]uint32{}, first: map[name]units.Bytes{}, resized: map[name]bool{}}
		for block := range 60 {
			var keys []uint64
			var tags, ids []uint32
			var sizes []units.Bytes
			anyTag := false
			for range 1 + random.IntN(4000) {
				rank := random.Uint64N(1 + random.Uint64N(50_000))
				n, size := phases[block*len(phases)/60](rank), units.Bytes(1+rank%7<<(rank%2*32))
				if odd := random.IntN(50); odd < 2 {
					size = units.Bytes(4*odd - 1) // no request, or another size
				}
				keys, tags, sizes, ids = append(keys, n.key), append(tags, n.tag), append(sizes, size), append(ids, want.intern(n, size))
				anyTag = anyTag || n.tag != 0
			}
			if !anyTag {
				tags = nil
			}
			table.vector = hasVector && block%2 == 0
			got := make([]uint32, len(keys))
			if err := table.Intern(got, keys, tags, sizes); err != nil {
				t.Fatal(err)
			}
			for i := range ids {
				if got[i] != ids[i] {
					t.Fatalf("%s: key %d has id %d, want %d", title, keys[i], got[i], ids[i])
				}
			}
		}
		if table.Objects != int64(len(want.first)) || table.Resized != int64(len(want.resized)) || table.Footprint != want.footprint {
			t.Errorf("%s: %d objects, %d resized, footprint %d; want %d, %d, %d", title,
				table.Objects, table.Resized, table.Footprint, len(want.first), len(want.resized), want.footprint)
		}
	}
}

// BenchmarkIntern numbers distinct keys, and reports the table's bytes for each. Set their number as in -benchtime 100000000x.
func BenchmarkIntern(b *testing.B) {
	for title, tags := range map[string][]uint32{"numbers": nil, "text": slices.Repeat([]uint32{1}, 8192)} {
		b.Run(title, func(b *testing.B) {
			table, random := New(1<<32), rand.New(rand.NewPCG(1, 2))
			defer table.Release()
			ids, keys, sizes := make([]uint32, 8192), make([]uint64, 8192), slices.Repeat([]units.Bytes{1}, 8192)
			for done := 0; done < b.N; done += len(keys) {
				for i := range keys {
					keys[i] = random.Uint64()
				}
				if err := table.Intern(ids, keys, tags, sizes); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(64*len(table.hashed.buckets)+16*len(table.hashed.tags))/float64(table.IDs), "B/object")
		})
	}
}
