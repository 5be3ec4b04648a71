package reports

import (
	"errors"
	"io"
	"strings"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports/internal/web"
)

// Report is what was learned of one trace, or of a study of many. It needs either Comparison or Study.
type Report struct {
	Comparison *replay.Comparison
	// Curves covers the same requests. If it is nil, the curves join the comparison's own sizes.
	Curves *replay.Curves
	Model  *fit.Model
	// Advice, if set, is the finding.
	Advice *advice.Advice

	// Study, if set, is shown in place of all the above.
	Study *replay.Study

	// Command holds the words of the command that reproduces the report, and
	// Version names the release that ran it. Both may be empty.
	Command []string
	Version string
}

// WriteReport writes r as one HTML file that needs no network. Equal reports give equal bytes.
func WriteReport(w io.Writer, r *Report) error {
	if r.empty() {
		return errors.New("the report has nothing to show: give it a comparison with results, or a study")
	}
	return web.Write(w, r.page())
}

// Finding returns the sentence that heads the report, and the warnings that stand beside it.
func (r *Report) Finding() (headline string, warnings []string) {
	if r.empty() {
		return "", nil
	}
	p := r.page()
	return strings.TrimSuffix(p.Headline, ".") + ".", p.Warnings
}

func (r *Report) empty() bool {
	return r.Study == nil && (r.Comparison == nil || len(r.Comparison.Results) == 0)
}

func (r *Report) page() (p web.Page) {
	if r.Study != nil {
		p = studyPage(r.Study)
	} else {
		p = tracePage(r)
	}
	p.Command, p.Version = r.Command, r.Version
	return p
}

// gridsOf returns those of the tables that are not empty, as a page shows them.
func gridsOf(tables ...Table) (grids []web.Grid) {
	for _, t := range tables {
		if t.Title != "" || len(t.Columns)+len(t.Notes) > 0 {
			grids = append(grids, gridOf(t))
		}
	}
	return grids
}

func gridOf(t Table) web.Grid {
	g := web.Grid{Title: t.Title, Notes: t.Notes, Exact: t.plainCells()}
	for _, column := range t.Columns {
		g.Columns = append(g.Columns, web.Column(column))
	}
	for _, row := range g.Exact[1:] {
		g.AddRow(row)
	}
	return g
}
