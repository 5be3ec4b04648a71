package formats

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
)

func (m *Mapping) warn(text string, args ...any) {
	m.Warnings = append(m.Warnings, fmt.Sprintf(text, args...))
}

// doubtColumns warns where the columns chosen for a table of unknown origin may be the wrong ones.
func (m *Mapping) doubtColumns(settings format.Settings, sample [][][]byte) {
	for i, c := range m.columns {
		name := plain(c.Name)
		for _, wanted := range []struct {
			role  role
			found bool
			hints []string
		}{
			{roleSize, m.has(roleSize) || m.has(roleSent), []string{"size", "bytes"}},
			{roleTime, m.has(roleTime), []string{"time", "date"}},
		} {
			_, chosen := settings.Columns[roleNames[wanted.role]]
			if !wanted.found && !chosen && !m.uses(i) && slices.ContainsFunc(wanted.hints, func(hint string) bool { return strings.Contains(name, hint) }) {
				m.warn("no column is read as the %s; if %.60q is it, give --columns %[1]s=%[3]d", roleNames[wanted.role], c.Name, i+1)
			}
		}
	}
	if key := m.at[roleKey]; len(key) == 1 && !describesColumns(settings) && plain(m.columns[key[0]].Name) == "id" && countsUp(valuesOf(sample, key[0])) &&
		slices.ContainsFunc(m.columns, func(c Column) bool { return !m.uses(find(m.columns, c.Name, roleKey)) }) {
		m.warn("the key is column %q, which seems only to number the rows; --columns key=NAME chooses another", m.columns[key[0]].Name)
	}
}

// countsUp reports whether there are many values, each one more than the last.
func countsUp(values [][]byte) bool {
	var first uint64
	for i, value := range values {
		n, ok := scan.Uint(value)
		if i == 0 {
			first = n
		}
		if !ok || n != first+uint64(i) {
			return false
		}
	}
	return len(values) >= 20
}

// doubtRetrieval warns of retrieval times that cannot be read, since the cost model silently stands in for them.
func (m *Mapping) doubtRetrieval(sample [][][]byte) {
	for _, column := range m.at[roleRetrieval] {
		for _, value := range valuesOf(sample, column) {
			if _, ok := m.retrievalOf(value); !ok && len(bytes.Trim(value, "-1,: ")) > 0 {
				m.warn("%s holds %.40q, which is no length of time: such rows count as having logged none", m.columnName(column), value)
				return
			}
		}
	}
}
