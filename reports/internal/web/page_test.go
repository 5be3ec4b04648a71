package web

import (
	"math"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/tracetest"
)

func TestCellsSortByTheirAmount(t *testing.T) {
	for text, want := range map[string]string{
		"1,200": "1200", "-3.1%": "-3.1", "−3.1%": "-3.1", "+2%": "2", "* 4 GB (-2%)": "4e+09", "999 kB": "999000",
		"2 min": "120", "500 ms": "0.5", "3 days": "259200", "$1,000.50": "1000.5", "-$5": "-5", "-CHF 5": "-5", "<0.01%": "0.01",
		"1e+06": "1e+06", "12 objects": "12", "n/a": "", "": "", "1e999": "",
	} {
		if got := leadingAmount(text); got != want {
			t.Errorf("leadingAmount(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestAShellReadsTheCommandBack(t *testing.T) {
	bash, err := exec.LookPath("bash")
	if err != nil {
		tracetest.Missing(t, "bash")
	}
	words := []string{"plain.csv", "--sizes=1%,4GiB", "", "two words", "it's", `"$HOME"`, "=1+1", "*", "~", "a\x1b[31m'\\\n\xffé", "<b>&;"}
	out, err := exec.CommandContext(t.Context(), bash, "-c", `printf '%s\0' `+commandLine(words)).Output()
	if got := strings.Split(strings.TrimSuffix(string(out), "\x00"), "\x00"); err != nil || !slices.Equal(got, words) {
		t.Errorf("bash read %q, %v; want %q", got, err, words)
	}
}

// FuzzPageText checks that no text, wherever it stands, adds a tag or a control character to a page.
func FuzzPageText(f *testing.F) {
	for _, seed := range []string{`</script><img src=x onerror="alert(1)">`, "<!--", "\x1b[31m\u202e\xff", "=1+1", "1.5 GB", "{{.}}"} {
		f.Add(seed)
	}
	render := func(text string) string {
		chart := plot.Chart{Title: text, X: plot.Axis{Label: text, Names: []string{text}}, Y: plot.Axis{Label: text}}
		chart.Add(text, plot.Line, []float64{0, 1}, []float64{math.NaN(), math.Inf(1)})
		grid := Grid{Title: text, Columns: []Column{{text, false}, {text, true}}, Notes: []string{text}, Exact: [][]string{{text}}}
		grid.AddRow([]string{text, text})
		grid.AddRow([]string{"", ""})
		var out strings.Builder
		if err := Write(&out, Page{
			Title: text, Headline: text, Lead: []string{text}, Figures: []Figure{{text, text, text}}, Warnings: []string{text}, Command: []string{text}, Version: text,
			Sections: []Section{{Title: text, Tab: text, Lead: text, Charts: []plot.Chart{chart}, Grids: []Grid{grid}, Notes: []string{text}}},
		}); err != nil {
			return err.Error()
		}
		return out.String()
	}
	tags := strings.Count(render("x"), "<")
	f.Fuzz(func(t *testing.T, text string) {
		if text == "" { // empty parts are left out
			return
		}
		page := render(text)
		if got := strings.Count(page, "<"); got != tags || tags < 50 {
			t.Errorf("%d tags, want %d", got, tags)
		}
		if strings.ContainsFunc(page, func(r rune) bool { return !strconv.IsPrint(r) && r != '\n' && r != '\u00a0' }) {
			t.Error("the page holds a character that is not printable")
		}
	})
}
