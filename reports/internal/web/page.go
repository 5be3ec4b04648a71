// Package web writes a page of text, tables and charts as one HTML file that needs no network.
package web

import (
	"crypto/sha256"
	_ "embed" // the page's markup, style and scripts
	"encoding/base64"
	"html/template"
	"io"
	"regexp"
	"sync"

	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace"
)

// Page is a document for [Write]. Any part may be empty, and its text may come from a log.
type Page struct {
	// Title says what the page is about, and Headline what was found, in one sentence.
	Title, Headline string
	// Lead holds the paragraphs below the headline.
	Lead     []string
	Figures  []Figure
	Warnings []string
	Sections []Section
	// Command holds the words of the command that reproduces the page, and
	// Version names the release that ran it.
	Command []string
	Version string
}

// Figure is a number that stands out at the top of a [Page].
type Figure struct{ Label, Value, Note string }

// Section is a part of a [Page]. Neighbours with one Title are shown as tabs.
type Section struct {
	Title string
	// Tab names the section among its neighbours.
	Tab  string
	Lead string
	// A chart starts with its first eight series and its dashed ones on; the legend turns on the rest.
	Charts []plot.Chart
	Grids  []Grid
	Notes  []string
	// First marks the tab that is open at the start, if that is not the leftmost.
	First bool
}

var (
	//go:embed assets/page.html
	pageMarkup string
	//go:embed assets/page.css
	pageStyle string
	//go:embed assets/scale.js
	scaleScript string
	//go:embed assets/chart.js
	chartScript string
	//go:embed assets/page.js
	pageScript string
)

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{"text": trace.Printable, "prose": prose}).Parse(pageMarkup))
})

// pageView is what the template reads.
type pageView struct {
	Page
	Parts       []pagePart
	CommandLine string
	// Allowed is the content security policy: the page's own style and script, and nothing else.
	Allowed string
	Style   template.CSS
	Script  template.JS
}

// pagePart is a run of sections with one title.
type pagePart struct {
	Title  string
	Panels []pagePanel
}

type pagePanel struct {
	Section
	// Repeated has the lead of the panel before it, which paper needs only once.
	Repeated bool
	Plots    []pagePlot
	Grids    []pageGrid
}

// Write writes p as HTML. Equal pages give equal bytes.
func Write(w io.Writer, p Page) error {
	script := scaleScript + chartScript + pageScript
	view := pageView{
		Page: p, CommandLine: commandLine(p.Command), Style: template.CSS(pageStyle), Script: template.JS(script),
		Allowed: "default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; style-src " + digest(pageStyle) + "; script-src " + digest(script),
	}
	for i, s := range p.Sections {
		if n := len(view.Parts); n == 0 || view.Parts[n-1].Title != s.Title {
			view.Parts = append(view.Parts, pagePart{Title: s.Title})
		}
		part := &view.Parts[len(view.Parts)-1]
		panel := newPagePanel(s)
		panel.Repeated = len(part.Panels) > 0 && s.Lead == p.Sections[i-1].Lead
		part.Panels = append(part.Panels, panel)
	}
	return pageTemplate().Execute(w, view)
}

func newPagePanel(s Section) pagePanel {
	panel := pagePanel{Section: s}
	for _, c := range s.Charts {
		panel.Plots = append(panel.Plots, newPagePlot(c, fileName(s.Tab, c.Title)))
	}
	for _, g := range s.Grids {
		panel.Grids = append(panel.Grids, pageGrid{g, fileName(s.Title, s.Tab, g.Title)})
	}
	return panel
}

var amountAndUnit = regexp.MustCompile(`(\d) ([kMGTPE]?B|[µm]?s|min|h|days)\b`)

// prose is printable text in which no line breaks between a number and its unit.
func prose(text string) string {
	return amountAndUnit.ReplaceAllString(trace.Printable(text), "$1\u00a0$2")
}

func digest(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
