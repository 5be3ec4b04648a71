package cost

import (
	"context"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

var qilruSpec = spec.Policy{
	Name: "qilru", Aliases: []string{"qi-lru"}, Family: spec.CostAware,
	Summary: "LRU that stores a missed object with probability exp(-beta size/cost)",
	Source:  "Neglia et al. 2016",
	Params: []spec.Param{
		{Name: "beta", Doc: "in cost per byte; by default twice the whole trace's mean, which sees the future", Check: atLeastZero},
		fillParam("off"), predictParam,
	},
	Sight: func(args spec.Args) spec.Sight {
		if args.Has("beta") {
			return spec.Online
		}
		return spec.WholeTrace
	},
	UsesCost: true, Random: true, BytesPerObject: 4, BytesPerResident: 32,
	New: func(ctx context.Context, s spec.Setup) (replay.Policy, error) {
		p := &qilru{lru: *newLRU(s), beta: s.Args.Float("beta"), fill: isOn(s.Args, "fill"), dice: resident.NewDice(s.Seed)}
		if p.chosen = !s.Args.Has("beta"); p.chosen {
			mean, err := meanCostPerByte(ctx, s)
			if err != nil {
				return nil, err
			}
			p.beta = 2 * mean
		}
		return withPrediction(p, s), nil
	},
}

// qilru is qi-LRU: q = exp(−β·s/c). As β grows it tends to hold the objects of highest p·c/s.
type qilru struct {
	lru
	beta   float64
	chosen bool // beta was not given
	fill   bool
	dice   resident.Dice
}

func (p *qilru) Admit(r *replay.Request) {
	x, priced := bytesPerCost(r.Size, r.Cost)
	if p.fill && p.hasRoom(r.Size) || priced && chanceOfExp(&p.dice, p.beta*x) {
		p.lru.Admit(r)
	}
}

func (p *qilru) admission(o irm.Object) float64 {
	if x, priced := bytesPerCost(o.Size, o.Cost); priced {
		return math.Exp(-p.beta * x)
	}
	return 0
}

func (p *qilru) Describe() replay.Description {
	d := p.lru.Describe()
	if p.chosen {
		d.Notes = []string{fmt.Sprintf("Chose beta=%.4g.", p.beta)}
	}
	return d
}
