package rows

import (
	"encoding/binary"
	"strconv"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
)

// Repeat gives each row as often as its repeat count says. shape is that of the result.
func Repeat(in Stream, shape Shape) Stream { return collect(&repeater{in: cursor{in: in}}, shape) }

type repeater struct {
	in      cursor
	item    *Item
	outcome format.Outcome // as logged
}

func (r *repeater) next(out *Block) (item *Item, err error) {
	if r.item != nil && r.item.Repeat > 1 {
		r.item.Repeat, r.item.Misses = r.item.Repeat-1, r.item.Misses-1
	} else if r.item, err = r.in.next(out); r.item != nil {
		r.outcome = r.item.Outcome
	} else {
		return nil, err
	}
	if r.item.Outcome = r.outcome; r.item.Misses > 0 {
		r.item.Outcome = format.Miss
	}
	return r.item, nil
}

// Further is added to the operation of a write's or a delete's later blocks, so that it counts once.
const Further format.Op = 0x80

// Span returns the first and last block of the given size that a row touches.
func Span(row *format.Row, size units.Bytes) (first, last units.Bytes) {
	if row.Range.Length > 0 && row.Op == format.Read {
		return row.Range.Offset / size, (row.Range.Offset + row.Range.Length - 1) / size
	}
	return 0, max(row.Size-1, 0) / size
}

// Split turns each row into one for every block of its object that it touches.
// The blocks share the row's retrieval time and cost equally. With changes set,
// a write or a delete also drops the blocks that the object had before.
// Each row is shown to see as its first block is given.
func Split(in Stream, size units.Bytes, changes bool, shape Shape, see func(*format.Row)) Stream {
	s := &splitter{in: cursor{in: in}, size: size, see: see, last: -1}
	if changes {
		s.highest = map[identity]units.Bytes{}
	}
	return collect(s, shape)
}

type identity struct {
	id  uint64
	tag uint32
}

type splitter struct {
	in                 cursor
	size               units.Bytes
	see                func(*format.Row)
	highest            map[identity]units.Bytes // the last block seen of each object that has several
	whole              *Item
	first, block, last units.Bytes
	piece              Item
	key                []byte
}

func (s *splitter) next(out *Block) (*Item, error) {
	if s.block > s.last {
		item, err := s.in.next(out)
		if item == nil {
			return nil, err
		}
		s.see(&item.Row)
		s.begin(item)
	}
	p, count := &s.piece, s.last-s.first+1
	*p = *s.whole
	p.Size, p.Range, p.Cost = max(0, min(s.size, p.Size-s.block*s.size)), format.Range{}, p.Cost/float64(count)
	if p.Retrieval > 0 {
		p.Retrieval /= time.Duration(count)
	}
	if p.Op != format.Read && s.block > s.first {
		p.Op |= Further
	}
	if out.Text {
		s.key = strconv.AppendInt(append(s.whole.AppendKey(s.key[:0]), '#'), int64(s.block), 10)
		p.Key = s.key
	}
	var name [20]byte
	binary.LittleEndian.PutUint64(name[:], p.ID)
	binary.LittleEndian.PutUint32(name[8:], p.Tag)
	binary.LittleEndian.PutUint64(name[12:], uint64(s.block))
	hash := xxh3.Hash128(name[:])
	p.ID, p.Tag = hash.Lo, uint32(hash.Hi)|1
	s.block++
	return p, nil
}

func (s *splitter) begin(item *Item) {
	s.first, s.last = Span(&item.Row, s.size)
	s.whole, s.block = item, s.first
	if s.highest == nil {
		return
	}
	key := identity{item.ID, item.Tag}
	highest := s.highest[key]
	if s.last > highest {
		s.highest[key] = s.last
	} else if item.Op == format.Write || item.Op == format.Delete {
		s.last = highest
	}
}
