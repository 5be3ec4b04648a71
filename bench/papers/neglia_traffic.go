package papers

import (
	"context"
	"math"
	"time"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

// negliaCatalog stands in for the paper's private Akamai trace: objects that are requested independently.
type negliaCatalog struct {
	objects   []generate.Object // with a probability as the rate
	retrieval []time.Duration
	capacity  units.Bytes
}

// negliaZipf has Zipf 0.8 popularity, sizes spread evenly in ratio from smallest
// over so many decades, and retrieval times of 10 ms to 1 s plus the size at
// 10 MB/s. Irrational steps keep the three unrelated. The cache holds 1%.
func negliaZipf(objects int, smallest, decades float64) negliaCatalog {
	var c negliaCatalog
	total := 0.0
	for i := 1.0; i <= float64(objects); i++ {
		size := math.Floor(smallest * math.Pow(10, decades*math.Mod(0.6180339887498949*i, 1)))
		c.objects = append(c.objects, generate.Object{Rate: math.Pow(i, -0.8), Size: units.Bytes(size)})
		c.retrieval = append(c.retrieval, units.FromSeconds(0.01*math.Pow(10, 2*math.Mod(math.Sqrt2*i, 1))+size/1e7))
		total += math.Pow(i, -0.8)
		c.capacity += units.Bytes(size)
	}
	for i := range c.objects {
		c.objects[i].Rate /= total
	}
	c.capacity /= 100
	return c
}

// negliaStandard has 20,000 objects of 1 kB to 10 MB.
func negliaStandard() negliaCatalog { return negliaZipf(20_000, 1000, 4) }

// model returns the catalogue with each object's price in one cost.
func (c negliaCatalog) model(cost replay.Cost) []irm.Object {
	prices, rows := replay.DefaultCostModel(), trace.Batch{Retrieval: c.retrieval}
	objects := make([]irm.Object, len(c.objects))
	for i, o := range c.objects {
		rows.Size = append(rows.Size, o.Size)
		objects[i] = irm.Object{Rate: o.Rate, Size: o.Size, Cost: prices.Of(cost, &rows, i)}
	}
	return objects
}

// draw returns seeded requests. From request shiftAt on, each goes to the
// object half the catalogue away, so that others become the popular ones.
func (c negliaCatalog) draw(ctx context.Context, seed uint64, requests, shiftAt int64) (negliaTraffic, error) {
	ranks, err := generate.New(generate.Workload{Requests: requests, Catalog: c.objects, Seed: seed})
	if err != nil {
		return negliaTraffic{}, err
	}
	stream := &negliaDraws{catalog: c, ranks: ranks, shiftAt: shiftAt, ids: make([]trace.ObjectID, len(c.objects))}
	spool, err := trace.NewSpool(ctx, stream, negliaMemory)
	return negliaTraffic{spool: spool, requests: requests, capacity: c.capacity, seed: seed}, err
}

const negliaMemory = units.GiB

type negliaDraws struct {
	catalog negliaCatalog
	ranks   *generate.Stream
	shiftAt int64
	ids     []trace.ObjectID // for each object of the catalogue, its id plus 1
	seen    int
}

func (d *negliaDraws) Read(b *trace.Batch) error {
	if err := d.ranks.Read(b); err != nil {
		return err
	}
	b.Retrieval = b.Retrieval[:0]
	for i, drawn := range b.Object {
		at := int(d.ranks.Rank(drawn) - 1)
		if b.First+int64(i) >= d.shiftAt {
			at = (at + len(d.ids)/2) % len(d.ids)
		}
		if d.ids[at] == 0 {
			d.seen++
			d.ids[at] = trace.ObjectID(d.seen)
		}
		b.Time[i], b.Object[i], b.Size[i] = time.Duration(b.First)+time.Duration(i), d.ids[at]-1, d.catalog.objects[at].Size
		if len(d.catalog.retrieval) > 0 {
			b.Retrieval = append(b.Retrieval, d.catalog.retrieval[at])
		}
	}
	b.Objects = d.seen
	return nil
}
