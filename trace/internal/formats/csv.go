package formats

import (
	"slices"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "csv", About: "a table split by commas, tabs, semicolons, bars or spaces; columns by their names or --columns",
		Detect: detectCSV, Open: openCSV,
	})
}

// describesColumns reports whether the user has said where the key is, so that no format need be guessed from positions.
func describesColumns(settings format.Settings) bool {
	return settings.Columns["key"] != "" || settings.Columns["id"] != "" || len(settings.Fields) > 0
}

func detectCSV(in format.Input) format.Match {
	if isJSON(in) || !in.Text {
		return format.No
	}
	if _, found := findHeader(in); found || describesColumns(in.Settings) {
		return format.Possible
	}
	t := steadiest(in)
	return when(t.delimiter != ' ' && t.width() > 1, format.Possible)
}

func openCSV(in format.Input) (format.Layout, error) {
	t, found := findHeader(in)
	if !found {
		t = steadiest(in)
		t.header = t.wordsAboveNumbers()
	}
	if len(in.Settings.Fields) > 0 {
		t.named(in.Settings.Fields...)
	} else if t.header >= 0 {
		t.columns = t.headerColumns(t.header)
	}
	return t.layout(usual, nil)
}

// width returns the commonest number of fields in a line, the larger if two are as common.
func (t *table) width() (width int) {
	counts := map[int]int{}
	for _, l := range t.lines {
		if !isComment(l.text) {
			counts[len(l.fields)]++
		}
	}
	for n, count := range counts {
		if count > counts[width] || count == counts[width] && n > width {
			width = n
		}
	}
	return width
}

// steadiest splits the input at the delimiter that gives the most lines the same number of fields, two or more.
func steadiest(in format.Input) (best *table) {
	all, _ := delimiters(in)
	most := -1
	for _, delimiter := range all {
		t := splitSheet(in, delimiter)
		width := t.width()
		n := t.count(func(fields [][]byte) bool { return width > 1 && len(fields) == width })
		if n > most || n == most && n > 0 && best.delimiter == ',' && delimiter != ' ' { // the commas may be decimal ones
			best, most = t, n
		}
	}
	return best
}

func (t *table) headerColumns(i int) []Column {
	fields := t.lines[i].fields
	if t.delimiter == ' ' && len(fields) > 1 && string(fields[0]) == "#" {
		fields = fields[1:]
	}
	return columnsOf(fields)
}

// findHeader looks, under each delimiter, for the line that names the most roles, the key among them.
func findHeader(in format.Input) (best *table, found bool) {
	all, _ := delimiters(in)
	most := 0
	for _, delimiter := range all {
		t := splitSheet(in, delimiter)
		width := t.width()
		for i, l := range t.lines[:min(len(t.lines), titleLines)] {
			if len(l.fields) >= width && !isComment(l.text) && slices.ContainsFunc(l.fields, isNumeric) && width > 1 {
				break // the rows have begun
			}
			m := Mapping{columns: t.headerColumns(i)}
			if m.assign(usual, in.Settings, nil) != nil || !m.has(roleKey) && !m.has(roleRequest) {
				continue
			}
			n := m.namedRoles(in.Settings)
			if n == 1 && (len(m.columns) != width || width == 1 && (i > 0 || steadiest(in).width() > 1)) {
				continue
			} else if n > most {
				copied := *t
				copied.header, copied.columns = i, m.columns
				best, most = &copied, n
			}
		}
	}
	return best, best != nil
}

// namedRoles counts the roles whose columns were found by name, not by position.
func (m *Mapping) namedRoles(settings format.Settings) (n int) {
	byName := Mapping{columns: m.columns}
	_ = byName.assign(usual, format.Settings{}, nil) // fails only on settings
	for _, columns := range byName.at {
		n += len(columns)
	}
	for _, names := range settings.Columns {
		if found, _ := findAll(m.columns, names, roleKey); len(found) > 0 && !isNumeric([]byte(names[:1])) && !byName.uses(found[0]) {
			n++
		}
	}
	return n
}

// wordsAboveNumbers returns the first full line if it has words where the next has numbers, and else -1.
func (t *table) wordsAboveNumbers() int {
	width := t.width()
	first := slices.IndexFunc(t.lines, func(l line) bool { return len(l.fields) >= width && !isComment(l.text) })
	if first < 0 || first+1 == len(t.lines) || slices.ContainsFunc(t.lines[first].fields, isNumeric) ||
		!slices.ContainsFunc(t.lines[first+1].fields, isNumeric) || width == 1 {
		return -1
	}
	return first
}

// isTimeIDSize reports whether the header names just a time, a key and a size, in that order.
func (t *table) isTimeIDSize() bool {
	m := Mapping{columns: t.columns}
	_ = m.assign(usual, format.Settings{}, nil) // fails only on settings
	return len(t.columns) == 3 && slices.Equal(slices.Concat(m.at[roleTime], m.at[roleKey], m.at[roleSize]), []int{0, 1, 2}) && m.unitOf(roleTime) == 0
}
