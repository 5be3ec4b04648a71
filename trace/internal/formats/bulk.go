package formats

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/units"
)

// bulkPlan is the fast path for tables of which only a key, a numeric time and
// a size are read. It takes plain lines and leaves all others to the parser.
type bulkPlan struct {
	// columns gives the role of each column up to the last that is read; roles for none.
	columns   []role
	delimiter byte
	// unread is the most columns that may follow those.
	unread int
	// triples says that the columns are time, key and size.
	triples bool
	unit    uint64
	// mostTime is the highest number of units that a time can hold.
	mostTime uint64
	// fraction is the length of one in the last place of a fraction of so many digits; 0 below a nanosecond.
	fraction [20]uint64
	// stops marks the bytes that end a field, or call for the parser.
	stops [256]bool
}

func planBulk(m *Mapping, t *table) (*bulkPlan, bool) {
	plan := &bulkPlan{delimiter: t.delimiter, unit: uint64(max(m.clock.unit, 1))}
	if t.delimiter == 0 || t.delimiter == '.' || m.dropQuery || m.sizeUnit != 1 || m.has(roleTime) && (m.clock.unit == 0 || m.clock.origin != 0) ||
		m.has(roleSize) && m.has(roleSent) || !m.has(roleTime) && !m.has(roleSize) && !m.has(roleSent) && t.header >= 0 {
		return nil, false
	}
	for r, columns := range m.at {
		if len(columns) == 0 {
			continue
		}
		r, i := role(r), columns[0]
		if r == roleSent {
			r = roleSize
		}
		for len(plan.columns) <= i {
			plan.columns = append(plan.columns, roles)
		}
		if len(columns) > 1 || plan.columns[i] != roles || r != roleKey && r != roleTime && r != roleSize {
			return nil, false
		}
		plan.columns[i] = r
	}
	plan.unread = cmp.Or(t.widest, math.MaxInt) - len(plan.columns)
	plan.triples = slices.Equal(plan.columns, []role{roleTime, roleKey, roleSize})
	plan.mostTime = math.MaxInt64/plan.unit - 1
	for digits := range plan.fraction {
		if plan.unit%scan.Pow10(digits) == 0 {
			plan.fraction[digits] = plan.unit / scan.Pow10(digits)
		}
	}
	for _, c := range []byte{t.delimiter, '\n', '\r', ' ', '\t', '"', ',', ';', '|', '#', '*', 0, 0x1a, 0xef} {
		plan.stops[c] = true
	}
	return plan, true
}

type bulkParser struct {
	*tableParser
	plan *bulkPlan
}

// Bulk implements decode.Bulk.
func (p *bulkParser) Bulk(data []byte, out *rows.Block) (done int) {
	const step = 1024
	for done < len(data) {
		before := out.Len()
		times, keys, sizes := out.Extend(step)
		n := 0
		for ; n < step && done < len(data); n++ {
			if p.plan.triples {
				var taken int
				if done, taken = p.plan.readTriples(data, done, times[n:], keys[n:], sizes[n:]); n+taken == step || done == len(data) {
					n += taken
					break
				}
				n += taken
			}
			times[n], sizes[n] = 0, 1
			next, tag := p.plan.line(data[:len(data)+window], done, &times[n], &keys[n], &sizes[n])
			if next == 0 || tag != 0 && out.Text {
				break
			}
			if done = next; tag != 0 {
				out.SetTag(before+n, tag)
			}
		}
		if out.Settle(before + n); n < step {
			break
		}
	}
	return done
}

// window is how far past the start of a line the fast path may look.
const window = 136

// readTriples is [bulkPlan.line] unrolled, for lines of just three numbers.
// It returns where the first other line starts, and how many it has read.
func (p *bulkPlan) readTriples(data []byte, at int, times []time.Duration, keys []uint64, sizes []units.Bytes) (next, n int) {
	const mask = 127 // spares the bounds checks: three numbers take less
	keys, sizes = keys[:len(times)], sizes[:len(times)]
	for ; n < len(times) && at < len(data); n++ {
		line := (*[window]byte)(data[at : at+window])
		when, end := scan.Digits(line[:8])
		if end == 8 {
			when, end = longNumber(line[:], end, when)
		}
		if uint(end-1) >= 19 || when > p.mostTime {
			break
		}
		if when *= p.unit; line[end&mask] == '.' {
			if when, end = p.addFraction(line[:], end+1, when); end == 0 {
				break
			}
		}
		from := (end + 1) & mask
		key, digits := scan.Digits(line[from : from+8])
		if digits == 8 {
			key, digits = longNumber(line[from:], digits, key)
		}
		last := (from + digits + 1) & mask
		if uint(digits-1) >= 19 || line[from] == '0' || line[end&mask] != p.delimiter || line[(last-1)&mask] != p.delimiter {
			break
		}
		size, digits := scan.Digits(line[last : last+8])
		if digits == 8 {
			size, digits = longNumber(line[last:], digits, size)
		}
		if end = last + digits; line[end&mask] == '\r' {
			end++
		}
		if size == 0 || digits > 18 || line[end&mask] != '\n' {
			break
		}
		times[n], keys[n], sizes[n] = time.Duration(when), key, units.Bytes(size)
		at += end + 1
	}
	return at, n
}

// line reads the line at data[at:], and returns where the next one starts, or 0 if it is not plain.
func (p *bulkPlan) line(data []byte, at int, when *time.Duration, key *uint64, size *units.Bytes) (next int, tag uint32) {
	for i, r := range p.columns {
		from := at
		value, digits := scan.Digits(data[at:])
		if at += digits; digits == 8 && scan.IsDigit(data[at]) {
			value, at = longNumber(data, at, value)
			digits = at - from
		}
		switch r {
		case roleTime:
			if *when, at = p.timeFrom(data, at, value, digits); at == 0 {
				return 0, 0
			}
		case roleSize:
			if digits > 18 || value == 0 {
				return 0, 0
			}
			*size = units.Bytes(value)
		default:
			if *key = keep(r == roleKey, value, *key); !p.stops[data[at]] || digits-1 > 18 || digits == 0 || data[from] == '0' {
				if at, tag = p.text(data, from, at, r, key, tag); at == from {
					return 0, 0
				}
			}
		}
		if data[at] != p.delimiter && i < len(p.columns)-1 {
			return 0, 0
		}
		at++
	}
	if data[at-1] == '\n' {
		return at, tag
	}
	return p.lineEnd(data, at-1), tag
}

// timeFrom finishes a time whose whole part ends at data[at], and returns its end, or 0 if it is not plain.
func (p *bulkPlan) timeFrom(data []byte, at int, whole uint64, digits int) (time.Duration, int) {
	if digits == 0 || digits > 19 || whole > p.mostTime {
		return 0, 0
	}
	if whole *= p.unit; data[at] == '.' {
		whole, at = p.addFraction(data, at+1, whole)
	}
	return time.Duration(whole), at
}

func keep(condition bool, value, otherwise uint64) uint64 {
	if condition {
		return value
	}
	return otherwise
}

// longNumber reads on after the first eight digits. Past 19 in all, the value is wrong.
func longNumber(data []byte, at int, value uint64) (uint64, int) {
	more, digits := scan.Digits(data[at:])
	if value, at = value*scan.Pow10(digits)+more, at+digits; digits == 8 {
		more, digits = scan.Digits(data[at:])
		value, at = value*scan.Pow10(digits)+more, at+digits
	}
	return value, at
}

// addFraction adds the digits after a time's point, and returns their end, or 0 if they are too fine.
func (p *bulkPlan) addFraction(data []byte, from int, whole uint64) (uint64, int) {
	value, digits := scan.Digits(data[from:])
	at := from + digits
	if digits == 8 {
		value, at = longNumber(data, at, value)
	}
	if at-from >= len(p.fraction) || p.fraction[at-from] == 0 {
		return 0, 0
	}
	return whole + value*p.fraction[at-from], at
}

// text reads on to the end of a field that is no short number, and identifies it if it is the key.
func (p *bulkPlan) text(data []byte, from, at int, r role, key *uint64, tag uint32) (int, uint32) {
	for !p.stops[data[at]] {
		at++
	}
	if r == roleKey {
		*key, tag = rows.Identify(data[from:at])
	}
	return at, tag
}

// lineEnd passes over what follows the last column that is read. It returns 0 if that needs the parser.
func (p *bulkPlan) lineEnd(data []byte, at int) int {
	if data[at] == '\r' && data[at+1] == '\n' {
		return at + 2
	}
	rest := data[at : at+bytes.IndexByte(data[at:], '\n')]
	if data[at] != p.delimiter || bytes.IndexByte(rest, '"') >= 0 || p.unread < len(rest) && bytes.Count(rest, rest[:1]) > p.unread {
		return 0
	}
	return at + len(rest) + 1
}
