package ttl

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

func TestDrawnRulesWorkedOut(t *testing.T) {
	endless := units.Seconds(math.Inf(1))
	for _, c := range []struct {
		name, keys string
		timers     []units.Seconds // by first appearance
		extend     bool
		want       string
	}{
		{"a timer ends at its instant", "a a b a", []units.Seconds{2, 0}, false, "mHmm"},
		{"an overdue object still hits", "a a b a", []units.Seconds{2, 0}, true, "mHmH"},
		{"the earliest deadline goes", "a b c a b", []units.Seconds{9, 5, 9}, false, "mmmHm"},
		{"the newcomer may be the earliest", "a b c a b c", []units.Seconds{9, 9, 3}, false, "mmmHHm"},
		{"the newcomer loses a tie", "a b c a b c", []units.Seconds{endless, endless, endless}, false, "mmmHHm"},
		{"a timer of 0 displaces nothing", "a b c c a b", []units.Seconds{1, 1, 0}, true, "mmmmHH"},
		{"a large loser evicts nothing", "a b big a b", []units.Seconds{4, 99, 9}, false, "mmmHH"},
		{"a large winner evicts enough", "a b big big a", []units.Seconds{5, 5, 99}, false, "mmmHm"},
	} {
		mean := func(id trace.ObjectID, _ units.Bytes) units.Seconds { return c.timers[id] }
		cache := replay.NewCache(Drawn{Mean: mean, Extend: c.extend, Fixed: true}.New(spec.Setup{Capacity: 2}))
		whole := tracetest.Keys(c.keys, map[string]units.Bytes{"big": 2})
		cache.Grow(whole.Objects)
		var got strings.Builder
		for i, id := range whole.Object {
			r := &replay.Request{Object: id, Size: whole.Size[i], Time: whole.Time[i], Position: int64(i)}
			if cache.Advance(r.Time); cache.Lookup(r) == 1 {
				got.WriteByte('H')
			} else {
				got.WriteByte('m')
				cache.Admit(r)
			}
		}
		if got.String() != c.want {
			t.Errorf("%s: got %s, want %s", c.name, &got, c.want)
		}
	}
}

// One cache of 10 among 100 objects with rates of rank^−0.8, and a delay of 4 s.
func TestTTLMinMakesUpForTheDelay(t *testing.T) {
	w := generate.Workload{Requests: 300_000, Objects: 100, Zipf: 0.8, Rate: 8.134436}
	stream, err := generate.New(w)
	if err != nil {
		t.Fatal(err)
	}
	whole := new(trace.Batch)
	if err := trace.Each(t.Context(), stream, func(b *trace.Batch) error {
		whole.Time, whole.Object, whole.Size = append(whole.Time, b.Time...), append(whole.Object, b.Object...), append(whole.Size, b.Size...)
		whole.Objects = b.Objects
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	delay := replay.Delay{Fixed: 4 * time.Second}
	for params, want := range map[string]float64{"": 0.306071, "timer=fixed": 0.306071, "delay=ignore": 0.240683, "min-requests=8000": 1 / 8.134436} {
		s := policytest.Case{
			Policy: delaySpecs()[0], Params: params,
			Setup: spec.Setup{Capacity: 10, MeanCapacity: true, Delay: delay}, Settings: replay.Settings{Delay: delay},
		}.Replay(t, whole)
		if got := 1 - float64(s.Misses+s.Delayed.Hits)/float64(s.Requests); math.Abs(got-want) > 0.004 {
			t.Errorf("%q: hit ratio %.4f, want %.4f", params, got, want)
		}
	}
}
