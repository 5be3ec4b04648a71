package export

import (
	"strconv"
	"unicode/utf8"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
)

type valueKind int

const (
	signed valueKind = iota
	unsigned
	nanoseconds
	float
	text
)

// column is a column of a csv, arrow or parquet file, with one chunk's values.
// Its name is one that the reader's column mapping knows.
type column struct {
	name     string
	kind     valueKind
	nullable bool
	// add appends the value in row i of a chunk.
	add func(c *column, from *chunk, i int)

	integers []int64
	floats   []float64
	texts    [][]byte
	valid    []bool // if nullable
}

// textName is the name in a csv file, where times are in seconds.
func (c *column) textName() string {
	if c.kind == nanoseconds && c.name != "time" {
		return c.name + "_seconds"
	}
	return c.name
}

// typedName is the name in an arrow or parquet file.
func (c *column) typedName() string {
	if c.kind == nanoseconds {
		return c.name + "_ns"
	}
	return c.name
}

func (c *column) addInteger(value int64, valid bool) {
	if c.integers = append(c.integers, value); c.nullable {
		c.valid = append(c.valid, valid)
	}
}

var operationNames = [...][]byte{
	format.Read: []byte("read"), format.Write: []byte("write"), format.Delete: []byte("delete"), format.BlockWrite: []byte("block-write"),
}

func (t *table) columns() (columns []*column) {
	add := func(needs format.Fields, name string, kind valueKind, nullable bool, add func(*column, *chunk, int)) {
		if t.has&needs == needs {
			columns = append(columns, &column{name: name, kind: kind, nullable: nullable, add: add})
		}
	}
	add(format.HasTime, "time", nanoseconds, false, func(c *column, from *chunk, i int) { c.addInteger(int64(from.times[i]), true) })
	if t.textKeys {
		add(0, "key", text, false, func(c *column, from *chunk, i int) { c.texts = append(c.texts, from.rows[i].Key) })
	} else {
		add(0, "key", unsigned, false, func(c *column, from *chunk, i int) { c.addInteger(int64(from.numbers[i]), true) })
	}
	add(format.HasSize, "size", signed, false, func(c *column, from *chunk, i int) { c.addInteger(int64(from.sizes[i]), true) })
	add(format.HasOp, "op", text, false, func(c *column, from *chunk, i int) {
		op := from.rows[i].Op
		if t.readsOnly {
			op = format.Read
		}
		c.texts = append(c.texts, operationNames[op])
	})
	add(format.HasRange, "range_start", signed, true, func(c *column, from *chunk, i int) {
		part := from.rows[i].Range
		c.addInteger(int64(part.Offset), part.Length > 0)
	})
	add(format.HasRange, "range_end", signed, true, func(c *column, from *chunk, i int) {
		part := from.rows[i].Range
		c.addInteger(int64(part.Offset+part.Length-1), part.Length > 0)
	})
	add(format.HasRetrieval, "retrieval", nanoseconds, true, func(c *column, from *chunk, i int) {
		c.addInteger(int64(from.rows[i].Retrieval), from.rows[i].Retrieval >= 0)
	})
	add(format.HasCost, "cost", float, false, func(c *column, from *chunk, i int) { c.floats = append(c.floats, from.rows[i].Cost) })
	add(format.HasOutcome, "hit", signed, true, func(c *column, from *chunk, i int) {
		var hit int64
		if from.rows[i].Outcome == format.Hit {
			hit = 1
		}
		c.addInteger(hit, from.rows[i].Outcome != format.Unlogged)
	})
	add(format.HasClient, "client", text, false, func(c *column, from *chunk, i int) { c.texts = append(c.texts, from.rows[i].Client) })
	return columns
}

// eachColumns is each, with the chunk's values put in the columns first. Text that
// is not UTF-8, or that safe (which may be nil) refuses, is escaped.
func (t *table) eachColumns(columns []*column, safe func([]byte) bool, write func(*chunk) error) error {
	var escaped int64
	var first []byte
	err := t.each(func(from *chunk) error {
		for _, c := range columns {
			c.integers, c.floats, c.texts, c.valid = c.integers[:0], c.floats[:0], c.texts[:0], c.valid[:0]
			for i := range from.times {
				c.add(c, from, i)
			}
			for i, value := range c.texts {
				if len(value) > 0 && (value[0] == escapeMark || !utf8.Valid(value) || safe != nil && !safe(value)) {
					c.texts[i] = escape(value)
					if escaped++; first == nil {
						first = c.texts[i]
					}
				}
			}
		}
		return write(from)
	})
	if escaped > 0 {
		t.warn("keys and clients that the file cannot safely hold as text are escaped (%s, first %.80s); they stay distinct", units.Count(escaped), first)
	}
	return err
}

// escapeMark starts all escaped text and no other, so that two keys never become one.
const escapeMark = '\''

func escape(text []byte) []byte {
	quoted := strconv.AppendQuote(nil, string(text))
	quoted[0] = escapeMark
	return quoted[:len(quoted)-1]
}
