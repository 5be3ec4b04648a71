package formats

import (
	"math"
	"slices"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/cachecost/cachecost/trace/internal/columnar"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/units"
)

// blockSink is a [format.Sink] that also takes plain reads a block at a time.
type blockSink interface {
	Fill(add func(*rows.Block)) (int, error)
}

// plainColumns are a batch's key, time and size, where nothing else is read.
// times and sizes are nil if the table has none, and numbers unless keys are integers.
type plainColumns struct {
	rows                  int
	times, numbers, sizes []int64
	unit                  time.Duration
	key                   columnar.Text
	unsigned              bool
}

// addPlain is the fast path. It returns how many of the leading rows it took.
func (s *columnScan) addPlain(arrays []arrow.Array) (int, error) {
	sink, ok := s.out.(blockSink)
	if !ok || s.mapping.dropQuery || s.mapping.sizeUnit != 1 || s.mapping.clock.origin != 0 {
		return 0, nil
	}
	p := plainColumns{rows: arrays[0].Len(), unit: 1}
	for r, columns := range s.mapping.at {
		if len(columns) > 1 || len(columns) == 1 && !s.takeColumn(&p, role(r), arrays[slices.Index(s.used, columns[0])]) {
			return 0, nil
		}
	}
	return sink.Fill(func(out *rows.Block) { s.fill(&p, out) })
}

// takeColumn reports whether the fast path can read a column in the given role.
func (s *columnScan) takeColumn(p *plainColumns, r role, column arrow.Array) (ok bool) {
	stamp, stamped := column.DataType().(*arrow.TimestampType)
	switch {
	case r == roleTime:
		if p.unit = s.mapping.clock.unit; stamped {
			p.unit = stamp.Unit.Multiplier()
		}
		p.times, ok = columnar.Integers(column, &s.buffers[0])
		return ok && p.unit != 0
	case stamped:
		return false
	case r == roleKey:
		p.numbers, _ = columnar.Integers(column, &s.buffers[1])
		p.key, p.unsigned = columnar.TextOf(column), column.DataType().ID() == arrow.UINT64
		return true
	case (r == roleSize || r == roleSent) && p.sizes == nil:
		p.sizes, ok = columnar.Integers(column, &s.buffers[2])
	}
	return ok
}

// fill stops at the first row that needs the mapping, as it may be skipped or malformed.
func (s *columnScan) fill(p *plainColumns, out *rows.Block) {
	before, latest := out.Len(), uint64(math.MaxInt64/p.unit)
	times, keys, sizes := out.Extend(p.rows)
	n := 0
	for ; n < p.rows; n++ {
		at, size := int64(0), int64(1)
		if p.times != nil {
			at = p.times[n]
		}
		if p.sizes != nil {
			size = p.sizes[n]
		}
		if uint64(at) > latest || size <= 0 {
			break
		}
		times[n], sizes[n] = time.Duration(at)*p.unit, units.Bytes(size)
		if p.numbers != nil && (p.unsigned || p.numbers[n] >= 0) {
			keys[n] = uint64(p.numbers[n])
			continue
		}
		s.text = p.key(s.text[:0], n)
		key, tag := rows.Identify(s.text)
		if len(s.text) == 0 || tag != 0 && out.Text {
			break
		}
		if keys[n] = key; tag != 0 {
			out.SetTag(before+n, tag)
		}
	}
	out.Settle(before + n)
}
