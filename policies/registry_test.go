package policies_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/policytest"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func TestEntriesAreCompleteAndDistinct(t *testing.T) {
	var seen []string
	for _, p := range policies.All() {
		for _, name := range append([]string{p.Name}, p.Aliases...) {
			if found, err := policies.Find(strings.ToUpper(name)); err != nil || found.Name != p.Name || slices.Contains(seen, name) {
				t.Errorf("%q does not name %s alone: %v", name, p.Name, err)
			}
			seen = append(seen, name)
		}
		if p.Summary == "" || p.Source == "" || p.Family == "" {
			t.Errorf("%s lacks a summary, a source or a family", p.Name)
		}
		for _, param := range p.Params {
			if param.Doc == "" || param.Check == nil || param.Default != "" && param.Check(param.Default) != nil {
				t.Errorf("%s:%s lacks a doc or a check, or fails its own", p.Name, param.Name)
			}
		}
	}
}

func TestParseNamesTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"lur":              "did you mean lru",
		"s3":               "did you mean s3fifo",
		"zzzzzz":           "choose from fifo",
		"qlru:p=0.1":       "did you mean q",
		"qlru:q=2":         `bad value "2" for q`,
		"qlru:q=NaN":       `bad value "NaN" for q`,
		"qlru:q":           "write key=value",
		"qlru:q=0.1:q=0.2": "given twice",
		"ttl:t=-1s":        "not a duration",
	} {
		if _, err := policies.Parse(text); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a usage error with %q", text, err, want)
		}
	}
}

func TestRegisterRefusesATakenOrUnusableName(t *testing.T) {
	for _, name := range []string{"lru", "twoq", "all", "Mine", "a:b", ""} {
		if policies.Register(spec.Policy{Name: name, New: policies.All()[0].New}) == nil {
			t.Errorf("registered %q", name)
		}
	}
}

func TestEndlessTimerEqualsLRU(t *testing.T) {
	whole := tracetest.Zipf(1, 20_000, 2000, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank*37%500) })
	pattern := func(name, params string, capacity units.Bytes) string {
		p, err := policies.Find(name)
		if err != nil {
			t.Fatal(err)
		}
		return policytest.Case{Policy: p, Params: params, Setup: spec.Setup{Capacity: capacity}}.Pattern(t, whole)
	}
	for _, capacity := range []units.Bytes{400, 50_000} {
		if pattern("ttl", "t=inf", capacity) != pattern("lru", "", capacity) {
			t.Errorf("capacity %d: the decisions differ", capacity)
		}
	}
}

// The gate must keep a policy's timers and partial hits, which the engine finds by interface.
func TestSecondHitOnAnyPolicy(t *testing.T) {
	for text, misses := range map[string]int64{"lru": 4, "ttl:t=3s": 5, "ttl:t=1s": 7} {
		choice, err := policies.Parse(text + ":admit=second-hit")
		if err != nil {
			t.Fatal(err)
		}
		p, err := choice.New(t.Context(), spec.Setup{Capacity: 2})
		if err != nil {
			t.Fatal(err)
		}
		out, err := replay.Run(t.Context(), tracetest.Stream(tracetest.Keys("a a a b b b a", nil), 2), []replay.Lane{{Policy: p}}, replay.Settings{})
		if err != nil || out.Scores[0].Misses != misses {
			t.Errorf("%s: got %+v, %v; want %d misses", choice.Text, out, err, misses)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"qlru:q=0.1", "ttl:t=inf:admit=second-hit", "LRU:", "staged:k=2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := policies.Parse(text); err != nil && !usage.Is(err) {
			t.Errorf("%q: %v is no usage error", text, err)
		}
	})
}
