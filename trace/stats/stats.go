// Package stats describes a trace in one pass, with memory that grows only with its objects.
package stats

import (
	"context"
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// Schema is the version of the JSON form of [Stats].
const Schema = 1

// Stats describes the requests of a trace. A member is nil where the trace has
// nothing to put in it.
type Stats struct {
	Schema int           `json:"schema"`
	Trace  trace.Summary `json:"trace"`

	// OneHitObjects counts the objects that are requested exactly once, and
	// OneHitShare is their fraction of all objects.
	OneHitObjects int64   `json:"one_hit_objects"`
	OneHitShare   float64 `json:"one_hit_share"`
	// Top1Share and Top10Share are the fractions of requests that go to the most
	// requested 1% and 10% of objects, their number rounded up.
	Top1Share  float64 `json:"top_1_percent_share"`
	Top10Share float64 `json:"top_10_percent_share"`

	// RequestSizes counts each request, and ObjectSizes each object's first, in bytes.
	RequestSizes *Quantiles `json:"request_sizes"`
	ObjectSizes  *Quantiles `json:"object_sizes"`
	// Gaps are the times between two requests for one object, in GapUnit:
	// "seconds", or "requests" for a trace without timestamps.
	Gaps    *Quantiles `json:"gaps"`
	GapUnit string     `json:"gap_unit"`
	// Retrieval is the logged time to serve a request, in seconds.
	Retrieval *Quantiles `json:"retrieval_seconds"`

	Rate *Rate `json:"rate"`
	// Top lists the most requested objects; of equals, the one seen first comes first.
	Top      []Object `json:"top"`
	Warnings []string `json:"warnings"`
}

// Rate is how fast requests come. Seconds and minutes count from the first row.
type Rate struct {
	RequestsPerSecond float64 `json:"requests_per_second"`
	BytesPerSecond    float64 `json:"bytes_per_second"`
	BusiestSecond     int64   `json:"busiest_second_requests"`
	BusiestMinute     int64   `json:"busiest_minute_requests"`
}

// Object is an entry of [Stats.Top].
type Object struct {
	Key      string `json:"key"`
	Requests int64  `json:"requests"`
	// Bytes sums the sizes of its requests.
	Bytes units.Bytes `json:"bytes"`
}

// Source is a trace that can name its objects and, once read, describe itself. Package bench supplies it, and it may gain methods.
type Source interface {
	trace.Stream
	Summary() trace.Summary
	Key(trace.ObjectID) string
}

// Collect reads source to its end, and lists up to top objects.
func Collect(ctx context.Context, source Source, top int) (*Stats, error) {
	c := &collector{second: busiest{width: time.Second}, minute: busiest{width: time.Minute}}
	err := trace.Each(ctx, source, func(b *trace.Batch) error {
		c.add(b)
		return nil
	})
	if err != nil {
		return nil, err
	}
	summary := source.Summary()
	s := &Stats{
		Schema: Schema, Trace: summary, Warnings: append([]string{}, summary.Warnings...),
		RequestSizes: c.requestSizes.quantiles(1), ObjectSizes: c.objectSizes.quantiles(1),
		Gaps: c.gaps.quantiles(float64(time.Second)), GapUnit: "requests",
		Retrieval: c.retrieval.quantiles(float64(time.Second)), Top: []Object{},
	}
	if summary.Timed() {
		s.GapUnit = "seconds"
		if seconds := float64(*summary.Duration); seconds > 0 {
			s.Rate = &Rate{
				RequestsPerSecond: float64(summary.Requests) / seconds, BytesPerSecond: float64(summary.Bytes) / seconds,
				BusiestSecond: c.second.most, BusiestMinute: c.minute.most,
			}
		}
	}
	for _, id := range c.popularity(s, top) {
		s.Top = append(s.Top, Object{Key: source.Key(id), Requests: c.objects[id].requests, Bytes: c.objects[id].bytes})
	}
	return s, nil
}

type collector struct {
	objects                                    []tally
	requestSizes, objectSizes, gaps, retrieval histogram
	second, minute                             busiest
}

type tally struct {
	requests int64
	bytes    units.Bytes
	last     time.Duration
}

func (c *collector) add(b *trace.Batch) {
	const ahead = 64
	c.objects = dense.Grow(c.objects, b.Objects)
	for i, id := range b.Object {
		if i%ahead == 0 {
			dense.Prefetch(c.objects, b.Object[i:min(i+ahead, b.Len())])
		}
		if !b.OpAt(i).IsRequest() {
			continue
		}
		object, now, size := &c.objects[id], b.Time[i], b.Size[i]
		if object.requests == 0 {
			c.objectSizes.add(int64(size))
		} else {
			c.gaps.add(int64(now - object.last))
		}
		*object = tally{requests: object.requests + 1, bytes: object.bytes + size, last: now}
		c.requestSizes.add(int64(size))
		if len(b.Retrieval) > 0 && b.Retrieval[i] >= 0 {
			c.retrieval.add(int64(b.Retrieval[i]))
		}
		c.second.add(now)
		c.minute.add(now)
	}
}

// popularity fills in the shares, and returns the most requested objects.
func (c *collector) popularity(s *Stats, top int) []trace.ObjectID {
	requests, objects := c.requestSizes.count, c.objectSizes.count
	if objects == 0 {
		return nil
	}
	having := map[int64]int64{} // objects, by their number of requests
	for _, object := range c.objects {
		having[object.requests]++
	}
	delete(having, 0)
	counts := slices.Sorted(maps.Keys(having))
	// head returns the requests of the n most requested objects, the count of
	// the last of them, and how many of the n have that count.
	head := func(n int64) (sum, least, tied int64) {
		for at := len(counts) - 1; at >= 0 && n > 0; at-- {
			least, tied = counts[at], min(n, having[counts[at]])
			sum, n = sum+least*tied, n-tied
		}
		return sum, least, tied
	}
	top1, _, _ := head((objects + 99) / 100)
	top10, _, _ := head((objects + 9) / 10)
	s.OneHitObjects, s.OneHitShare = having[1], float64(having[1])/float64(objects)
	s.Top1Share, s.Top10Share = float64(top1)/float64(requests), float64(top10)/float64(requests)

	var ids []trace.ObjectID
	_, least, tied := head(int64(top))
	for id, object := range c.objects {
		if top > 0 && (object.requests > least || object.requests == least && tied > 0) {
			ids = append(ids, trace.ObjectID(id))
		}
		if object.requests == least {
			tied--
		}
	}
	sort.SliceStable(ids, func(i, j int) bool { return c.objects[ids[i]].requests > c.objects[ids[j]].requests })
	return ids
}

// busiest finds the most requests in any of the consecutive windows of one width.
type busiest struct {
	width, start time.Duration
	count, most  int64
}

func (w *busiest) add(now time.Duration) {
	if now-w.start >= w.width {
		w.start, w.count = now-now%w.width, 0
	}
	w.count++
	w.most = max(w.most, w.count)
}
