package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/internal/source"
	"github.com/cachecost/cachecost/trace/usage"
)

const (
	// sampleLines is how many lines of a file decide how it is read.
	sampleLines = 200
	// titleLines is how many lines may stand above the header or the first row.
	titleLines = 30
)

// line is a line of a file's head.
type line struct {
	text []byte
	// from and to are its place in the head, with its line end.
	from, to int
	fields   [][]byte
}

// headLines returns the first lines of a text input that are not blank. Each of spans is one line.
func headLines(in format.Input, spans ...scan.Span) (lines []line) {
	for at := 0; in.Text && at < len(in.Head) && len(lines) < sampleLines; {
		text := in.Head[at:]
		if len(spans) > 0 && spans[0].From == at {
			text, spans = in.Head[at:spans[0].To], spans[1:]
		} else if end := bytes.IndexByte(text, '\n'); end >= 0 {
			text = text[:end+1]
		}
		if trimmed := bytes.TrimRight(text, " \r\n\x1a"); !isEmptyRow(trimmed) {
			lines = append(lines, line{text: bytes.TrimPrefix(bytes.TrimLeft(trimmed, "\x00"), []byte(source.BOM)), from: at, to: at + len(text)})
		}
		at += len(text)
	}
	return lines
}

// isEmptyRow reports whether a line is blank, or a spreadsheet's row of empty cells.
func isEmptyRow(text []byte) bool { return len(bytes.Trim(text, " \t,;|\"\x00")) == 0 }

func isComment(text []byte) bool { return bytes.HasPrefix(text, []byte{'#'}) }

// table is a text file that is cut into fields.
type table struct {
	in          format.Input
	newSplitter func() splitter
	// delimiter is 0 unless the splitter is a plain [delimited].
	delimiter byte
	// multiline says that a quoted field may hold line breaks.
	multiline bool
	lines     []line
	// header is the index of the line that names the columns, or -1.
	header  int
	columns []Column
	// widest is the most fields that a row may fill, or 0 for any number.
	widest int
}

func newTable(in format.Input, newSplitter func() splitter, spans ...scan.Span) *table {
	t := &table{in: in, newSplitter: newSplitter, lines: headLines(in, spans...), header: -1}
	for i := range t.lines {
		t.lines[i].fields, _ = newSplitter().split(t.lines[i].text)
	}
	return t
}

// splitAt splits a log, in which a quote after a blank or a tab may be mere text.
func splitAt(in format.Input, delimiter byte) *table {
	return splitRows(in, delimiter, !isBlank(delimiter))
}

// splitSheet splits what a spreadsheet may have written, which quotes between tabs too.
func splitSheet(in format.Input, delimiter byte) *table {
	return splitRows(in, delimiter, delimiter != ' ')
}

func splitRows(in format.Input, delimiter byte, multiline bool) *table {
	var spans []scan.Span
	if multiline && in.Text && bytes.IndexByte(in.Head, '"') >= 0 {
		spans, _ = scan.Spans(nil, append(slices.Clip(in.Head), '\n'), delimiter, len(in.Head), false)
		if n := len(spans); n > 0 {
			spans[n-1].To = min(spans[n-1].To, len(in.Head))
		}
	}
	t := newTable(in, func() splitter { return &delimited{delimiter: delimiter} }, spans...)
	t.delimiter, t.multiline = delimiter, multiline
	return t
}

// delimiters returns the user's delimiter, or else the usual ones that the input has.
func delimiters(in format.Input) ([]byte, error) {
	given := in.Settings.Delimiter
	named := map[string]string{"tab": "\t", `\t`: "\t", "space": " ", "comma": ",", "semicolon": ";"}
	switch given = cmp.Or(named[strings.ToLower(given)], given); {
	case given == "":
		return slices.DeleteFunc([]byte(",\t;| "), func(c byte) bool { return c != ' ' && bytes.IndexByte(in.Head, c) < 0 }), nil
	case len(given) == 1 && !strings.ContainsAny(given, "\"\r\n0123456789"):
		return []byte(given), nil
	}
	return []byte{','}, usage.Errorf("--delimiter %.20q: give one character, tab or space", given)
}

// shaped splits the input at the delimiter under which most lines have a format's shape.
// ok says that these are most of the lines.
func shaped(in format.Input, fits func(fields [][]byte) bool) (best *table, ok bool) {
	all, _ := delimiters(in)
	most := -1
	for _, delimiter := range all {
		t := splitAt(in, delimiter)
		if n := t.count(fits); n > most {
			best, most = t, n
		}
	}
	return best, best.mostly(fits)
}

func (t *table) count(fits func(fields [][]byte) bool) (n int) {
	for _, l := range t.lines {
		if fits(l.fields) {
			n++
		}
	}
	return n
}

// mostly reports whether at least half of the lines fit, titles and comments aside.
func (t *table) mostly(fits func(fields [][]byte) bool) bool {
	rows := 0
	for _, l := range t.lines {
		if fits(l.fields) || !isComment(l.text) && bytes.ContainsAny(l.text, "0123456789") {
			rows++
		}
	}
	n := t.count(fits)
	return n > 0 && 2*n >= rows
}

// headed splits the input so that one of its first lines is a header with all the given names.
func headed(in format.Input, names ...string) (*table, bool) {
	all, _ := delimiters(in)
	for i, l := range headLines(in) {
		if i > titleLines || !strings.Contains(plain(string(l.text[:min(len(l.text), 4096)])), plain(names[0])) {
			continue
		}
		for _, delimiter := range all {
			fields, _ := (&delimited{delimiter: delimiter}).split(l.text)
			if columns := columnsOf(fields); hasColumns(columns, names...) {
				t := splitAt(in, delimiter)
				t.header, t.columns = slices.IndexFunc(t.lines, func(row line) bool { return row.to >= l.to }), columns
				return t, true
			}
		}
	}
	return nil, false
}

func hasColumns(columns []Column, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return find(columns, name, roleKey) < 0 })
}

// headedOr is the table under a header with the given names, or else that of the user's --fields.
func headedOr(in format.Input, names ...string) (*table, error) {
	if t, ok := headed(in, names...); ok {
		return t, nil
	} else if len(in.Settings.Fields) > 0 {
		return steadiest(in).named(in.Settings.Fields...), nil
	}
	return nil, fmt.Errorf("no header names the columns %s: check --format, or name the columns with --fields", strings.Join(names, ", "))
}

// columnsOf reads a header, which may be written as a comment.
func columnsOf(fields [][]byte) []Column {
	if len(fields) > 1 && bytes.EqualFold(fields[0], []byte("#Fields:")) {
		fields = fields[1:]
	}
	columns := make([]Column, len(fields))
	for i, field := range fields {
		columns[i].Name = strings.TrimLeft(string(field), "# ")
	}
	return columns
}

// named gives the table's columns their names, for a format without a header.
func (t *table) named(names ...string) *table {
	t.columns = make([]Column, len(names))
	for i, name := range names {
		t.columns[i].Name = strings.TrimSpace(name)
	}
	return t
}

// layout maps the columns, and returns how to read the file. fix, if set, may
// change a line's fields before they are mapped, or reject them.
func (t *table) layout(p preset, fix func(fields [][]byte) ([][]byte, error)) (format.Layout, error) {
	if !t.in.Text {
		return format.Layout{}, errors.New("the file is binary, not text: check --format")
	} else if _, err := delimiters(t.in); err != nil {
		return format.Layout{}, err
	}
	var sample [][][]byte
	doubts := t.limitWidth(p)
	for _, l := range t.lines[t.header+1:] {
		fields, err := l.fields, error(nil)
		if fix != nil {
			fields, err = fix(slices.Clone(fields))
		}
		if err == nil && !isComment(l.text) && (t.header < 0 || !bytes.Equal(l.text, t.lines[t.header].text)) {
			sample = append(sample, fields)
			t.columns = append(t.columns, make([]Column, max(0, len(fields)-len(t.columns)))...)
		}
	}
	if t.delimiter == ';' || t.delimiter == '\t' && p.guessed {
		p.point = ','
	}
	mapping, err := newMapping(t.columns, sample, t.in.Settings, p)
	if err != nil {
		return format.Layout{}, err
	}
	base := tableParser{mapping: *mapping, fix: fix, header: t.header >= 0, widest: t.widest}
	if t.multiline {
		base.multiline = t.delimiter
	}
	newParser := func() *tableParser {
		parser := base
		parser.splitter = t.newSplitter()
		if s, ok := parser.splitter.(*members); ok {
			s.narrow(mapping)
		}
		return &parser
	}
	layout := format.Layout{Has: mapping.Has, Notes: mapping.Notes, Warnings: append(mapping.Warnings, doubts...)}
	above := t.lines[:t.firstRow(newParser())]
	for _, l := range above {
		base.headings, layout.Start = append(base.headings, bytes.Clone(l.text)), l.to
	}
	if titles := len(above) - min(t.header+1, 1); titles > 0 && !isComment(above[0].text) {
		layout.Notes = append(layout.Notes, fmt.Sprintf("lines passed over as a title: %d, from %.40q", titles, above[0].text))
	}
	if layout.NewParser = func() format.Parser { return newParser() }; fix == nil {
		if plan, ok := planBulk(mapping, t); ok {
			layout.NewParser = func() format.Parser { return &bulkParser{newParser(), plan} }
		}
	}
	return layout, nil
}

// limitWidth makes a row malformed if it is wider than the header, as a delimiter
// that lacks its quotes shifts the fields after it. If most rows are, it only warns.
func (t *table) limitWidth(p preset) (warnings []string) {
	named := len(t.columns)
	if t.header < 0 || !p.guessed || t.delimiter == ' ' {
		return nil
	}
	if wider := t.count(func(fields [][]byte) bool { return len(filled(fields, named)) > named }); 2*wider > len(t.lines)-t.header-1 {
		return []string{fmt.Sprintf("the header names %d columns and the rows have more; the names are taken to start at the first (see --fields)", named)}
	}
	t.widest = named
	return nil
}

// firstRow returns the index of the first line below the header, or below the
// leading lines that are no rows and do not start as rows of numbers do.
func (t *table) firstRow(parser *tableParser) int {
	if t.header >= 0 {
		return t.header + 1
	}
	for i, l := range t.lines[:min(len(t.lines), titleLines)] {
		row := format.Blank()
		err := parser.Parse(l.text, &row)
		if _, skipped := errors.AsType[format.Skip](err); err == nil || skipped {
			return i
		}
		if slices.ContainsFunc(l.fields[:min(1, len(l.fields))], func(f []byte) bool { return len(f) > 0 && scan.IsDigit(f[0]) }) ||
			bytes.Count(l.text, []byte{'"'}) > 0 && bytes.ContainsAny(l.text, "[{") {
			return i
		}
	}
	return 0
}
