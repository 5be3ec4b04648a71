package reports_test

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/internal/web"
	"github.com/cachecost/cachecost/reports/plot"
)

// hostile is a formula, with markup, quotes and a terminal escape. shownAs is how it reads as text.
const (
	hostile = "=1+1,\"'<img src=x onerror=alert(1)><!--<script>\x1b[31m"
	shownAs = `=1+1,"'<img src=x onerror=alert(1)><!--<script>\x1b[31m`
)

// hostileReport reports on a seeded log whose name, keys and one malformed line are hostile.
func hostileReport(t *testing.T) *reports.Report {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	quoted := strings.ReplaceAll(hostile, `"`, `""`)
	log := []byte("time,key,size\n")
	for i := range 12000 {
		rank := int(math.Pow(2000, random.Float64()))
		log = fmt.Appendf(log, "%d,\"%s</script>%d\",%d\n", i, quoted, rank, 1000<<(rank%9))
	}
	log = fmt.Appendf(log, "12000,key,\"%s\"\n", quoted)
	t.Chdir(t.TempDir())
	if err := os.WriteFile(hostile, log, 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := bench.Report(t.Context(), bench.Experiment{Traces: []string{hostile}, Policies: []string{"lru", "fifo", "sieve", "gds"}}, bench.ReportOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestInChromium(t *testing.T) {
	chromium := startChromium(t)
	r := hostileReport(t)
	r.Command = []string{"cachecost", "report", hostile}
	report := func(w io.Writer) error { return reports.WriteReport(w, r) }
	for name, check := range map[string]func(tab){
		"charts": checkCharts, "legend": checkLegend, "screens": checkScreens, "hostile log": checkHostileLog,
		"cost table": func(p tab) { checkCostTable(p, r.Comparison) },
	} {
		t.Run(name, func(t *testing.T) { check(openPage(chromium, t, report)) })
	}
	t.Run("any page", func(t *testing.T) { checkOddPage(openPage(chromium, t, writeOddPage)) })
}

func checkCharts(p tab) {
	titles := p.texts(".chart h4")
	for _, want := range []string{"Miss ratio", "Bytes missed", "Retrieval time", "Disk time", "Survival of gaps", "Hazard", "Popularity"} {
		if !slices.Contains(titles, want) {
			p.Errorf("no chart of %q among %q", want, titles)
		}
	}
	drawn := p.each(".chart", `e.querySelectorAll("text.x").length > 1 && e.querySelectorAll("text.y").length > 1 &&
		[...e.querySelectorAll(".series")].filter(s => s.getBoundingClientRect().width > 100).length > 1`)
	p.expect("charts with ticks and lines", drawn, slices.Repeat([]string{"true"}, len(titles))...)

	// LRU's line falls as the cache grows, and the read-out at its right end gives its last value.
	const first = "#part-1 .chart:first-child "
	if !eval[bool](p, `(l => l.getPointAtLength(0).y + 50 < l.getPointAtLength(l.getTotalLength()).y)(document.querySelector('`+first+`[data-name=lru] .line'))`) {
		p.Error("LRU's misses do not fall with size")
	}
	p.click(first + ".plot")
	p.expect("rows read out under the pointer", p.each(first+".readout", "e.querySelectorAll('div').length"), "7")
	var last float64
	for _, row := range p.download(first + ".csv") {
		if row[0] == "lru" {
			last, _ = strconv.ParseFloat(row[2], 64)
		}
	}
	p.click(first + ".plot")
	p.do(chromedp.KeyEvent(strings.Repeat(kb.ArrowRight, 12)))
	if got, want := p.texts(first+".readout div"), fmt.Sprintf("lru%.4g%%", 100*last); !slices.Contains(got, want) {
		p.Errorf("read out %q, want %q among them", got, want)
	}
	p.click(first + ".log")
	if ticks := p.texts(first + "text.y"); slices.Contains(ticks, "0%") || !slices.Contains(ticks, "10%") {
		p.Errorf("a log axis has the ticks %q", ticks)
	}
}

func checkLegend(p tab) {
	const first = "#part-1 .chart:first-child "
	names := func() []string { return p.each(first+".series", "e.dataset.name") }
	all := names()
	p.expect("legend", p.texts(first+".legend button"), all...)
	if len(all) != 7 || !slices.Contains(all, "[PFOO-L bound]") {
		p.Fatalf("got the lines %q, want four policies and three yardsticks", all)
	}
	p.click(first + ".legend button")
	p.expect("after a click", names(), all[1:]...)
	p.click(first + ".legend button")
	p.expect("after another", names(), all...)

	shapes := p.each(first+".swatch", `[...e.children].map(c => c.getAttribute("d") + c.getAttribute("stroke-dasharray"))`)
	if slices.Sort(shapes); len(slices.Compact(shapes)) != len(all) {
		p.Errorf("without their colours only %d of %d lines differ", len(slices.Compact(shapes)), len(all))
	}
}

func checkCostTable(p tab, c *replay.Comparison) {
	const open = "#part-0 .panel:not(.behind) "
	small := c.Results[:len(c.Results)/2]
	p.click("#part-0 .tabs button")
	bytesOf := map[string]int64{}
	for _, r := range small {
		bytesOf[r.Name()] = int64(r.MissedBytes)
	}
	sorted := func(direction int) bool {
		rows := p.texts(open + "tbody td:first-child")
		return len(rows) == len(small) && slices.IsSortedFunc(rows, func(a, b string) int { return direction * cmp.Compare(bytesOf[a], bytesOf[b]) })
	}
	if sorted(1) || sorted(-1) {
		p.Fatal("the table starts sorted by bytes, so this test would show nothing")
	}
	for _, direction := range []int{1, -1} {
		if p.click(open + "th:nth-child(3) button"); !sorted(direction) {
			p.Errorf("not sorted by bytes in direction %d: %q", direction, p.texts(open+"tbody tr"))
		}
	}
	p.expect("yardsticks", p.texts(open+"tfoot td:first-child"), "[no cache]", "[static bound]", "[PFOO-L bound]", "[first requests]")

	rows := p.download(open + "a[download]")
	for i, r := range small {
		p.expect("downloaded", []string{rows[1+i][0], rows[1+i][slices.Index(rows[0], "missed_bytes")]}, r.Policy, strconv.FormatInt(int64(r.MissedBytes), 10))
	}
}

func checkScreens(p tab) {
	// The least contrast with the card, by the WCAG formula, of text and of lines.
	const contrast = `(selector => {
		const light = colour => colour.match(/[\d.]+/g).slice(0, 3).map(v => ((v / 255 + 0.055) / 1.055) ** 2.4).reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
		const card = light(getComputedStyle(document.querySelector("figure")).backgroundColor);
		return Math.min(...[...document.querySelectorAll(selector)].map(e => light(getComputedStyle(e).color) / card).map(r => Math.max(r, 1 / r)));
	})`
	backgrounds := map[string]bool{}
	for _, scheme := range []string{"light", "dark"} {
		p.emulate("screen", scheme)
		backgrounds[p.each("html", "getComputedStyle(e).backgroundColor")[0]] = true
		if text, lines := eval[float64](p, contrast+`("h1, td, small, li, dd, .tool")`), eval[float64](p, contrast+`(".series")`); text < 4.5 || lines < 3 {
			p.Errorf("%s: the contrast is %.1f for text and %.1f for lines, want 4.5 and 3", scheme, text, lines)
		}
	}
	if len(backgrounds) != 2 {
		p.Error("dark mode has the same background")
	}

	p.do(chromedp.EmulateViewport(360, 740))
	_, err := chromedp.Run(p.ctx, chromedp.Poll[bool](`(s => Math.abs(s.viewBox.baseVal.width - s.clientWidth) < 1)(document.querySelector(".plot > svg"))`, chromedp.WithPollingTimeout(0)))
	p.must(err)
	if width := eval[int](p, "document.documentElement.scrollWidth"); width > 360 {
		p.Errorf("on a phone of 360 pixels the page is %d wide", width)
	}

	p.emulate("print", "dark")
	p.expect("controls on paper", p.texts("nav, .tabs, .tool"))
	p.expect("ink on paper", p.each("h1", "getComputedStyle(e).color"), "rgb(23, 32, 43)")
	if got, all := len(p.texts(".panel")), eval[int](p, `document.querySelectorAll(".panel").length`); got != all {
		p.Errorf("%d of %d panels are printed", got, all)
	}
}

func checkHostileLog(p tab) {
	p.expect("elements made of the log's text", p.each("body:has(img)", "e.querySelector('img').outerHTML"))
	p.expect("title", p.texts(".subject span"), shownAs+", read as csv")
	if warnings := strings.Join(p.texts(".warnings li"), "\n"); !strings.Contains(warnings, shownAs+":12002") {
		p.Errorf("the warnings do not name the malformed line: %s", warnings)
	}
	p.expect("downloaded file name", p.download("#part-4 a[download]")[1][:2], "File", "'"+shownAs)
}

func writeOddPage(w io.Writer) error {
	named := plot.Chart{Title: hostile, X: plot.Axis{Label: hostile, Names: []string{hostile, "b"}}, Y: plot.Axis{Unit: plot.InPercent}}
	named.Add(hostile, plot.Markers, []float64{0, 1}, []float64{-0.25, math.NaN()})
	crowded := plot.Chart{X: plot.Axis{Log: true}, Y: plot.Axis{Log: true, Unit: plot.InSeconds}}
	for i := range 12 {
		crowded.Add(strconv.Itoa(i), plot.Steps, []float64{0, 1e-290, 1e290}, []float64{1, 5, 5})
	}
	grid := web.Grid{
		Columns: []web.Column{{Name: hostile}, {Name: "size", Numeric: true}},
		Exact:   [][]string{{hostile, "size"}, {"b10", "n/a"}, {"b9", "2 GB"}, {hostile, "900 MB"}},
	}
	for _, row := range grid.Exact[1:] {
		grid.AddRow(row)
	}
	return web.Write(w, web.Page{Sections: []web.Section{{Charts: []plot.Chart{named, crowded, {}}, Grids: []web.Grid{grid}}}})
}

func checkOddPage(p tab) {
	p.expect("lines drawn", p.each(".chart", "e.querySelectorAll('.series').length"), "1", "8", "0")
	p.expect("legend", p.texts(".chart:first-child .legend button"), shownAs)
	p.click(".plot")
	p.expect("read-out", p.texts(".readout"), shownAs+shownAs+"-25%")
	p.expect("chart as CSV", slices.Concat(p.download(".csv")...), "series", "'"+shownAs, "(share)", "'"+shownAs, "'"+shownAs, "-0.25", "'"+shownAs, "b", "")
	p.click("th:last-child button")
	p.expect("by size", p.texts("td:first-child"), shownAs, "b9", "b10")
	p.click("th:last-child button")
	p.expect("by falling size", p.texts("td:first-child"), "b9", shownAs, "b10")
	p.expect("table as CSV", p.download("a[download]")[3], "'"+shownAs, "900 MB")
	p.expect("elements made of text", p.each("body:has(img)", "e.querySelector('img').outerHTML"))
}
