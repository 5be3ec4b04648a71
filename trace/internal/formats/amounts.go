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

// chooseSizeUnit takes the unit of sizes from a name such as size_kb or "Size (MiB)", unless the user gave one.
func (m *Mapping) chooseSizeUnit(settings format.Settings) {
	if columns := slices.Concat(m.at[roleSize], m.at[roleSent]); settings.SizeUnit == 0 && len(columns) == 1 {
		for suffix, unit := range map[string]units.Bytes{"kb": units.KB, "mb": units.MB, "gb": units.GB, "kib": units.KiB, "mib": units.MiB, "gib": units.GiB} {
			if strings.HasSuffix(plain(m.columns[columns[0]].Name), suffix) {
				m.sizeUnit = int64(unit)
			}
		}
	}
	if m.sizeUnit != 1 {
		m.Notes = append(m.Notes, "sizes are in units of "+units.Count(m.sizeUnit)+" bytes (see --size-unit)")
	}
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
		if taken, ok := m.retrievalOf(fieldAt(fields, i)); ok {
			row.Retrieval = units.After(max(row.Retrieval, 0), taken)
		}
	}
}

// retrievalOf reads a number, a duration such as 12ms or "12 ms", or nginx's list of the upstreams that it tried.
func (m *Mapping) retrievalOf(field []byte) (sum time.Duration, ok bool) {
	if len(field) > 1 && field[len(field)-1] == 's' {
		spelt, err := time.ParseDuration(strings.ReplaceAll(string(field), " ", ""))
		return spelt, err == nil && spelt >= 0
	}
	for len(field) > 0 {
		var part []byte
		part, field, _ = bytes.Cut(field, []byte{' '})
		if taken, _, err := scan.Scaled(bytes.TrimSuffix(part, []byte{','}), int64(m.retrievalUnit), m.point); err == nil && taken >= 0 {
			sum, ok = units.After(sum, time.Duration(taken)), true
		}
	}
	return sum, ok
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
	if hits, exact, _ := scan.Scaled(m.field(fields, roleHit), 1, m.point); m.countsHits && exact && hits > 0 {
		row.Outcome, row.Misses = format.Hit, max(0, row.Repeat-hits)
	}
	return nil
}
