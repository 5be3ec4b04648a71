package nginx

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/policies/classic"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// timed reads words such as a@1.5: a key, and its time in seconds.
func timed(t *testing.T, text string, size units.Bytes) *trace.Batch {
	t.Helper()
	var keys []string
	var times []time.Duration
	for word := range strings.FieldsSeq(text) {
		key, seconds, _ := strings.Cut(word, "@")
		at, err := units.ParseDuration(seconds)
		if err != nil {
			t.Fatal(err)
		}
		keys, times = append(keys, key), append(times, at)
	}
	b := tracetest.Keys(strings.Join(keys, " "), nil)
	b.Time = times
	for i := range b.Size {
		b.Size[i] = size
	}
	return b
}

func TestCasesWorkedOut(t *testing.T) {
	for _, c := range []struct {
		name, params   string
		size, capacity units.Bytes
		manager        bool
		requests, want string
	}{
		{"a body and its header fill one block", "", 3456, 8192, false, "a@0 b@1 a@2", "mmH"},
		{"a byte more takes two", "", 3457, 8192, false, "a@0 b@1 a@2", "mmm"},
		{"stored on the third use", "min_uses=3", 100, units.MB, false, "a@0 a@1 a@2 a@3", "mmmH"},
		{"a count leaves with the files behind it", "min_uses=2", 100, 4096, false, "a@0 b@1 b@2 c@3 c@4 a@5 a@6 a@7", "mmmmmmmH"},
		{"a count expires", "min_uses=2:inactive=20s", 100, units.MB, false, "a@0 a@20 a@21 a@22", "mmmH"},
		{"a hit restarts inactive", "inactive=20s", 100, units.MB, false, "a@0 a@19 a@38 a@58", "mHHm"},
		{"inactive counts from the whole second", "inactive=20s", 100, units.MB, false, "z@0 a@0.9 a@20.1", "mmm"},
		{"an expired entry serves until the manager wakes", "inactive=2s", 100, units.MB, false, "a@0 a@9 a@11", "mHm"},
		{"the size is exceeded until then", "", 100, 8192, true, "a@0 b@1 c@2 a@3 b@9 a@10 b@11", "mmmHHmH"},
		{"an oversized object empties the cache", "", 20000, 8192, true, "a@0 a@1 a@10", "mHm"},
		{"the manager pauses between batches", "manager_files=1:manager_sleep=1s", 100, 0, true, "a@0 b@1 c@2 b@10.5 c@11.5", "mmmHm"},
		{"rounds keep their beat over a long silence", "inactive=inf", 100, 8192, true, "a@0 b@9000000001 a@9000000009 b@9000000010", "mmHm"},
	} {
		setup := spec.Setup{Capacity: c.capacity, MeanCapacity: c.manager}
		if got := (policytest.Case{Policy: Specs()[0], Params: c.params, Setup: setup}).Pattern(t, timed(t, c.requests, c.size)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestAFullZoneIsTrimmedByAnEighth(t *testing.T) {
	if keys := keysIn(units.MiB); keys < 8000 || keys > 8192 {
		t.Errorf("1m holds %d keys, and nginx's manual says about 8 thousand", keys)
	}
	// 16k holds 63 keys. The 64th evicts key 0, and the manager then leaves 55: keys 9 to 63.
	var requests strings.Builder
	for key := range 64 {
		fmt.Fprintf(&requests, "%d@0 ", key)
	}
	c := policytest.Case{Policy: Specs()[0], Params: "keys_zone=16k", Setup: spec.Setup{Capacity: units.GB}}
	for then, want := range map[string]string{"1@1 0@1": "Hm", "9@10 8@10": "Hm"} {
		if got := c.Pattern(t, timed(t, requests.String()+then, 100))[64:]; got != want {
			t.Errorf("%s: got %s, want %s", then, got, want)
		}
	}
}

func TestWithoutOverheadsItIsLRU(t *testing.T) {
	whole := tracetest.Zipf(1, 20_000, 2000, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank*37%500) })
	setup := spec.Setup{Capacity: 30_000}
	got := policytest.Case{Policy: Specs()[0], Params: "inactive=inf:block=1:header=0", Setup: setup}.Pattern(t, whole)
	for _, p := range classic.Specs() {
		if p.Name == "lru" && got == (policytest.Case{Policy: p, Setup: setup}).Pattern(t, whole) {
			return
		}
	}
	t.Error("its hits are not LRU's")
}

func TestConformanceWithEverySettingInPlay(t *testing.T) {
	policytest.Run(t, policytest.Case{Policy: Specs()[0], Params: "min_uses=2:inactive=200s:keys_zone=16k:block=8:header=3:manager_files=2"})
}

func TestRefusesWhatNginxWould(t *testing.T) {
	for _, setting := range []string{"inactive=1500ms", "min_uses=0", "min_uses=1024", "keys_zone=4k", "keys_zone=m", "block=0"} {
		if _, err := spec.ParseArgs(Specs()[0].Params, []string{setting}); err == nil {
			t.Errorf("%s was accepted", setting)
		}
	}
}
