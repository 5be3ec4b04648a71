package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Mapping turns the fields of a table's row into a [format.Row]. It has memory
// of its own: each goroutine needs a copy, made before the first row.
type Mapping struct {
	Has             format.Fields
	Notes, Warnings []string

	columns       []Column
	at            [roles][]int
	clock         clock
	retrievalUnit time.Duration
	sizeUnit      int64
	point         byte
	// wholeSize says that the size columns give the object, also of a range or a write.
	block, sparse, dropQuery, wholeSize bool

	key, text []byte
	skips     map[string]error
}

// NewMapping finds the roles of columns by their names and the user's settings.
// sample holds the first rows, as [Mapping.Row] takes them.
func NewMapping(columns []Column, sample [][][]byte, settings format.Settings) (*Mapping, error) {
	return newMapping(columns, sample, settings, usual)
}

func newMapping(columns []Column, sample [][][]byte, settings format.Settings, p preset) (*Mapping, error) {
	m := &Mapping{
		columns: columns, sizeUnit: int64(cmp.Or(settings.SizeUnit, 1)), point: cmp.Or(p.point, '.'),
		block: p.block, sparse: p.sparse, dropQuery: settings.DropQuery, wholeSize: true,
	}
	if err := m.assign(p, settings, sample); err != nil {
		return nil, err
	}
	switch {
	case !m.has(roleKey) && !m.has(roleRequest):
		return nil, usage.Errorf("no column is known to be the key: name it, as in --columns key=2,time=1,size=3; the columns are %s", m.listColumns())
	case settings.KeepHost && !m.has(roleHost):
		return nil, usage.Errorf("--keep-host: no column is known to be the host: name it, as in --columns host=1")
	case settings.DropHost:
		m.at[roleHost] = nil
	}
	if settings.DropQuery {
		m.at[roleQuery] = nil
		m.Notes = append(m.Notes, "keys are cut at the query")
	}
	if !m.has(roleFirst) || !m.has(roleLast) {
		m.at[roleFirst], m.at[roleLast] = nil, nil
	}
	if p.guessed {
		m.judgeGuesses()
	}
	if err := m.chooseUnits(p, settings, sample); err != nil {
		return nil, err
	}
	m.describe()
	for r, fields := range map[role]format.Fields{
		roleTime: format.HasTime, roleSize: format.HasSize, roleSent: format.HasSize, roleOp: format.HasOp, roleRequest: format.HasOp,
		roleFirst: format.HasRange, roleRange: format.HasRange, roleRetrieval: format.HasRetrieval, roleCost: format.HasCost,
		roleHit: format.HasOutcome, roleClient: format.HasClient, roleCount: format.HasRepeat,
	} {
		if m.has(r) {
			m.Has |= fields
		}
	}
	return m, nil
}

// judgeGuesses draws what follows from the names of a table of unknown origin.
func (m *Mapping) judgeGuesses() {
	if m.has(roleKey) {
		key := plain(m.columns[m.at[roleKey][len(m.at[roleKey])-1]].Name)
		m.block = slices.Contains([]string{"lbn", "lba", "sector", "offset"}, key)
		if key == "id" && m.has(roleRequest) { // the request's own number
			m.at[roleKey] = nil
		}
	}
	if m.has(roleSize) {
		m.wholeSize = !m.has(roleStatus) || strings.Contains(plain(m.columns[m.at[roleSize][0]].Name), "obj")
		m.at[roleSent] = nil
	}
	for i, c := range m.columns {
		name := plain(c.Name)
		for r, hints := range map[role][]string{roleSize: {"size", "bytes"}, roleTime: {"time", "date"}} {
			found := m.has(r) || r == roleSize && m.has(roleSent)
			if !found && !m.uses(i) && slices.ContainsFunc(hints, func(hint string) bool { return strings.Contains(name, hint) }) {
				m.Warnings = append(m.Warnings, fmt.Sprintf("no column is read as the %s; if %.60q is it, give --columns %[1]s=%[3]d", roleNames[r], c.Name, i+1))
			}
		}
	}
	slices.Sort(m.Warnings)
}

// Uses reports whether [Mapping.Row] looks at a column.
func (m *Mapping) Uses(column int) bool { return m.uses(column) }

func (m *Mapping) has(r role) bool { return len(m.at[r]) > 0 }

// field returns the first field of a role, or nil if the row has none.
func (m *Mapping) field(fields [][]byte, r role) []byte {
	if len(m.at[r]) == 0 {
		return nil
	}
	return fieldAt(fields, m.at[r][0])
}

func fieldAt(fields [][]byte, i int) []byte {
	if i >= len(fields) {
		return nil
	}
	return fields[i]
}

// absent reports whether a field says that it has no value.
func absent(field []byte) bool {
	switch string(field) {
	case "", "-", "null", "NULL", "NA", "N/A", "n/a", "NaN", "nan", "None", `\N`:
		return true
	}
	return false
}

// fieldError is a field that cannot play its role.
func fieldError(r role, field []byte, problem string) error {
	if field == nil {
		return errors.New("the row has no " + roleNames[r])
	}
	return fmt.Errorf("%s %.40q %s", roleNames[r], field, problem)
}

// Row fills row, which must come blank, as [format.Parser] does. Each field is
// text. A nil field is one that the row lacks; an empty one has no value.
func (m *Mapping) Row(fields [][]byte, row *format.Row) error {
	method, target := m.field(fields, roleOp), []byte(nil)
	if m.has(roleRequest) {
		var verb []byte
		if verb, target = splitRequest(m.field(fields, roleRequest)); !m.has(roleOp) {
			method = verb
		}
	}
	if m.has(roleTime) {
		if err := m.readTime(fields, row); err != nil {
			return err
		}
	}
	status, err := m.readOperation(fields, method, row)
	if err != nil {
		return err
	}
	if err := m.readSize(fields, status, row); err != nil {
		return err
	}
	if err := m.readKey(fields, target, row); err != nil {
		return err
	}
	if m.Has&^(format.HasTime|format.HasSize|format.HasOp) == 0 {
		return nil
	}
	row.Client, row.Outcome = m.field(fields, roleClient), outcomeOf(m.field(fields, roleHit))
	m.readRetrieval(fields, row)
	if err := m.readRange(fields, row); err != nil {
		return err
	}
	return m.readCostAndCount(fields, row)
}

func (m *Mapping) readTime(fields [][]byte, row *format.Row) (err error) {
	row.Time, err = m.clock.read(m.timeText(fields))
	return err
}

func (m *Mapping) timeText(fields [][]byte) []byte {
	if len(m.at[roleTime]) == 1 {
		return m.field(fields, roleTime)
	}
	m.text = m.text[:0]
	for _, i := range m.at[roleTime] {
		m.text = append(append(m.text, fieldAt(fields, i)...), ' ')
	}
	return m.text[:len(m.text)-1]
}

func (m *Mapping) readKey(fields [][]byte, target []byte, row *format.Row) error {
	if row.Key = target; m.has(roleKey) {
		row.Key = m.field(fields, roleKey)
	}
	host, query := m.field(fields, roleHost), m.field(fields, roleQuery)
	if len(m.at[roleKey]) > 1 || !absent(host) || !absent(query) {
		m.key = m.key[:0]
		if !absent(host) {
			if m.key = append(m.key, host...); len(row.Key) == 0 || row.Key[0] != '/' {
				m.key = append(m.key, '/')
			}
		}
		if len(m.at[roleKey]) < 2 {
			m.key = append(m.key, row.Key...)
		} else if !m.joinKey(fields) {
			return fieldError(roleKey, nil, "")
		}
		if !absent(query) {
			m.key = append(append(m.key, '?'), bytes.TrimPrefix(query, []byte{'?'})...)
		}
		row.Key = m.key
	}
	if m.dropQuery {
		row.Key, _, _ = bytes.Cut(row.Key, []byte{'?'})
	}
	if len(row.Key) == 0 {
		return fieldError(roleKey, nil, "")
	}
	return nil
}

// joinKey appends the key's columns with a bar between them, so that no two rows of other values give one text.
func (m *Mapping) joinKey(fields [][]byte) (complete bool) {
	for n, i := range m.at[roleKey] {
		if n > 0 {
			m.key = append(m.key, '|')
		}
		if fieldAt(fields, i) == nil {
			return false
		}
		for _, c := range fields[i] {
			if c == '|' || c == '\\' {
				m.key = append(m.key, '\\')
			}
			m.key = append(m.key, c)
		}
	}
	return true
}

// readSize leaves the size 0 where the row does not give the whole object.
func (m *Mapping) readSize(fields [][]byte, status int, row *format.Row) (err error) {
	if m.Has&format.HasSize == 0 {
		return nil
	}
	row.Size = 0
	found, whole := false, m.wholeSize
	for _, i := range m.at[roleSize] {
		field := fieldAt(fields, i)
		if field == nil && !m.sparse && (row.Op == format.Read || row.Op == format.BlockWrite) {
			return fieldError(roleSize, nil, "")
		} else if !absent(field) {
			size, err := m.bytes(field)
			if row.Size += size; err != nil || row.Size < 0 {
				return cmp.Or(err, errHugeSize)
			}
			found = true
		}
	}
	for n, i := range m.at[roleSent] {
		field := fieldAt(fields, i)
		if !found && !absent(field) {
			found, whole = true, !m.has(roleStatus)
			row.Size, err = m.bytes(field)
		} else if !found && field == nil && !m.sparse && n == len(m.at[roleSent])-1 && row.Op == format.Read {
			return fieldError(roleSize, nil, "")
		}
	}
	if !whole && row.Op != format.Read {
		row.Size = 0
	} else if err == nil && status == 206 && (!whole || !found) {
		return format.Skip("status 206 without the whole size")
	}
	return err
}

var errHugeSize = errors.New("the size is too large for 64 bits")

func (m *Mapping) bytes(field []byte) (units.Bytes, error) {
	if n, ok := scan.Uint(field); ok && m.sizeUnit == 1 && n <= math.MaxInt64 {
		return units.Bytes(n), nil
	}
	if at := len(field) - 4; m.sizeUnit == 1 && at >= 1 && at <= 3 && field[0] != '0' && (field[at] == ',' || field[at] == '.' && m.point == ',') {
		return 0, usage.Errorf("size %.40q may have a thousands separator or a fraction: save the file with plain numbers", field)
	}
	n, exact, err := scan.Scaled(field, m.sizeUnit, m.point)
	switch {
	case err != nil:
		return 0, fieldError(roleSize, field, "is "+err.Error())
	case n < 0:
		return 0, fieldError(roleSize, field, "is negative")
	case !exact && m.sizeUnit == 1:
		return 0, fieldError(roleSize, field, "is no whole number of bytes (see --size-unit)")
	}
	return units.Bytes(n), nil
}

// readRetrieval adds up the times that the row logs. What is no time counts as not logged.
func (m *Mapping) readRetrieval(fields [][]byte, row *format.Row) {
	for _, i := range m.at[roleRetrieval] {
		for rest := fieldAt(fields, i); len(rest) > 0; { // nginx lists each upstream that it tried
			var part []byte
			part, rest, _ = bytes.Cut(rest, []byte{' '})
			taken, _, err := scan.Scaled(bytes.TrimSuffix(part, []byte{','}), int64(m.retrievalUnit), m.point)
			if err != nil && len(part) > 1 && part[len(part)-1] == 's' {
				var spelt time.Duration
				spelt, err = time.ParseDuration(string(part))
				taken = int64(spelt)
			}
			if err == nil && taken >= 0 {
				row.Retrieval = units.After(max(row.Retrieval, 0), time.Duration(taken))
			}
		}
	}
}

// readRange reads inclusive offsets. A missing or negative last byte means the end of the object.
func (m *Mapping) readRange(fields [][]byte, row *format.Row) error {
	from, to := m.field(fields, roleFirst), m.field(fields, roleLast)
	if text := m.field(fields, roleRange); !absent(text) {
		from, to, _ = bytes.Cut(bytes.TrimPrefix(text, []byte("bytes=")), []byte{'-'})
		if bytes.IndexByte(to, ',') >= 0 {
			return nil // several ranges: the whole object stands for them
		} else if length, ok := scan.Uint(to); ok && len(from) == 0 {
			length = min(length, uint64(row.Size))
			row.Range = format.Range{Offset: row.Size - units.Bytes(length), Length: units.Bytes(length)}
		}
	}
	if absent(from) || row.Op != format.Read {
		return nil
	}
	first, _, err := scan.Scaled(from, 1, m.point)
	last := int64(-1)
	if err == nil && !absent(to) {
		last, _, err = scan.Scaled(to, 1, m.point)
	}
	if last < 0 || last >= int64(row.Size) {
		last = int64(row.Size) - 1
	}
	if err != nil && !m.has(roleRange) {
		return fmt.Errorf("range %.30q to %.30q is %w", from, to, err)
	} else if err == nil && first >= 0 && first <= last {
		row.Range = format.Range{Offset: units.Bytes(first), Length: units.Bytes(last - first + 1)}
	}
	return nil
}

func (m *Mapping) readCostAndCount(fields [][]byte, row *format.Row) (err error) {
	if field := m.field(fields, roleCost); m.has(roleCost) && (row.Op == format.Read || !absent(field)) {
		m.text = append(m.text[:0], field...)
		if at := bytes.IndexByte(m.text, m.point); at >= 0 {
			m.text[at] = '.'
		}
		if row.Cost, err = strconv.ParseFloat(string(m.text), 64); err != nil {
			return fieldError(roleCost, field, "is not a number")
		}
	}
	if field := m.field(fields, roleCount); m.has(roleCount) {
		var exact bool
		if row.Repeat, exact, err = scan.Scaled(field, 1, m.point); errors.Is(err, scan.ErrRange) {
			row.Repeat = math.MaxInt64
		} else if !exact {
			return fieldError(roleCount, field, "is no whole number")
		}
	}
	return nil
}
