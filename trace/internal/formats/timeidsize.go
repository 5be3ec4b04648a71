package formats

import (
	"bytes"
	"slices"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
)

func init() {
	register(format.Format{
		Name: "time-id-size", About: "lines of time, id and size, as webcachesim, AdaptSize, LRB and Tragen write them",
		Detect: detectTimeIDSize, Open: openTimeIDSize,
	})
}

// isNumeric also takes a decimal comma.
func isNumeric(field []byte) bool {
	_, _, err := scan.Scaled(field, 0, ',')
	return err == nil
}

// isTimeIDSize takes any id in a line of three fields. In a longer one, words point to some other table.
func isTimeIDSize(fields [][]byte) bool {
	fields = filled(fields, 3)
	return len(fields) >= 3 && isNumeric(fields[0]) && isNumeric(fields[2]) &&
		(len(fields) == 3 || !slices.ContainsFunc(fields, func(f []byte) bool { return !isNumeric(f) }) || len(fields[1]) > 8 && isNumeric(fields[3]) && len(fields) < 7)
}

func detectTimeIDSize(in format.Input) format.Match {
	t, ok := shaped(in, isTimeIDSize)
	if !ok || describesColumns(in.Settings) {
		return format.No
	}
	if named, found := findHeader(in); found && (t.delimiter != ' ' || !named.isTimeIDSize()) {
		return format.No
	}
	return format.Likely
}

func openTimeIDSize(in format.Input) (format.Layout, error) {
	t, _ := shaped(in, func(fields [][]byte) bool { return len(fields) >= 3 && isNumeric(fields[0]) && isNumeric(fields[2]) })
	layout, err := t.named("time", "id", "size").layout(preset{columns: map[role]string{roleTime: "time", roleKey: "id", roleSize: "size"}}, nil)
	if t.mostly(func(fields [][]byte) bool { return len(fields) == 4 && bytes.ContainsAny(fields[3], ".eE") }) {
		layout.Warnings = append(layout.Warnings, "the fourth column is not read; if it is a retrieval time, give --format wikimedia or --columns retrieval=4")
	} else if len(t.columns) > 3 {
		layout.Notes = append(layout.Notes, "the columns after the third are not read")
	}
	if len(in.Settings.Columns) == 0 && !t.rises(0) && len(t.lines) >= 20 {
		layout.Warnings = append(layout.Warnings, "the first column is read as the time, but it does not rise; --columns says which column is which")
	}
	return layout, err
}

// rises reports whether a column of numbers seldom falls.
func (t *table) rises(column int) bool {
	var last int64
	falls := 0
	for _, l := range t.lines {
		n, _, err := scan.Scaled(fieldAt(l.fields, column), 1, ',')
		if err == nil && n < last {
			falls++
		}
		last = n
	}
	return falls*3 < len(t.lines)
}
