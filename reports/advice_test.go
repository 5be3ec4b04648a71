package reports

import (
	"strings"
	"testing"

	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace/units"
)

func TestMoneyKeepsItsSignAndItsDigits(t *testing.T) {
	for amount, want := range map[advice.Money]string{
		0: "$0", 0.5: "$0.50", 0.012345: "$0.0123", 4e-7: "$0.0000004", 12.345678: "$12.35", -3: "-$3.00", 999.999: "$1,000", 1234567.8: "$1,234,568",
	} {
		if got := money(advice.ExamplePrices(), amount); got != want {
			t.Errorf("%g: got %s, want %s", amount, got, want)
		}
	}
}

func TestNamesStayTextInAdvice(t *testing.T) {
	const name = "=x\"<b>\x1b[2J\r\nproxy_cache off;\u202e"
	a := &advice.Advice{Prices: advice.Prices{Currency: name}, Warnings: []string{name, strings.Repeat("é", 5000)}}
	a.Trace.Files, a.Trace.Notes = []string{name}, []string{name}
	for _, o := range []*advice.Option{&a.NoCache, &a.Stock, &a.Nginx, &a.Elastic, &a.ElasticClasses} {
		*o = advice.Option{Policy: name, Size: new(units.MB), Timer: new(units.Seconds(60))}
	}
	a.Nginx.Settings = &advice.NginxSettings{MaxSize: 1536 * units.MiB, Inactive: 5400, MinUses: 2, KeysZone: units.MiB}
	for format, unsafe := range map[Format][]string{Text: nil, Markdown: {"<b>"}, CSV: {`,"=`}} {
		var out strings.Builder
		if err := WriteAdvice(&out, format, a); err != nil {
			t.Fatal(err)
		}
		for _, text := range append(unsafe, "\x1b", "\r", "\u202e") {
			if strings.Contains(out.String(), text) || !strings.Contains(out.String(), "x1b") {
				t.Errorf("%s holds %q, or lost the name:\n%s", format, text, &out)
			}
		}
	}

	var snippet strings.Builder
	if err := WriteNginx(&snippet, a, "/c"); err != nil {
		t.Fatal(err)
	}
	var directives []string
	for line := range strings.Lines(snippet.String()) {
		if len(line) > 4096 || strings.ContainsAny(line, "\x1b\r") {
			t.Errorf("unsafe line %.80q", line)
		} else if !strings.HasPrefix(line, "#") {
			directives = append(directives, strings.Fields(line)...)
		}
	}
	const want = "proxy_cache_path /c levels=1:2 use_temp_path=off keys_zone=cachecost:1m max_size=1536m inactive=90m; proxy_cache cachecost; proxy_cache_min_uses 2;"
	if got := strings.Join(directives, " "); got != want {
		t.Errorf("got %s", got)
	}
	if WriteNginx(&snippet, a, "/c\n") == nil {
		t.Error("a path with a newline was accepted")
	}
}
