package cost

import (
	"context"
	"errors"
	"strconv"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

var qlruSpec = spec.Policy{
	Name: "qlru", Aliases: []string{"q-lru"}, Family: spec.CostAware,
	Summary: "LRU that stores a missed object with probability q",
	Source:  "Garetto, Leonardi and Martina 2016",
	Params: []spec.Param{
		{Name: "q", Default: "0.1", Doc: "the chance of storing a missed object", Check: checkChance},
		fillParam("off"), predictParam,
	},
	Random: true, BytesPerObject: 4, BytesPerResident: 32,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		p := &qlru{lru: *newLRU(s), q: s.Args.Float("q"), fill: isOn(s.Args, "fill"), dice: resident.NewDice(s.Seed)}
		return withPrediction(p, s), nil
	},
}

func checkChance(value string) error {
	if q, err := strconv.ParseFloat(value, 64); err == nil && q > 0 && q <= 1 {
		return nil
	}
	return errors.New("write a number above 0 and at most 1")
}

// qlru lets an object in only after 1/q misses on average, which keeps out most that are asked for once.
type qlru struct {
	lru
	q    float64
	fill bool
	dice resident.Dice
}

func (p *qlru) Admit(r *replay.Request) {
	if p.fill && p.hasRoom(r.Size) || p.dice.Float() < p.q {
		p.lru.Admit(r)
	}
}

func (p *qlru) admission(irm.Object) float64 { return p.q }
