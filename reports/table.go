package reports

import (
	"fmt"
	"io"
	"strings"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/tw"

	"github.com/cachecost/cachecost/reports/internal/spreadsheet"
	"github.com/cachecost/cachecost/trace"
)

// Table is a titled grid with notes below it. Any part may be empty. Its text
// may come from a log: it is escaped for whatever it is written to.
type Table struct {
	Title   string
	Columns []Column
	Rows    [][]string
	Notes   []string
}

// Column is the heading of a column of a [Table].
type Column struct {
	Name string
	// Numeric aligns the column to the right.
	Numeric bool
}

// WriteTables writes tables in any format but [JSON], a blank line between
// them. CSV holds the grids alone.
func WriteTables(w io.Writer, format Format, tables ...Table) error {
	write, ok := map[Format]func(Table, *strings.Builder) error{
		Text: Table.text, Markdown: Table.markdown, CSV: Table.csv,
	}[format]
	if !ok {
		return fmt.Errorf("a table cannot be written as %q", format)
	}
	var parts []string
	for _, table := range tables {
		var part strings.Builder
		if err := write(table, &part); err != nil {
			return err
		}
		if part.Len() > 0 {
			parts = append(parts, part.String())
		}
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

func (t Table) text(out *strings.Builder) error {
	if t.Title != "" {
		out.WriteString(trace.Printable(t.Title) + "\n")
	}
	if len(t.Columns) > 0 {
		alignment := tw.CellAlignment{}
		for _, column := range t.Columns {
			alignment.PerColumn = append(alignment.PerColumn, map[bool]tw.Align{false: tw.AlignLeft, true: tw.AlignRight}[column.Numeric])
		}
		grid := tablewriter.NewTable(out,
			tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithTrimSpace(tw.Off),
			tablewriter.WithHeaderAlignmentConfig(alignment), tablewriter.WithRowAlignmentConfig(alignment))
		cells := t.cells(trace.Printable)
		grid.Header(cells[0])
		if err := grid.Bulk(cells[1:]); err != nil {
			return err
		}
		if err := grid.Render(); err != nil {
			return err
		}
	}
	for _, note := range t.Notes {
		out.WriteString(wrap(trace.Printable(note)) + "\n")
	}
	return nil
}

// wrap breaks a note between words to fit a terminal.
func wrap(note string) string {
	const width, indent = 100, "  "
	var out strings.Builder
	used := 0
	for i, word := range strings.Split(note, " ") {
		length := len([]rune(word))
		switch {
		case i == 0:
		case used+1+length > width:
			out.WriteString("\n" + indent)
			used = len(indent)
		default:
			out.WriteString(" ")
			used++
		}
		out.WriteString(word)
		used += length
	}
	return out.String()
}

var markdownEscaper = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "[", `\[`, "]", `\]`, "|", `\|`, "~", `\~`, "#", `\#`,
	"<", "&lt;", ">", "&gt;", "&", "&amp;")

func markdownText(text string) string {
	return markdownEscaper.Replace(trace.Printable(strings.Join(strings.Fields(text), " ")))
}

func (t Table) markdown(out *strings.Builder) error {
	var blocks []string
	if t.Title != "" {
		blocks = append(blocks, "**"+markdownText(t.Title)+"**\n")
	}
	if len(t.Columns) > 0 {
		var grid strings.Builder
		for i, row := range t.cells(markdownText) {
			grid.WriteString("| " + strings.Join(row, " | ") + " |\n")
			if i == 0 {
				for _, column := range t.Columns {
					grid.WriteString(map[bool]string{false: "|---", true: "|--:"}[column.Numeric])
				}
				grid.WriteString("|\n")
			}
		}
		blocks = append(blocks, grid.String())
	}
	for _, note := range t.Notes {
		blocks = append(blocks, markdownText(note)+"\n")
	}
	out.WriteString(strings.Join(blocks, "\n"))
	return nil
}

func (t Table) csv(out *strings.Builder) error {
	if len(t.Columns) == 0 {
		return nil
	}
	out.WriteString(spreadsheet.CSV(t.plainCells()))
	return nil
}

// cells returns the headings and then the rows, escaped.
func (t Table) cells(escape func(string) string) [][]string {
	cells := make([][]string, 1+len(t.Rows))
	for i, column := range t.Columns {
		cells[0] = append(cells[0], escape(column.Name))
		for r, row := range t.Rows {
			cell := ""
			if i < len(row) {
				cell = escape(row[i])
			}
			cells[1+r] = append(cells[1+r], cell)
		}
	}
	return cells
}

func (t Table) plainCells() [][]string { return t.cells(func(text string) string { return text }) }

// addColumn appends a numeric column with a cell for each row.
func (t *Table) addColumn(name string, cells []string) {
	t.Columns = append(t.Columns, Column{Name: name, Numeric: true})
	for i, cell := range cells {
		t.Rows[i] = append(t.Rows[i], cell)
	}
}
