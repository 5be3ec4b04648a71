package hierarchy

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/fit/hierarchy/internal/gnn"
	"github.com/cachecost/cachecost/trace/tracetest"
)

func untrained(tb testing.TB, p Problem) *Network {
	tb.Helper()
	n, err := Train(tb.Context(), p, nil, Training{Steps: -1, Slots: 3, State: 4})
	if err != nil {
		tb.Fatal(err)
	}
	return n
}

func TestEachPathHasOneHolder(t *testing.T) {
	p := workloadZ([]int{-1, 0, 0, 1, 1}, 6, 2, 1)
	v, random := mustModel(t, p).view(4), rand.New(rand.NewPCG(1, 1))
	for range 20 {
		timers := v.act(grid[float64](5, 8), 0.5, random).timers
		for i := range 6 {
			for _, leaf := range []int{2, 3, 4} {
				holders := 0
				for k := leaf; k >= 0; k = v.parent[k] {
					if timers[k][i] > 0 {
						holders++
					}
				}
				near(t, "holders", float64(holders), 1, 0)
			}
		}
	}
}

// The mean of reward × score must be the slope of the mean reward. Here the
// reward is the root's timer, whose mean is σ(l) × scale × exp(u + ν²/2).
func TestScoreIsTheSlopeOfTheLogProbability(t *testing.T) {
	const u, l, noise, draws = 0.3, -0.4, 0.5, 100_000
	v, random := mustModel(t, workloadZ(star(1), 1, 1, 1)).view(1), rand.New(rand.NewPCG(1, 1))
	var inU, inL float64
	for range draws {
		a := v.act([][]float64{{u, l}, {0, 0}}, noise, random)
		inU += float64(a.timers[0][0]) * a.score[0][0] / draws
		inL += float64(a.timers[0][0]) * a.score[0][1] / draws
	}
	mean := gnn.Sigmoid(l) * math.Exp(u+noise*noise/2)
	near(t, "slope in the log-timer", inU, mean, 0.03)
	near(t, "slope in the logit", inL, mean*(1-gnn.Sigmoid(l)), 0.01)
}

func TestTrainingFindsOneCachesOptimum(t *testing.T) {
	p := workloadZ(star(0), 8, 2, 2)
	byChain := func(ctx context.Context, timers Timers, _ int64, _ uint64) (Measured, error) {
		exact, err := Evaluate(ctx, p, timers, 10)
		return Measured{Hit: exact.Hit, Held: exact.Held}, err
	}
	n, err := Train(t.Context(), p, byChain, Training{Steps: 400, State: 8})
	if err != nil {
		t.Fatal(err)
	}
	s, err := n.Solve(t.Context(), p, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range mustSolve(t, p, Options{}).Prediction.Hit[0] {
		near(t, "hit", s.Prediction.Hit[0][i], want, 0.1*want)
	}
}

func TestBoundedUtility(t *testing.T) {
	near(t, "at 0", boundedUtility(1, 0), -3.994987, 1e-6)
	near(t, "at one half", boundedUtility(1, 0.5), -math.Ln2, 1e-9)
}

func encoded(tb testing.TB, n *Network) string {
	tb.Helper()
	var file bytes.Buffer
	if err := n.Encode(&file); err != nil {
		tb.Fatal(err)
	}
	return file.String()
}

func TestWeightsSurviveSaving(t *testing.T) {
	n := untrained(t, workloadZ(star(2), 6, 2, 1))
	file := encoded(t, n)
	if again, err := DecodeNetwork("w.json", []byte(file)); err != nil || !reflect.DeepEqual(again, n) {
		t.Errorf("the weights changed: %v", err)
	}
	for _, c := range [][3]string{
		{`"schema": 1`, `"schema": 2`, "upgrade cachecost"}, {weightsKind, "plan", "does not hold a network's weights"},
		{`"state": 4`, `"state": 5`, "damaged"}, {"]\n}", "", "w.json:"},
	} {
		if _, err := DecodeNetwork("w.json", []byte(strings.Replace(file, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q: got %v", c[1], err)
		}
	}
}

func FuzzDecodeNetwork(f *testing.F) {
	p := workloadZ(star(2), 6, 2, 1)
	f.Add(encoded(f, untrained(f, p)), []byte{})
	f.Add(encoded(f, untrained(f, p)), []byte{3, 0, 4, 0})
	f.Add(`{"schema":1,"kind":"tree-network","slots":-1,"state":1e9}`, []byte{})
	f.Fuzz(func(t *testing.T, file string, edits []byte) {
		if n, err := DecodeNetwork("w.json", tracetest.EditJSON([]byte(file), edits)); err == nil {
			if _, err := n.Solve(t.Context(), p, Options{}); err != nil {
				t.Error(err)
			}
		}
	})
}
