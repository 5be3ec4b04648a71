package reports_test

import (
	"strings"
	"testing"

	"github.com/cachecost/cachecost/reports"
)

func TestTextFromALogStaysText(t *testing.T) {
	table := reports.Table{
		Title: "\x1b]0;title\a", Columns: []reports.Column{{Name: "p99.9"}, {Name: "n", Numeric: true}},
		Rows:  [][]string{{"=1+1", "-5"}, {"<b>|\x1b[2J\u202e\xff\n", "@x"}},
		Notes: []string{"[link](x)\r"},
	}
	for format, wants := range map[reports.Format][]string{
		reports.Text:     {`\x1b]0;title\a`, "p99.9", `<b>|\x1b[2J\u202e\xff\n`},
		reports.CSV:      {"p99.9,n\n'=1+1,-5\n", ",'@x\n"},
		reports.Markdown: {`&lt;b&gt;\|`, `\[link\](x)`, "|---|--:|"},
	} {
		var out strings.Builder
		if err := reports.WriteTables(&out, format, table); err != nil {
			t.Fatal(err)
		}
		if strings.ContainsAny(out.String(), "\x1b\a\r\u202e") {
			t.Errorf("%s lets a control character through: %q", format, out.String())
		}
		for _, want := range wants {
			if !strings.Contains(out.String(), want) {
				t.Errorf("%s lacks %q:\n%s", format, want, out.String())
			}
		}
	}
}
