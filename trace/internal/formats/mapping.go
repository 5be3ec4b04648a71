package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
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
	block, sparse, countsHits, dropQuery, wholeSize bool

	key, text []byte
	skips     map[string]error
}

// NewMapping finds the roles of columns by their names and the user's settings.
// sample holds the first rows, as [Mapping.Row] takes them.
func NewMapping(columns []Column, sample [][][]byte, settings format.Settings) (*Mapping, error) {
	p := usual
	switch {
	case hasColumns(columns, "reqTimeSec", "reqPath"):
		p = akamai
	case hasColumns(columns, "x-edge-location", "cs-uri-stem"):
		p = cloudFront
	case hasColumns(columns, "http.request.uri", "http.response.written"):
		p = ibmDocker
	}
	return newMapping(columns, sample, settings, p)
}

func newMapping(columns []Column, sample [][][]byte, settings format.Settings, p preset) (*Mapping, error) {
	m := &Mapping{
		columns: columns, sizeUnit: int64(cmp.Or(settings.SizeUnit, 1)), point: cmp.Or(p.point, '.'),
		block: p.block, sparse: p.sparse, countsHits: p.countsHits, dropQuery: settings.DropQuery, wholeSize: true,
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
		m.doubtColumns(settings, sample)
	}
	if err := m.chooseUnits(p, settings, sample); err != nil {
		return nil, err
	}
	m.chooseSizeUnit(settings)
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
