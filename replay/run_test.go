package replay_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// newest caches only the object admitted last.
type newest struct {
	id   trace.ObjectID
	size units.Bytes
}

func (p *newest) Grow(int)                      {}
func (p *newest) Holds(id trace.ObjectID) bool  { return p.size > 0 && p.id == id }
func (p *newest) Lookup(r *replay.Request) bool { return p.Holds(r.Object) }
func (p *newest) Admit(r *replay.Request)       { p.id, p.size = r.Object, r.Size }
func (p *newest) Used() units.Bytes             { return p.size }
func (p *newest) Remove(id trace.ObjectID) {
	if p.id == id {
		p.size = 0
	}
}

// fleeting is newest with a timer that is not restarted.
type fleeting struct {
	newest
	timer, due time.Duration
}

func (p *fleeting) Admit(r *replay.Request) {
	p.newest.Admit(r)
	p.due = r.Time + p.timer
}

func (p *fleeting) Expire(now time.Duration) (time.Duration, bool) {
	ended := p.size > 0 && p.due <= now
	if ended {
		p.size = 0
	}
	return p.due, ended
}

// quarter holds a quarter of the object admitted last.
type quarter struct {
	newest
	found float64
}

func (p *quarter) Lookup(r *replay.Request) bool {
	p.found = 0
	if p.Holds(r.Object) {
		p.found = 0.25
	}
	return false
}
func (p *quarter) Found() float64 { return p.found }
func (p *quarter) Held() float64  { return float64(p.size) / 4 }

var sizes = map[string]units.Bytes{"a": 100, "b": 3 * units.MB, "z": 0}

func run(t *testing.T, b *trace.Batch, p replay.Policy, settings replay.Settings) (*replay.Outcome, replay.Score) {
	t.Helper()
	out, err := replay.Run(t.Context(), tracetest.Stream(b, 3), []replay.Lane{{Policy: p}}, settings)
	if err != nil {
		t.Fatal(err)
	}
	return out, out.Scores[0]
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestFourCosts(t *testing.T) {
	out, s := run(t, tracetest.Keys("a a b b a", sizes), new(newest), replay.Settings{})
	equal(t, "requests", s.Requests, 5)
	equal(t, "misses", s.Misses, 3)
	equal(t, "bytes", s.Bytes, 6_000_300)
	equal(t, "missed bytes", s.MissedBytes, 3_000_200)
	near(t, "retrieval", s.RetrievalSeconds, 3*0.05+0.030002)
	near(t, "disk", s.HDDSeconds, 4*0.0067+3.0002*(1.0/157+3.14e-9)+3*0.0005)
	near(t, "share of time", *s.Cost.Time, (3*0.05+0.030002)/(5*0.05+0.060003))
	near(t, "mean occupancy", s.Mean, (100+100+3e6+3e6)/4)
	equal(t, "peak", s.Peak, 3*units.MB)
	equal(t, "floor", out.Floor.Misses, 2)
	equal(t, "no cache", out.NoCache.MissedBytes, 6_000_300)
	if s.ColumnCost != nil || s.Cost.Column != nil || s.Delayed != nil || s.Partial != nil {
		t.Errorf("has parts that the run lacks: %+v", s)
	}
}

func TestLoggedTimesAndCostColumn(t *testing.T) {
	b := tracetest.Keys("a a b", sizes)
	b.Retrieval = []time.Duration{time.Second, 4 * time.Second, trace.NoRetrieval}
	b.Cost = []float64{1, 2, 5}
	_, s := run(t, b, new(newest), replay.Settings{})
	near(t, "retrieval", s.RetrievalSeconds, 1.08)
	near(t, "column", *s.ColumnCost, 6)
	near(t, "its share", *s.Cost.Column, 0.75)

	b.Cost = []float64{0, 0, 0}
	if _, s = run(t, b, new(newest), replay.Settings{}); s.Cost.Column != nil {
		t.Errorf("a share of nothing is %v, want none", *s.Cost.Column)
	}
}

func TestWarmup(t *testing.T) {
	for _, warmup := range []units.Span{{Requests: 3}, {Duration: 3 * time.Second}} {
		out, s := run(t, tracetest.Keys("b b a a c a", sizes), new(newest), replay.Settings{Warmup: warmup})
		equal(t, "requests", s.Requests, 3)
		equal(t, "misses", s.Misses, 2)
		equal(t, "floor", out.Floor.Misses, 1)
		equal(t, "first scored", out.FirstScored, 3)
		equal(t, "occupancy", s.Occupancy, replay.Occupancy{Mean: 50.5, Peak: 100})
	}
	_, err := replay.Run(t.Context(), tracetest.Stream(tracetest.Keys("a b", nil), 1), nil, replay.Settings{Warmup: units.Span{Requests: 2}})
	if !usage.Is(err) {
		t.Errorf("a warm-up of the whole trace gave %v", err)
	}
}

func TestWritesDeletesAndReloads(t *testing.T) {
	b := tracetest.Keys("a a a a a a a", sizes)
	b.Op = []trace.Op{trace.Write, trace.Read, trace.Delete, trace.Read, trace.Read, trace.Reload, trace.Read}
	out, s := run(t, b, new(newest), replay.Settings{})
	equal(t, "requests", s.Requests, 5)
	equal(t, "misses", s.Misses, 2)
	equal(t, "floor", out.Floor.Misses, 2)
}

func TestSizeZeroMissesOnceAndEvictsNothing(t *testing.T) {
	_, s := run(t, tracetest.Keys("a z a z b z", sizes), new(newest), replay.Settings{})
	equal(t, "misses", s.Misses, 3)
}

func TestTimerHasEndedAtItsInstant(t *testing.T) {
	b := tracetest.Keys("a a a a", sizes)
	b.Time = []time.Duration{0, 9, 10, 40}
	_, s := run(t, b, &fleeting{timer: 10}, replay.Settings{})
	equal(t, "misses", s.Misses, 3)
	near(t, "mean occupancy", s.Mean, 100*20/40)
}

func TestDelayedHitsWaitForTheRest(t *testing.T) {
	// The fetch runs from 0 to 2.5 s: two requests join it, and the last two hit.
	_, s := run(t, tracetest.Keys("a a a a a", sizes), new(newest), replay.Settings{Delay: replay.Delay{Fixed: 2500 * time.Millisecond}})
	equal(t, "misses", s.Misses, 1)
	equal(t, "missed bytes", s.MissedBytes, 100)
	equal(t, "delayed hits", s.Delayed.Hits, 2)
	near(t, "mean wait", float64(s.Delayed.Latency.Mean), (2.5+1.5+0.5)/5)
	near(t, "median wait", float64(s.Delayed.Latency.P50), 0.5)
	near(t, "mean occupancy", s.Mean, 100*1.5/4)

	// A fetch that ends at the instant of a request is there for it; a delete drops one under way.
	b := tracetest.Keys("a a b b b", sizes)
	b.Retrieval = []time.Duration{time.Second, 0, time.Hour, 0, 0}
	b.Op = []trace.Op{trace.Read, trace.Read, trace.Read, trace.Delete, trace.Read}
	_, s = run(t, b, new(newest), replay.Settings{Delay: replay.Delay{FromTrace: true}})
	equal(t, "misses", s.Misses, 3)
	equal(t, "delayed hits", s.Delayed.Hits, 0)
}

func TestPartialHitsGoToTheOrigin(t *testing.T) {
	_, s := run(t, tracetest.Keys("a a", sizes), new(quarter), replay.Settings{})
	equal(t, "misses", s.Misses, 2)
	equal(t, "missed bytes", s.MissedBytes, 175)
	equal(t, "partial", *s.Partial, replay.PartialHits{Hits: 1, Bytes: 25, Utility: 0.25})
	near(t, "retrieval", s.RetrievalSeconds, 0.1+175e-8)
	near(t, "mean occupancy", s.Mean, 25)
}

func TestWindows(t *testing.T) {
	b := tracetest.Keys("c a a b b a", sizes)
	b.Time = []time.Duration{0, 5, 14, 15, 35, 36}
	settings := replay.Settings{Every: 10, Warmup: units.Span{Requests: 1}}
	_, s := run(t, b, new(newest), settings)
	var got [][2]int64
	for _, w := range s.Windows {
		got = append(got, [2]int64{w.Requests, w.Misses})
	}
	if want := [][2]int64{{2, 1}, {1, 1}, {0, 0}, {2, 1}}; !reflect.DeepEqual(got, want) {
		t.Errorf("requests and misses by window: %v, want %v", got, want)
	}
	b.Time[5] = 200 * 365 * 24 * time.Hour
	if _, err := replay.Run(t.Context(), tracetest.Stream(b, 3), nil, settings); !usage.Is(err) || !strings.Contains(err.Error(), "--max-windows") {
		t.Errorf("too many windows gave %v", err)
	}
}

type broken struct{ newest }

func (*broken) Admit(*replay.Request) { panic("out of order") }

type failing struct{ trace.Stream }

var errCut = errors.New("cut short")

func (f failing) Read(b *trace.Batch) error {
	if f.Stream.Read(b) != nil {
		return errCut
	}
	return nil
}

func TestAFailureGivesNoResult(t *testing.T) {
	stream := func() trace.Stream { return tracetest.Stream(tracetest.Keys(strings.Repeat("a b ", 100), nil), 2) }
	lanes := []replay.Lane{{Policy: new(newest)}, {Name: "mine", Policy: new(broken)}}
	if out, err := replay.Run(t.Context(), stream(), lanes, replay.Settings{}); out != nil || err == nil || !strings.Contains(err.Error(), "mine failed") {
		t.Errorf("a panic gave %v, %v", out, err)
	}
	if out, err := replay.Run(t.Context(), failing{stream()}, lanes[:1], replay.Settings{}); out != nil || !errors.Is(err, errCut) {
		t.Errorf("a failed read gave %v, %v", out, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if out, err := replay.Run(ctx, stream(), lanes[:1], replay.Settings{}); out != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("an interruption gave %v, %v", out, err)
	}
}
