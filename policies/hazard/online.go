package hazard

import (
	"context"
	"math"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var hazardSpec = spec.Policy{
	Name: "hazard", Family: spec.CostAware, UsesCost: true,
	Summary:        "Learns when each kind of object returns, and keeps the highest hazard × cost ÷ size",
	Source:         "this project, after Ferragut et al. 2016 and Neglia et al.",
	BytesPerObject: 16, BytesPerResident: 56,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return newOnline(s.Capacity), nil
	},
}

// online learns the hazards while it runs.
type online struct {
	store
	classifier
	model    model
	open     [][ageBins]cell
	requests int64
	nextFit  int64
	seen     int // above the id of every object seen
}

func newOnline(capacity units.Bytes) *online {
	p := &online{store: newStore(capacity)}
	p.addClass(0) // class 0 stands for none
	p.refit()
	return p
}

func (p *online) addClass(combination int) class {
	p.index, p.open = append(p.index, p.model.add(combination)), append(p.open, [ageBins]cell{})
	return p.model.classOf[combination]
}

func (p *online) Lookup(r *replay.Request) bool { return p.lookup(r.Object, r.Size, r.Cost) }

func (p *online) lookup(id trace.ObjectID, size units.Bytes, cost float64) bool {
	if p.requests >= p.nextFit {
		p.refit()
	}
	p.requests++
	p.now++
	o := &p.objects[id]
	if o.class != 0 {
		p.model.ended(o.class, p.now-o.last)
	}
	p.classify(id, size)
	if o.slot == 0 {
		return false
	}
	p.touch(o, cost)
	return true
}

func (p *online) classify(id trace.ObjectID, size units.Bytes) {
	o := &p.objects[id]
	combination := p.observe(o, p.now, size)
	if o.class = p.model.classOf[combination]; o.class == 0 {
		o.class = p.addClass(combination)
	}
	p.seen = max(p.seen, int(id)+1)
}

func (p *online) Admit(r *replay.Request) {
	if p.objects[r.Object].class == 0 {
		p.classify(r.Object, r.Size)
	}
	p.offer(r.Object, r.Size, r.Cost)
}

func (p *online) refit() {
	p.nextFit = p.requests + max(250, min(p.requests/8, max(int64(p.seen/4), 20_000)))
	for _, o := range p.objects[:p.seen] {
		if age := p.now - o.last; o.class != 0 {
			b := ageBin(age)
			cell := &p.open[o.class][b]
			cell.cut++
			cell.spent += int64(age) - int64(classes.Edge(b))
		}
	}
	p.setHalfLife(16 * float64(p.held+1))
	p.model.fit(p.open, min(ageBins, ageBin(tick(min(p.nextFit, math.MaxUint32)))+3), p.index)
}
