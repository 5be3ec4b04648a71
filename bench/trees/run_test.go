package trees

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/fit/hierarchy"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace/units"
)

func writeTreeInput(tb testing.TB, name, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

const shieldLine = "caches:\n- {name: shield, size: 1}\n"

var treeRefusals = map[string]string{
	shieldLine + "- {name: a, parent: b, size: 1}\n- {name: b, parent: a, size: 1}": `:3: cache "a" is in a cycle (a → b → a): change one`,
	"caches:\n- {name: a, parent: a, size: 1}":                                      `:2: cache "a" is in a cycle (a → a)`,
	shieldLine + "- {name: a, size: 1}":                                             `:3: cache "a" is a second root beside "shield": give one`,
	shieldLine + "- name: a\n  size: 1\n  parent: sheild":                           `:5: cache "a" has an unknown parent "sheild": did you mean shield?`,
	shieldLine + "- {name: shield, parent: shield, size: 1}":                        `:3: cache "shield" is listed twice`,
	shieldLine + "- {name: a, parent: shield, size: 1, dealy: 1s}":                  `:3: unknown key "dealy": did you mean delay?`,
	shieldLine + "- {name: a, parent: shield, size: 1, delay: -1s}":                 `:3: delay: "-1s" is not a duration: write`,
	shieldLine + "- {name: a, parent: shield}":                                      ":3: this cache has no size: add one",
	shieldLine + "- {name: a, parent: shield, size: 1, rates: [1, -2]}":             `:3: cache "a" has rate -2 for object 2: write`,
	shieldLine + "- {name: a, parent: shield, size: 1, policy: lur}":                `:3: cache "a" has a bad policy`,
	shieldLine + "alpha: 11":                                                        ":3: alpha is 11: write",
	shieldLine + "delays: normal":                                                   `:3: delays: "normal" is not a law of delays`,
	shieldLine + "generate: {zipf: 1}":                                              ":3: cannot generate: give from 1",
	shieldLine + "generate: {objects: 2}\ntraces: a.log":                            ":4: the tree has both traces and rates",
	shieldLine + "generate: {objects: 2}\nobject-bytes: [1]":                        ":4: give a size above 0 for each of the 2 objects",
	"caches:\n- {name: r, size: 1, rates: [1]}\n- {name: a, parent: r, size: 1}":    `:2: cache "r" has children, and requests enter only at leaves`,
	"colour: red\nschema: 2":                                                        " is a tree file of schema 2",
	shieldLine + "gaps: weibull":                                                    ":3: gaps is for requests made from rates",
	"alpha: 1":                                                                      ":1: the tree has no cache",

	shieldLine + "- {name: a, parent: shield, size: 1, rates: [1]}\n- {name: b, parent: shield, size: 1, rates: [1, 2]}": `:4: cache "b" has 2 objects, and "a" has 1`,
}

func TestTreeRefusalsNameTheLineAndTheRemedy(t *testing.T) {
	for text, want := range treeRefusals {
		if _, err := Read(writeTreeInput(t, "t.yaml", text), 0); err == nil || !strings.Contains(err.Error(), "t.yaml"+want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestTreeFileOfSchema1(t *testing.T) {
	file, err := Read("../../testdata/stored/tree-1.yaml", 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, solver := range []hierarchy.Solver{hierarchy.Exact, hierarchy.Scalable} {
		c := mustRunTree(t, Experiment{Tree: file, Requests: 1000, Solve: hierarchy.Options{Solver: solver}})
		treeFigure(t, *c.Predicted.Solver, *c.Predicted.Utility, -1.65122, 1e-5)
	}
}

// FuzzTreeFile reads a tree file and, if it is small and names no trace, runs it.
func FuzzTreeFile(f *testing.F) {
	for text := range treeRefusals {
		f.Add(text)
	}
	f.Add(shieldLine + "- &a {name: a, parent: shield, size: 2, delay: 1s, rates: [1, 0, 3]}\n- {<<: *a, name: b, policy: fifo}")
	f.Add(shieldLine + "alpha: 0.5\ngenerate: {objects: 9, zipf: 1, rate: 5, shuffle: true}\ngaps: hyperexponential\ndelays: erlang:stages=2")
	f.Add("object-sizes: lognormal\ncaches: {name: a, size: 30%, delay: 5ms, rates: [1e-3, 1e3]}")
	located, path := regexp.MustCompile(`t\.yaml(:[1-9]\d*: | is )`), writeTreeInput(f, "t.yaml", "")
	f.Fuzz(func(t *testing.T, text string) {
		_ = os.Remove(path) // a file that is overwritten goes to the disk at once
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := Read(path, 64*units.KiB)
		if err != nil {
			if !located.MatchString(err.Error()) {
				t.Errorf("no line in %q", err)
			}
			return
		}
		if shape, _ := file.arrange(); len(file.Caches) > 4 || !shape.hasRates() || shape.objectsAt(&shape.caches[shape.leaves[0]]) > 20 {
			return
		}
		c, err := Run(t.Context(), Experiment{Tree: file, Requests: 200, Solve: hierarchy.Options{MaxStates: 16, Starts: 1}})
		if err == nil {
			if _, err := json.Marshal(c); err != nil { // as for NaN
				t.Error(err)
			}
		}
	})
}

// treeLog writes a log of so many rows, with clients. From row shiftAt on, other objects are requested.
func treeLog(t *testing.T, rows, shiftAt int) string {
	t.Helper()
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	ranks := rand.NewZipf(random, 1.1, 1, 300)
	text.WriteString("time,key,size,client\n")
	for row := range rows {
		id := ranks.Uint64() + 1000*uint64(row/shiftAt)
		fmt.Fprintf(&text, "%d,k%d,%d,c%d\n", 1_700_000_000+row, id, 1+id*37%100, random.IntN(40))
	}
	return writeTreeInput(t, "log.csv", text.String())
}

func TestTreeOfOneCacheEqualsRun(t *testing.T) {
	traces, size := []string{treeLog(t, 3000, 3000)}, units.OfFootprint(10*units.Percent)
	names := []string{"lru", "random", "gds", "belady", "ttl-che", "s3fifo:admit=second-hit"}
	for _, delay := range []time.Duration{0, 3 * time.Second} {
		want, err := bench.Run(t.Context(), bench.Experiment{Traces: traces, Policies: names, Sizes: []units.Size{size}, Delay: replay.Delay{Fixed: delay}, Bounds: bench.NoBounds, Seed: 5})
		if err != nil {
			t.Fatal(err)
		}
		lone := &Tree{Delays: "fixed", Caches: []Cache{{Name: "lone", Size: size, Delay: delay}}}
		got := mustRunTree(t, Experiment{Tree: lone, Traces: traces, Policies: names, Seed: 5})
		for i, r := range want.Results {
			if !reflect.DeepEqual(got.Results[i].Charges, r.Charges) {
				t.Errorf("%s with delay %s: got %+v, want %+v", r.Name(), delay, got.Results[i].Charges, r.Charges)
			}
		}
	}
}

func shieldedEdges() *Tree {
	edge := Cache{Name: "east", Parent: "shield", Size: units.Exactly(500), Delay: time.Second}
	t := &Tree{Caches: []Cache{edge, {Name: "shield", Size: units.Exactly(1000), Delay: 3 * time.Second}, edge}}
	t.Caches[2].Name = "west"
	return t
}

func TestTreeTimersKnowOnlyTheTrainingShare(t *testing.T) {
	var predictions []tree.Predicted
	for _, shiftAt := range []int{1000, 3000} {
		c := mustRunTree(t, Experiment{
			Tree: shieldedEdges(), Traces: []string{treeLog(t, 3000, shiftAt)}, Train: units.Span{Requests: 1000},
			Solve: hierarchy.Options{Solver: hierarchy.Scalable}, ListTimers: new(50),
		})
		for _, r := range c.Results {
			if r.Requests != 2000 || r.SeesFuture || r.HitRatio < 0.1 {
				t.Errorf("%s: hit ratio %g of %d requests", r.Policy, r.HitRatio, r.Requests)
			}
			for k, cache := range r.Caches {
				if cache.Peak > c.Caches[k].Capacity {
					t.Errorf("%s: %s held %s", r.Policy, cache.Name, cache.Peak)
				}
			}
		}
		predictions = append(predictions, c.Predicted)
	}
	if len(predictions[0].Timers) != 50 || predictions[0].Timers[0].Object != "k0" || !reflect.DeepEqual(predictions[0], predictions[1]) {
		t.Errorf("the scored requests changed the timers:\n%+v\n%+v", predictions[0], predictions[1])
	}
}

func TestTreeResultsIgnoreThreadsAndBatches(t *testing.T) {
	e := Experiment{
		Tree: shieldedEdges(), Traces: []string{treeLog(t, 3000, 3000)}, Split: tree.AtRandom,
		Policies: []string{"ttl-min", "ttl-che", "random"}, Solve: hierarchy.Options{Solver: hierarchy.Scalable},
	}
	want := mustRunTree(t, e)
	e.Read.Threads, e.Read.BatchRows = 1, 77
	if got := mustRunTree(t, e); !reflect.DeepEqual(got.Results, want.Results) {
		t.Error("the results differ")
	}
}

func TestTreeSolverLeavesAPinnedCacheOut(t *testing.T) {
	star := zipfStar(2, 10, 2, time.Second)
	star.Caches[0].Policy = "lru"
	c := mustRunTree(t, Experiment{Tree: star, Requests: 5000, Policies: []string{"ttl-min"}})
	if c.Predicted.Occupancy[0] != 0 || c.Results[0].Caches[0].Hits == 0 || len(c.Warnings) != 1 {
		t.Errorf("predicted %v, with warnings %q", c.Predicted.Occupancy, c.Warnings)
	}
}
