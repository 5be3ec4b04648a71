package advisor

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// fewestRequests is the least that can be chosen on or scored.
const fewestRequests = 4

// traffic is the trace in real time and real bytes, cut in three: the first half
// of the training share warms the caches, its second half chooses among them, and the rest scores.
type traffic struct {
	sample  float64 // the share of keys in the trace
	stretch float64 // real seconds for each second of the trace's clock
	// typicalPrice is what missing an object of mean size costs.
	typicalPrice float64

	warm, training extent
	end            time.Duration
	// resolution is the shortest step of the clock in the training share.
	resolution time.Duration
}

// extent is what the start of the trace holds.
type extent struct {
	requests, objects int64
	bytes             float64       // each object at its largest
	until             time.Duration // the time of the next row
}

// survey settles the scales, and finds where the three parts end.
func (a *advisor) survey(ctx context.Context) error {
	if err := a.settleScales(); err != nil {
		return err
	}
	requests := a.Train.Resolve(a.Summary.Requests).Requests
	if a.Train.Duration > 0 {
		first, err := a.measure(ctx, a.Train)
		if err != nil {
			return err
		}
		requests = first.requests
	}
	switch {
	case a.Summary.Requests < 2*fewestRequests:
		return usage.Errorf("%d requests are too few to choose on some and score on the rest: give a longer trace", a.Summary.Requests)
	case requests < fewestRequests:
		return usage.Errorf("--train %s holds %d requests, too few to choose on: raise it, or give a longer trace", a.Train, requests)
	case requests > a.Summary.Requests-fewestRequests:
		return usage.Errorf("--train %s leaves too few requests to score the choice on: lower it", a.Train)
	}
	var err error
	if a.warm, err = a.measure(ctx, units.Span{Requests: requests / 2}); err != nil {
		return err
	}
	if a.training, err = a.measure(ctx, units.Span{Requests: requests}); err != nil {
		return err
	}
	if a.training.until == a.warm.until || a.end == a.training.until {
		return usage.Errorf("no time passes in the training share or in the rest, so neither can stand for a month: give a longer trace, or change --train")
	}
	return nil
}

func (a *advisor) settleScales() error {
	const longest = 100 * 12 * advice.Month
	s := a.Summary
	switch untimed, unsized := !s.Timed() && a.RequestRate == 0, s.UnitSize && a.ObjectSize == 0; {
	case untimed && unsized:
		return usage.Errorf("the trace has neither timestamps nor sizes, and a bill needs both: give --request-rate and --object-size, such as 200 and 30kB")
	case untimed:
		return usage.Errorf("the trace has no timestamps, and a monthly bill needs its pace: give --request-rate, in requests a second")
	case unsized:
		return usage.Errorf("every object has size 1, and storage is priced by the GB: give --object-size, such as 30kB")
	case s.Timed() && *s.Duration == 0:
		return usage.Errorf("all requests have one timestamp, so the trace cannot stand for a month: give a longer trace")
	case float64(a.ObjectSize)*float64(s.Requests+s.Writes+s.Deletes) >= float64(units.MaxBytes):
		return usage.Errorf("--object-size %s makes the trace larger than %s: lower it", a.ObjectSize, units.MaxBytes)
	}
	a.sample, a.stretch = cmp.Or(s.Sample, new(units.Whole)).Float(), 1
	if a.RequestRate > 0 {
		seconds := float64(cmp.Or(s.WholeRequests, s.Requests)) / a.RequestRate
		if a.stretch = 1 / a.RequestRate; s.Timed() {
			a.stretch = seconds / float64(*s.Duration)
		}
		if seconds > float64(longest) {
			return usage.Errorf("--request-rate %g stretches the trace past 100 years: raise it", a.RequestRate)
		}
	}
	size := cmp.Or(a.ObjectSize, s.Bytes/units.Bytes(max(s.Requests, 1)))
	a.typicalPrice = cmp.Or(a.priceOf(&trace.Batch{Size: []units.Bytes{size}}, 0), 1)
	return nil
}

// measure reads the whole trace, to find the extent of its first part and its end.
func (a *advisor) measure(ctx context.Context, first units.Span) (e extent, err error) {
	boundary, inside := trace.NewBoundary(first), true
	var largest []units.Bytes
	var last time.Duration
	a.resolution = units.Forever
	err = trace.Each(ctx, a.stream("measuring"), func(b *trace.Batch) error {
		if a.end = b.Time[b.Len()-1]; !inside {
			return nil
		}
		rows := boundary.Before(b)
		largest = dense.Grow(largest, b.Objects)
		for i, id := range b.Object[:rows] {
			if b.OpAt(i).IsRequest() {
				e.requests++
			}
			if largest[id] == 0 && b.Size[i] > 0 {
				e.objects++
			}
			e.bytes += float64(max(b.Size[i]-largest[id], 0))
			largest[id] = max(largest[id], b.Size[i])
			if b.Time[i] > last {
				a.resolution, last = min(a.resolution, b.Time[i]-last), b.Time[i]
			}
		}
		if inside = rows == b.Len(); !inside {
			e.until = b.Time[rows]
		}
		return nil
	})
	return e, err
}

// priceOf returns the price of missing row i.
func (a *advisor) priceOf(b *trace.Batch, i int) float64 {
	price := float64(a.prices.Request) + float64(a.prices.Egress)*float64(b.Size[i])/float64(units.GB)
	if a.prices.Wait > 0 {
		price += float64(a.prices.Wait) * a.Costs.Of(replay.CostTime, b, i)
	}
	return price
}

// holdingPrice is the price of keeping one byte for one second.
func (a *advisor) holdingPrice() float64 {
	return float64(a.prices.Storage) / float64(units.GB) / float64(advice.Month)
}

// priced is the trace in real time and bytes. Its cost column is the price of
// each miss, scaled to about 1, for the cost-aware policies. No bill is read from it.
type priced struct {
	trace.Stream
	*advisor
}

func (p priced) Read(b *trace.Batch) error {
	if err := p.Stream.Read(b); err != nil {
		return err
	}
	b.Cost = slices.Grow(b.Cost[:0], b.Len())[:b.Len()]
	for i := range b.Len() {
		if p.stretch != 1 {
			b.Time[i] = time.Duration(math.Round(float64(b.Time[i]) * p.stretch))
		}
		if p.ObjectSize > 0 {
			b.Size[i] = p.ObjectSize
		}
		b.Cost[i] = p.priceOf(b, i) / p.typicalPrice
	}
	return nil
}

func (a *advisor) stream(stage string) trace.Stream { return priced{a.Pass(stage), a} }

func (a *advisor) trainingStream(stage string) trace.Stream {
	return trace.Head(a.stream(stage), units.Span{Requests: a.training.requests})
}

// resolve turns a size that the user wrote into bytes of the whole cache.
func (a *advisor) resolve(size sizeText) units.Bytes {
	switch {
	case size.IsShare():
		return size.Bytes(a.wholeFootprint())
	case size.bare && a.Summary.UnitSize:
		return toBytes(float64(size.Bytes(0)) * float64(a.ObjectSize))
	}
	return size.Bytes(0)
}

// wholeFootprint is that of all the trace, before sampling.
func (a *advisor) wholeFootprint() units.Bytes {
	if a.ObjectSize > 0 {
		return toBytes(float64(a.Summary.Objects) * float64(a.ObjectSize) / a.sample)
	}
	return toBytes(float64(a.Summary.Footprint) / a.sample)
}

func toBytes(x float64) units.Bytes {
	if x >= float64(units.MaxBytes) {
		return units.MaxBytes
	}
	return units.Bytes(math.Round(x))
}
