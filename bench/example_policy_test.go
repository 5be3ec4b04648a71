package bench_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// firstCome keeps whatever fits, up to a largest size, and never evicts.
type firstCome struct {
	sizes                   []units.Bytes // for each object; 0 when absent
	used, capacity, largest units.Bytes
}

func (p *firstCome) Grow(objects int)              { p.sizes = dense.Grow(p.sizes, objects) }
func (p *firstCome) Holds(id trace.ObjectID) bool  { return p.sizes[id] > 0 }
func (p *firstCome) Lookup(r *replay.Request) bool { return p.Holds(r.Object) }
func (p *firstCome) Used() units.Bytes             { return p.used }

func (p *firstCome) Admit(r *replay.Request) {
	if r.Size <= min(p.largest, p.capacity-p.used) {
		p.sizes[r.Object] = r.Size
		p.used += r.Size
	}
}

func (p *firstCome) Remove(id trace.ObjectID) {
	p.used -= p.sizes[id]
	p.sizes[id] = 0
}

var firstComeSpec = spec.Policy{
	Name:    "first-come",
	Summary: "Keeps whatever fits, and never evicts",
	Params:  []spec.Param{{Name: "largest", Default: "1MB", Doc: "the largest object to keep", Check: spec.Size}},
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &firstCome{capacity: s.Capacity, largest: s.Args.Bytes("largest")}, nil
	},
}

func Example_ownPolicy() {
	if err := policies.Register(firstComeSpec); err != nil {
		log.Fatal(err)
	}
	comparison, err := bench.Run(context.Background(), bench.Experiment{
		Traces:   []string{"-"},
		Read:     trace.Options{Stdin: strings.NewReader(loop)},
		Policies: []string{"lru", "first-come", "first-come:largest=50"},
		Sizes:    []units.Size{units.Exactly(200)},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range comparison.Results {
		fmt.Println(r.Name(), r.Misses)
	}
	// Output:
	// lru 6
	// first-come 4
	// first-come:largest=50 6
}
