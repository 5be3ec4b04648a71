package formats

import (
	"bytes"
	"fmt"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "keys", About: "one key on each line, with no times or sizes",
		Detect: detectKeys,
		Open:   openKeys,
	})
}

// detectKeys takes no JSON for keys, nor rows of some other format that a spreadsheet has put in quotes.
func detectKeys(in format.Input) format.Match {
	t := splitAt(in, ' ')
	single := t.count(func(fields [][]byte) bool {
		return len(fields) == 1 && !bytes.HasPrefix(fields[0], []byte("[[")) && bytes.Count(fields[0], []byte{' '})+bytes.Count(fields[0], []byte{','}) < 2
	})
	return when(single > 0 && 2*single > t.count(func(fields [][]byte) bool { return len(fields) > 0 && !isComment(fields[0]) }), format.Fallback)
}

func openKeys(in format.Input) (format.Layout, error) {
	t := newTable(in, func() splitter { return new(wholeLine) })
	t.delimiter = '\n'
	layout, err := t.named("line").layout(preset{columns: map[role]string{roleKey: "line"}}, nil)
	words := t.count(func(fields [][]byte) bool { return len(fields) > 0 && !isNumeric(fields[0]) })
	if len(t.lines) >= 10 && words <= 3 && len(t.lines[0].fields) > 0 && !isNumeric(t.lines[0].fields[0]) {
		layout.Warnings = append(layout.Warnings, fmt.Sprintf("the first line, %.40q, is read as a key; if it is a title or a header, remove it", t.lines[0].text))
	}
	return layout, err
}

// wholeLine gives a line as one field.
type wholeLine struct{ field [1][]byte }

func (w *wholeLine) split(line []byte) ([][]byte, error) {
	line = bytes.Trim(line, " \t")
	switch {
	case len(line) == 0 || bytes.HasPrefix(line, []byte("# ")) || string(line) == "#":
		return nil, format.ErrHeading
	case string(line) == "*":
		return nil, format.Skip("the * that marks a checkpoint in LIRS traces")
	case len(line) > 2 && line[0] == '"' && line[len(line)-1] == '"':
		line = line[1 : len(line)-1]
	}
	w.field[0] = line
	return w.field[:], nil
}
