package trees

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cachecost/cachecost/bench/internal/demand"
	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// traffic is the requests of a tree, made from rates or read from traces.
type traffic struct {
	// problem has no rates yet if they are to be fitted to a trace.
	problem hierarchy.Problem
	// open starts a pass over the requests, split over the leaves.
	open              func() trace.Stream
	requests, objects int64
	unitSize, timed   bool

	trace *feed.Trace // nil with rates
	keys  feed.Keys   // empty unless timers are to be listed
}

func (d *traffic) close() error {
	if d.trace == nil {
		return nil
	}
	return d.trace.Close()
}

func (d *traffic) requestsIn(ctx context.Context, first units.Span) (int64, error) {
	return feed.RequestsIn(ctx, first, d.open, d.requests)
}

func (r *run) loadDemand(ctx context.Context) error {
	s := r.shape
	rule := cmp.Or(r.Split, s.Split)
	switch {
	case len(r.Traces) > 0:
		if s.hasRates() || s.hasLeafTraces() || len(s.Traces) > 0 {
			r.warn("the traces given replace the tree's own demand")
		}
		return r.loadTraces(ctx, r.Traces, rule, s.leaves)
	case len(s.Traces) > 0:
		return r.loadTraces(ctx, s.Traces, rule, s.leaves)
	case r.Split != "":
		return usage.Errorf("--split shares out traces given after the tree file: name one, or drop --split")
	case s.hasLeafTraces():
		var names []string
		var leaves []int
		for _, k := range s.leaves {
			for _, name := range s.caches[k].Traces {
				names, leaves = append(names, name), append(leaves, k)
			}
		}
		return r.loadTraces(ctx, names, tree.ByFile, leaves)
	case s.hasRates():
		return r.makeRates()
	}
	return s.at.Errorf("caches", "the tree has no demand: name a trace after the tree file, or give its leaves rates, generate or traces")
}

func (r *run) loadTraces(ctx context.Context, names []string, rule tree.Rule, leaves []int) error {
	if err := new(tree.Rule).UnmarshalText([]byte(cmp.Or(rule, tree.ByHash))); err != nil {
		return err
	}
	switch {
	case r.Requests != 0:
		return usage.Errorf("--requests is for rates: shorten a trace with --limit")
	case rule == tree.ByFile && len(names) != len(leaves):
		return usage.Errorf("a split by file needs a trace for each of the %d leaves, in their order in the tree file, and got %d", len(leaves), len(names))
	}
	if err := r.checkExactReach(ctx); err != nil {
		return err
	}
	options := r.Read
	options.Clients, options.KeepRows = len(leaves) > 1 && (rule == "" || rule == tree.ByClient), r.ListTimers != nil && *r.ListTimers > 0
	if rule == tree.ByFile {
		options.Merge, options.ClientIsName = options.Merge || len(names) > 1, true
	}
	reader, err := trace.Open(ctx, names, options)
	if err != nil && options.Merge && !r.Read.Merge {
		return fmt.Errorf("cannot merge the leaves' traces by time: %w", err)
	} else if err != nil {
		return err
	}
	switch clients := reader.Has(format.HasClient); {
	case rule == "" && clients:
		rule = tree.ByClient
	case rule == "":
		if rule = tree.ByHash; len(leaves) > 1 {
			r.warn("the trace names no clients, so it was split by hash, and each object has one leaf: --split random sends any object to any leaf")
		}
	case rule == tree.ByClient && options.Clients && !clients:
		feed.Close(reader)
		return usage.Errorf("the trace names no clients: use --split hash or --split random, or map a column with --columns client=NAME")
	}
	d := &r.demand
	rows := feed.Reading(reader, "reading", r.Progress)
	if options.KeepRows {
		rows = d.keys.Watch(reader, rows)
	}
	if d.trace, err = feed.Load(ctx, reader, rows, r.Memory); err != nil {
		return err
	}
	summary := d.trace.Summary
	d.open = func() trace.Stream { return tree.Split(d.trace.Stream(), rule, leaves) }
	d.requests, d.objects, d.unitSize, d.timed = summary.Requests, summary.Objects, summary.UnitSize, summary.Timed()
	d.problem = r.shape.problem(func(size units.Size) units.Bytes {
		_, replayed := feed.Capacities(size, summary)
		return replayed
	})
	r.out.Trace, r.out.Split, r.out.Warnings = &summary, &rule, append(r.out.Warnings, summary.Warnings...)
	if !d.timed && r.shape.hasDelays() {
		r.warn("the trace has no timestamps, so a delay counts requests, one for each second")
	}
	return nil
}

func (r *run) makeRates() error {
	s, d := r.shape, &r.demand
	if r.Read.Limit != 0 || r.Read.Sample != 0 || r.Read.From != "" || r.Read.Until != "" {
		return usage.Errorf("--limit, --sample, --from and --until are for traces: with rates, give --requests")
	}
	d.requests, d.objects, d.timed = cmp.Or(r.Requests, DefaultRequests), int64(s.objectsAt(&s.caches[s.leaves[0]])), true
	const bytesPerCell = 160 // rates, timers, predictions and the generator
	if needed := float64(d.objects) * float64(len(s.caches)) * bytesPerCell; needed > float64(r.Memory) {
		return s.at.Errorf("generate", "%s objects at %s caches need about %s, and --memory is %s: raise it, or use fewer objects",
			units.Count(d.objects), units.Count(len(s.caches)), units.Bytes(min(needed, 1<<62)), r.Memory)
	}
	sizes := s.ObjectBytes
	if r.Read.UnitSize {
		sizes = slices.Repeat([]units.Bytes{1}, int(d.objects))
	} else if sizes == nil {
		law := generate.Workload{Sizes: s.ObjectSizes, Seed: r.Seed}
		for rank := range uint32(d.objects) {
			sizes = append(sizes, law.Size(rank+1))
		}
	}
	var footprint units.Bytes
	for _, size := range sizes {
		footprint += min(size, units.MaxBytes-footprint)
	}
	d.problem, d.unitSize = s.problem(func(size units.Size) units.Bytes { return size.Bytes(footprint) }), slices.Max(sizes) == 1
	d.problem.Sizes, d.problem.Gaps = sizes, r.modelGaps()
	asked := false
	for n, k := range s.leaves {
		rates := s.caches[k].Rates
		if rates == nil {
			rates = cmp.Or(s.caches[k].Generate, s.Generate).rates(rand.New(rand.NewPCG(r.Seed, uint64(n))))
		}
		d.problem.Caches[k].Rates, asked = rates, asked || slices.Max(rates) > 0
	}
	if !asked {
		return s.caches[s.leaves[0]].errorf("rates", "and every other leaf ask for nothing: give some object a rate above 0")
	}
	known := demand.NewKnown(d.problem, s.Gaps)
	d.open = func() trace.Stream { return known.Stream(d.requests, r.Seed) }
	return known.Check(d.requests)
}

// modelGaps returns the tree's law of gaps as the chain knows it.
func (r *run) modelGaps() (law hierarchy.PhaseType) {
	switch gaps := r.shape.Gaps; gaps.Law {
	case "", generate.Exponential:
	case generate.Hyperexponential:
		for i, phase := range gaps.Phases {
			law.Start, law.Rates = append(law.Start, phase.Weight), append(law.Rates, make([]float64, len(gaps.Phases)))
			law.Rates[i][i] = -1 / phase.Mean
		}
		floats.Scale(1/floats.Sum(law.Start), law.Start)
	default:
		r.warn("the solver and its prediction take the %s gaps as Poisson; only the replay follows them", gaps.Law)
	}
	return law
}

func (w *Workload) rates(random *rand.Rand) []float64 {
	rates := make([]float64, w.Objects)
	for i := range rates {
		rates[i] = math.Pow(float64(i+1), -w.Zipf)
	}
	floats.Scale(cmp.Or(w.Rate, 1)/floats.Sum(rates), rates)
	for i, rate := range rates {
		if rate < 1e-15 { // once in thirty million years
			rates[i] = 0
		}
	}
	if w.Shuffle {
		random.Shuffle(len(rates), func(i, j int) { rates[i], rates[j] = rates[j], rates[i] })
	}
	return rates
}
