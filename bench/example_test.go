package bench_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// loop asks twice for three objects of 100 bytes, as "time id size" lines.
const loop = "1 1 100\n2 2 100\n3 3 100\n4 1 100\n5 2 100\n6 3 100\n"

func ExampleRun() {
	comparison, err := bench.Run(context.Background(), bench.Experiment{
		Traces:   []string{"-"}, // or the names of files
		Read:     trace.Options{Stdin: strings.NewReader(loop)},
		Policies: []string{"lru", "belady"},
		Sizes:    []units.Size{units.Exactly(200), units.OfFootprint(100 * units.Percent)},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range comparison.Results {
		fmt.Printf("%s with %s misses %d of %d\n", r.Name(), r.Capacity, r.Misses, r.Requests)
	}
	// Output:
	// lru with 200 B misses 6 of 6
	// belady with 200 B misses 4 of 6
	// lru with 300 B misses 3 of 6
	// belady with 300 B misses 3 of 6
}
