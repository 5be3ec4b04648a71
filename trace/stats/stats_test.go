package stats

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

type lettered struct {
	trace.Stream
	summary trace.Summary
}

func (s lettered) Summary() trace.Summary       { return s.summary }
func (s lettered) Key(id trace.ObjectID) string { return string(rune('a' + id)) }

func TestWorkedExample(t *testing.T) {
	rows := tracetest.Keys("a b b c d b a d e", map[string]units.Bytes{"a": 100, "b": 10, "c": 5000, "d": 7})
	for i, seconds := range []float64{0, 0.5, 0.5, 1, 2, 30.5, 60, 100, 100} {
		rows.Time[i] = units.FromSeconds(seconds)
	}
	rows.Op = make([]trace.Op, rows.Len())
	rows.Op[8] = trace.Write // e is never requested
	summary := trace.Summary{Requests: 8, Bytes: 5244, Duration: new(units.Seconds(100))}
	got, err := Collect(t.Context(), lettered{tracetest.Stream(rows, 2), summary}, 2)
	if err != nil {
		t.Fatal(err)
	}
	want := &Stats{
		Schema: 1, Trace: summary, OneHitObjects: 1, OneHitShare: 0.25, Top1Share: 0.375, Top10Share: 0.375,
		RequestSizes: &Quantiles{Count: 8, Min: 7, P10: 7, P50: 10, P90: 5000, P99: 5000, Max: 5000, Mean: 655.5},
		ObjectSizes:  &Quantiles{Count: 4, Min: 7, P10: 7, P50: 10, P90: 5000, P99: 5000, Max: 5000, Mean: 1279.25},
		Gaps:         &Quantiles{Count: 4, P50: 30, P90: 98, P99: 98, Max: 98, Mean: 47}, GapUnit: "seconds",
		Rate: &Rate{RequestsPerSecond: 0.08, BytesPerSecond: 52.44, BusiestSecond: 3, BusiestMinute: 6},
		Top:  []Object{{"b", 3, 30}, {"a", 2, 200}}, Warnings: []string{},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestOneUntimedRequestHasNoGapsAndNoRate(t *testing.T) {
	for top, want := range map[int]int{0: 0, 10: 1} {
		got, err := Collect(t.Context(), lettered{Stream: tracetest.Stream(tracetest.Keys("a", nil), 1)}, top)
		if err != nil || got.Gaps != nil || got.Rate != nil || got.GapUnit != "requests" || len(got.Top) != want {
			t.Errorf("top %d: got %+v, %v", top, got, err)
		}
	}
}

func TestPercentilesAreWithinATenthOfAPercent(t *testing.T) {
	random, h := rand.New(rand.NewPCG(1, 2)), new(histogram)
	values := []int64{0, math.MaxInt64}
	for len(values) < 100000 {
		values = append(values, random.Int64()>>random.IntN(63))
	}
	for _, value := range values {
		h.add(value)
	}
	slices.Sort(values)
	for percent := int64(1); percent <= 100; percent++ {
		got, want := h.percentile(percent), values[percent*1000-1]
		if _, occurred := slices.BinarySearch(values, got); !occurred || got < want || got-want > want/1000 {
			t.Errorf("percentile %d is %d, want %d", percent, got, want)
		}
	}
}

func TestRequestsFarApart(t *testing.T) {
	w := busiest{width: time.Second}
	for _, now := range []time.Duration{0, units.Forever - 1, units.Forever} {
		w.add(now)
	}
	if w.most != 2 {
		t.Errorf("the busiest second has %d requests, want 2", w.most)
	}
}
