package web

import (
	"encoding/base64"
	"html/template"
	"regexp"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/reports/internal/spreadsheet"
)

// Grid is a table as a page shows it.
type Grid struct {
	Title   string
	Columns []Column
	// Foot holds the rows that stay last, however Body is sorted.
	Body, Foot [][]Cell
	Notes      []string
	// Exact is what the grid's download holds: the headings, then the rows.
	Exact [][]string
}

// Column is the heading of a column of a [Grid].
type Column struct {
	Name    string
	Numeric bool
}

// Cell is a cell of a [Grid].
type Cell struct {
	// Aside is in small print beside Text.
	Text, Aside string
	// Long text, such as a path, may break anywhere.
	Numeric, Long bool
	// Order is the number that a numeric cell sorts by. Cells without one go last.
	Order string
	// Bar is the length of a bar below the text, as a percentage; none if empty.
	Bar  string
	Best bool
}

// AddRow appends a row with a text for each column. A numeric column sorts by
// the amount that its cells start with, such as 1.5 GB.
func (g *Grid) AddRow(texts []string) {
	cells := make([]Cell, len(texts))
	for i, text := range texts {
		cells[i] = Cell{Text: text, Numeric: g.Columns[i].Numeric, Long: len(text) > 24}
		if cells[i].Numeric {
			cells[i].Order = leadingAmount(text)
		}
	}
	g.Body = append(g.Body, cells)
}

// pageGrid is a grid as the template reads it.
type pageGrid struct {
	Grid
	File string // the name of the download
}

// Download returns the grid as CSV, in a link that holds its own data.
func (g pageGrid) Download() template.URL {
	return template.URL("data:text/csv;charset=utf-8;base64," + base64.StdEncoding.EncodeToString([]byte(spreadsheet.CSV(g.Exact))))
}

var (
	amountPattern = regexp.MustCompile(`^[^-+0-9]*([-+]?)[^0-9]*([0-9][0-9,]*(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)\s?(\pL*)`)
	unitSizes     = map[string]float64{
		"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12, "PB": 1e15, "EB": 1e18, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40,
		"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "min": 60, "h": 3600, "days": 86400,
	}
)

// leadingAmount returns the first amount in text, in bytes or seconds if it has such a unit, or else "".
func leadingAmount(text string) string {
	parts := amountPattern.FindStringSubmatch(strings.ReplaceAll(text, "−", "-"))
	if parts == nil {
		return ""
	}
	amount, err := strconv.ParseFloat(parts[1]+strings.ReplaceAll(parts[2], ",", ""), 64)
	if err != nil {
		return ""
	}
	if size, known := unitSizes[parts[3]]; known {
		amount *= size
	}
	return strconv.FormatFloat(amount, 'g', -1, 64)
}

// fileName makes the name of a CSV download from the plain words of some titles.
func fileName(titles ...string) string {
	const longest = 80
	words := strings.FieldsFunc(strings.ToLower(strings.Join(titles, " ")), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9')
	})
	name := strings.Join(append([]string{"cachecost"}, words...), "-")
	return name[:min(len(name), longest)] + ".csv"
}
