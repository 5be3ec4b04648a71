// Package rows holds a log's rows between parsing and interning, in columns,
// and the stages that merge, reorder, expand and filter them.
package rows

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/units"
)

// Stream yields blocks in order, then io.EOF. A block may have no rows. The
// caller may change it, and it lasts until the next call.
type Stream interface {
	Next() (*Block, error)
}

// Shape says which optional columns the blocks of a trace have.
type Shape struct {
	Has format.Fields
	// Text keeps the text of keys and clients.
	Text bool
}

// Block is a run of rows. An optional column is empty or as long as Key.
type Block struct {
	Shape

	Time []time.Duration
	Size []units.Bytes
	// Key and Tag are what [Identify] gives. Tag is empty while all would be 0.
	Key []uint64
	Tag []uint32

	Op        []format.Op
	Range     []format.Range
	Retrieval []time.Duration
	Cost      []float64
	Outcome   []format.Outcome
	Client    []uint32
	Repeat    []repeat

	// Drops lists the lines that gave no row.
	Drops []Drop
	// Lines is the number of lines that gave a row or a drop.
	Lines int64

	names []names
	text  []byte
}

// repeat is how many requests a row stands for, and how many of them missed whatever its outcome.
type repeat struct{ count, misses int64 }

// names locates a row's key and client in the block's text.
type names struct{ key, client, end int }

// Drop is a line that gave no row.
type Drop struct {
	// Before is the index of the block's next row.
	Before int
	Line   int64
	File   *File
	// Err is as [format.Parser] defines it, or [ErrSwallowed].
	Err error
}

// ErrSwallowed drops no line: it casts doubt on the row that starts there.
var ErrSwallowed = errors.New("a quoted field holds lines that look like rows")

// File says how to point at a line of an input.
type File struct {
	Name string
	// RecordSize is the length of a binary record, 0 for text, and -1 for a table with no fixed place for a row.
	RecordSize int
}

// Where names the dropped line as file:line.
func (d Drop) Where() string {
	line := strconv.FormatInt(d.Line, 10)
	switch size := int64(d.File.RecordSize); {
	case size > 0:
		return d.File.Name + ": record " + line + " at byte " + strconv.FormatInt((d.Line-1)*size, 10)
	case size < 0:
		return d.File.Name + ": row " + line
	}
	return d.File.Name + ":" + line
}

// Item is a row with the identity of its key.
type Item struct {
	format.Row
	ID         uint64
	Tag        uint32
	ClientHash uint32
}

// Identify reduces a key to 96 bits. A number in its shortest decimal form is
// itself, with tag 0. Any other text is a 95-bit hash with an odd tag: among
// 10^9 keys the chance that any two share one is about 10^-11.
func Identify(key []byte) (id uint64, tag uint32) {
	if n, ok := scan.Canonical(key); ok {
		return n, 0
	}
	hash := xxh3.Hash128(key)
	return hash.Lo, uint32(hash.Hi) | 1
}

// Len returns the number of rows.
func (b *Block) Len() int { return len(b.Key) }

// Reset empties the block and keeps its memory.
func (b *Block) Reset() {
	b.Keep(nil)
	b.Drops, b.Lines, b.text = b.Drops[:0], 0, b.text[:0]
}

// Add appends a parsed row, or the drop that its problem calls for.
func (b *Block) Add(item *Item, problem error, line int64) {
	if problem == nil && item.Size == 0 && (item.Op == format.Read || item.Op == format.BlockWrite) {
		problem = format.Skip("size 0")
	}
	if problem != nil {
		b.Drops = append(b.Drops, Drop{Before: b.Len(), Line: line, Err: problem})
		return
	}
	item.ID, item.Tag = Identify(item.Key)
	if b.Has&format.HasClient != 0 {
		item.ClientHash = uint32(xxh3.Hash(item.Client))
	}
	b.Put(item)
}

// Put appends a row whose identity is known.
func (b *Block) Put(item *Item) {
	if item.Tag != 0 || len(b.Tag) > 0 {
		b.Tag = append(pad(b.Tag, b.Len(), 0), item.Tag)
	}
	b.Time, b.Key, b.Size = append(b.Time, item.Time), append(b.Key, item.ID), append(b.Size, item.Size)
	if b.Has&format.HasOp != 0 {
		b.Op = append(b.Op, item.Op)
	}
	if b.Has&format.HasRange != 0 {
		b.Range = append(b.Range, item.Range)
	}
	if b.Has&format.HasRetrieval != 0 {
		b.Retrieval = append(b.Retrieval, max(item.Retrieval, -1))
	}
	if b.Has&format.HasCost != 0 {
		b.Cost = append(b.Cost, item.Cost)
	}
	if b.Has&format.HasOutcome != 0 {
		b.Outcome = append(b.Outcome, item.Outcome)
	}
	if b.Has&format.HasClient != 0 {
		b.Client = append(b.Client, item.ClientHash)
	}
	if b.Has&format.HasRepeat != 0 {
		b.Repeat = append(b.Repeat, repeat{item.Repeat, item.Misses})
	}
	if b.Text {
		start := len(b.text)
		b.text = append(append(b.text, item.Key...), item.Client...)
		b.names = append(b.names, names{start, start + len(item.Key), len(b.text)})
	}
}

// Get copies row i to item. The text of a key that is a number may be left out.
func (b *Block) Get(i int, item *Item) {
	item.Time, item.ID, item.Size, item.Tag = b.Time[i], b.Key[i], b.Size[i], at(b.Tag, i, 0)
	item.Op, item.Range, item.Retrieval = at(b.Op, i, format.Read), at(b.Range, i, format.Range{}), at(b.Retrieval, i, -1)
	item.Cost, item.Outcome = at(b.Cost, i, 0), at(b.Outcome, i, format.Unlogged)
	r := at(b.Repeat, i, repeat{count: 1})
	item.ClientHash, item.Repeat, item.Misses = at(b.Client, i, 0), r.count, r.misses
	n := at(b.names, i, names{})
	item.Key, item.Client = b.text[n.key:n.client:n.client], b.text[n.client:n.end:n.end]
}

// AppendKey appends the text of the item's key.
func (item *Item) AppendKey(to []byte) []byte {
	if item.Tag == 0 {
		return strconv.AppendUint(to, item.ID, 10)
	}
	return append(to, item.Key...)
}

// Extend adds n rows for the caller to fill in, and returns their columns. It
// must be followed by [Block.Settle].
func (b *Block) Extend(n int) (times []time.Duration, keys []uint64, sizes []units.Bytes) {
	from, to := b.Len(), b.Len()+n
	b.Time, b.Key, b.Size = slices.Grow(b.Time, n)[:to], slices.Grow(b.Key, n)[:to], slices.Grow(b.Size, n)[:to]
	return b.Time[from:], b.Key[from:], b.Size[from:]
}

// SetTag sets the tag of a row that [Block.Extend] added, after those of earlier rows.
func (b *Block) SetTag(i int, tag uint32) { b.Tag = append(pad(b.Tag, i, 0), tag) }

// Settle ends the block at n rows, and makes those added by [Block.Extend] plain reads.
func (b *Block) Settle(n int) {
	b.Time, b.Key, b.Size = b.Time[:n], b.Key[:n], b.Size[:n]
	b.Tag = settle(b.Tag, len(b.Tag) > 0, n, 0)
	b.Op = settle(b.Op, b.Has&format.HasOp != 0, n, format.Read)
	b.Range = settle(b.Range, b.Has&format.HasRange != 0, n, format.Range{})
	b.Retrieval = settle(b.Retrieval, b.Has&format.HasRetrieval != 0, n, -1)
	b.Cost = settle(b.Cost, b.Has&format.HasCost != 0, n, 0)
	b.Outcome = settle(b.Outcome, b.Has&format.HasOutcome != 0, n, format.Unlogged)
	b.Client = settle(b.Client, b.Has&format.HasClient != 0, n, 0)
	b.Repeat = settle(b.Repeat, b.Has&format.HasRepeat != 0, n, repeat{count: 1})
	b.names = settle(b.names, b.Text, n, names{})
}

// Keep leaves only the rows at the given rising indexes.
func (b *Block) Keep(kept []int32) {
	b.Time, b.Key, b.Size, b.Tag = gather(b.Time, kept), gather(b.Key, kept), gather(b.Size, kept), gather(b.Tag, kept)
	b.Op, b.Range, b.Retrieval = gather(b.Op, kept), gather(b.Range, kept), gather(b.Retrieval, kept)
	b.Cost, b.Outcome, b.Client = gather(b.Cost, kept), gather(b.Outcome, kept), gather(b.Client, kept)
	b.Repeat, b.names = gather(b.Repeat, kept), gather(b.names, kept)
	before := 0
	for i := range b.Drops {
		for before < len(kept) && int(kept[before]) < b.Drops[i].Before {
			before++
		}
		b.Drops[i].Before = before
	}
}

func at[T any](column []T, i int, absent T) T {
	if len(column) == 0 {
		return absent
	}
	return column[i]
}

func pad[T any](column []T, n int, value T) []T {
	for len(column) < n {
		column = append(column, value)
	}
	return column
}

func settle[T any](column []T, present bool, n int, value T) []T {
	if !present {
		return column
	}
	return pad(column, n, value)[:n]
}

func gather[T any](column []T, kept []int32) []T {
	if len(column) == 0 {
		return column
	}
	for to, from := range kept {
		column[to] = column[from]
	}
	return column[:len(kept)]
}
