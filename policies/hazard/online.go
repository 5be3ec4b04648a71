package hazard

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var hazardSpec = spec.Policy{
	Name: "hazard", Family: spec.CostAware, UsesCost: true,
	Summary: "Learns when each kind of object returns, and keeps the highest hazard × cost ÷ size",
	Source:  "this project, after Ferragut et al. 2016 and Neglia et al. 2017",
	Params: []spec.Param{{
		Name: "history", Check: spec.Number(0, math.Inf(1)),
		Doc: "absent objects to remember for each cached one, at most; without it, all",
	}},
	BytesPerObject: 32, BytesPerResident: 80,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		p := newCache(s.Capacity)
		if s.Args.Has("history") {
			p.history = newHistory(s.Args.Float("history"))
		}
		return p, nil
	},
}

// cache learns the hazards while it runs, and evicts by their index.
type cache struct {
	store
	classifier
	schedule
	model model
	// memory is the share of its weight that evidence keeps over a full wait between fits.
	memory float64

	known int // objects, cached or remembered
	seen  int // above the id of every object seen
}

func newCache(capacity units.Bytes) *cache {
	p := &cache{store: newStore(capacity), memory: 0.92}
	p.addClass(0) // class 0 stands for none
	p.refit()
	return p
}

func (p *cache) Lookup(r *replay.Request) bool { return p.lookup(r.Object, r.Size, r.Cost) }

func (p *cache) Admit(r *replay.Request) {
	if p.objects[r.Object].class == 0 { // written, or forgotten during its fetch
		p.classify(r.Object, r.Size)
		p.history.absent(r.Object)
	}
	p.prepare(p.objects[r.Object].class) // a fit may have come during its fetch
	p.offer(r.Object, r.Size, r.Cost)
	p.forget()
}

func (p *cache) Serve(reads *trace.Batch, cost []float64, out replay.Decisions) {
	const ahead = 16
	for i, id := range reads.Object {
		if i%ahead == 0 && i+2*ahead <= len(cost) {
			p.Prefetch(reads.Object[i+ahead : i+2*ahead])
			p.prefetchResidents(reads.Object[i : i+ahead])
		}
		if out.Hit[i] = p.lookup(id, reads.Size[i], cost[i]); !out.Hit[i] {
			p.offer(id, reads.Size[i], cost[i])
			p.forget()
		}
		out.Used[i] = p.used
	}
}

func (p *cache) lookup(id trace.ObjectID, size units.Bytes, cost float64) bool {
	p.forget()
	if p.requests >= p.nextLook {
		p.refit()
	}
	p.requests++
	p.advance()
	o := &p.objects[id]
	if o.class != 0 {
		gap := p.now - o.last
		p.model.end(o.class, gap)
		if int64(gap) > int64(max(p.held, shortGap)) {
			p.model.hope.returned(o.last)
		}
	}
	p.classify(id, size)
	if o.slot == 0 {
		p.misses++
		p.history.absent(id)
		return false
	}
	p.touch(o, cost)
	return true
}

func (p *cache) classify(id trace.ObjectID, size units.Bytes) {
	o := &p.objects[id]
	if o.class == 0 {
		p.known++
		p.seen = max(p.seen, int(id)+1)
	}
	combination := p.observe(o, p.now, size)
	if p.model.classOf[combination] == 0 {
		p.addClass(combination)
	}
	o.class = p.model.classOf[combination]
	p.prepare(o.class)
}

func (p *cache) addClass(combination int) {
	p.model.add(combination)
	p.index = append(p.index, indexRow{})
}

// prepare works out a class's index at its first use after a fit. A class with no use before the next fit costs nothing here.
func (p *cache) prepare(c class) {
	if p.index[c][0] == unprepared {
		p.index[c] = p.model.index(c)
	}
}

// unprepared starts an index that is out of date.
const unprepared rank = 0

// forget drops the absent objects that the history has no room for.
func (p *cache) forget() {
	for p.history != nil {
		id, found := p.history.excess(p.held)
		if !found {
			return
		}
		o := &p.objects[id]
		p.model.stopped[o.class].cut(p.now - o.last)
		*o = object{}
		p.known--
	}
}

// refit rebuilds the index if that is due, for the ages that can be reached before the next fit.
func (p *cache) refit() {
	if due, waited := p.look(p.known); due {
		p.fit(math.Pow(p.memory, waited), min(ageBins, ageBin(tick(min(p.nextFit, math.MaxUint32)))+3))
	}
}

func (p *cache) fit(keep float64, bins int) {
	open := func(o *object) {
		if o.class != 0 {
			p.model.open[o.class].cut(p.now - o.last)
		}
	}
	if p.history == nil {
		for id := range p.seen {
			open(&p.objects[id])
		}
	} else {
		for id := range p.history.queue.All(remembered) {
			open(&p.objects[id])
		}
		for _, r := range p.residents {
			if r.size > 0 {
				open(&p.objects[r.id])
			}
		}
	}
	p.scale(p.held)
	p.model.fit(float32(keep), bins)
	for c := range p.index {
		p.index[c][0] = unprepared
	}
	for _, r := range p.residents {
		p.prepare(r.class)
	}
	p.swept = p.now - math.MaxInt32 // every rank has changed, so a sweep is due
}
