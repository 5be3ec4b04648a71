package papers

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/usage"
)

func written(t *testing.T, format reports.Format, results ...Result) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, format, results...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func checkOutput(t *testing.T, result Result) {
	t.Helper()
	broken := regexp.MustCompile(`\bNaN\b|[+-]Inf\b|%!`)
	if len(result.Tables)+len(result.Claims) == 0 {
		t.Error("nothing to print")
	}
	for _, format := range []reports.Format{reports.Text, reports.JSON, reports.CSV, reports.Markdown} {
		if text := written(t, format, result); broken.MatchString(text) || format == reports.JSON && !json.Valid([]byte(text)) {
			t.Errorf("bad %s output:\n%s", format, text)
		}
	}
	if path, err := result.SavePlot(t.TempDir(), "svg"); err != nil {
		t.Error(err)
	} else if svg, _ := os.ReadFile(path); strings.Contains(string(svg), "nothing to draw") {
		t.Error("a chart is empty")
	}
}

func TestEveryExperimentRuns(t *testing.T) {
	for _, e := range All() {
		t.Run(e.Name, func(t *testing.T) {
			if found, _ := Find(e.Name); len(found) != 1 || !strings.HasPrefix(e.Name, e.Paper+"-") || e.Title == "" {
				t.Error("an experiment needs a title, and a name of its own that starts with its paper's")
			}
			result, err := e.Run(t.Context(), Settings{Seed: 1, Scale: Smoke})
			if err != nil {
				t.Fatal(err)
			}
			checkOutput(t, result)
			if testing.Short() {
				return
			}
			again, err := e.Run(t.Context(), result.Settings)
			if err != nil || written(t, reports.JSON, again) != written(t, reports.JSON, result) {
				t.Errorf("a second run differs (%v)", err)
			}
		})
	}
}

func TestFind(t *testing.T) {
	for name, want := range map[string]int{"all": len(All()), "Neglia": 5, "neglia-costs": 1} {
		if found, err := Find(name); err != nil || len(found) != want {
			t.Errorf("%s: %d experiments (%v), want %d", name, len(found), err, want)
		}
	}
	if _, err := Find("negila"); !usage.Is(err) || !strings.Contains(err.Error(), "did you mean neglia") {
		t.Errorf("a misspelt name gave %v", err)
	}
}

func TestRunRefusesWhatItCannotHonour(t *testing.T) {
	found, err := Find("neglia-example")
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []Settings{{Scale: "huge"}, {Traces: []string{"mine.csv"}}} {
		if _, err := found[0].Run(t.Context(), s); !usage.Is(err) {
			t.Errorf("%+v gave %v, want a usage error", s, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := found[0].Run(ctx, Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gave %v", err)
	}
}

func TestReasonsAreGivenOnlyWhereFiguresDiffer(t *testing.T) {
	result := Result{Claims: []Claim{claim("a", "1", "1", true, "unused"), claim("b", "1", "2", false, "Why."), claim("c", "1", "3", false, "Why.")}}
	if got, want := written(t, reports.Markdown, result), "| a | 1 | 1 | agrees |\n| b | 1 | 2 | differs (1) |\n| c | 1 | 3 | differs (1) |\n\n(1) Why.\n"; !strings.HasSuffix(got, want) {
		t.Errorf("got\n%swant it to end in\n%s", got, want)
	}
	if got := written(t, reports.CSV, result); !strings.Contains(got, "b,1,2,differs: Why.\n") {
		t.Errorf("CSV lost the reason:\n%s", got)
	}
}
