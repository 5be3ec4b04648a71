package decode

import (
	"bytes"
	"math"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/internal/source"
	"github.com/cachecost/cachecost/trace/units"
)

// Bulk is a [format.Parser] with a fast path.
type Bulk interface {
	// Bulk adds the rows of as many leading lines as it can, one for each and
	// just as Parse would, and returns the number of bytes that it has read.
	// Text ends in a line feed, and has 256 bytes of capacity beyond.
	Bulk(data []byte, out *rows.Block) int
}

// Multiline is a [format.Parser] of a table whose quoted fields may hold line breaks.
type Multiline interface {
	// Multiline returns the table's delimiter, or 0 if each line is a row after all.
	Multiline() (delimiter byte)
}

// spansOf is [scan.Spans] for this file.
func (f *File) spansOf(spans []scan.Span, text []byte, more bool) (_ []scan.Span, settled int) {
	if f.multiline == 0 {
		return spans, len(text)
	}
	return scan.Spans(spans, text, f.multiline, int(min(f.config.Limits.Line, math.MaxInt32)), more)
}

// parse fills a chunk's block from its data.
func (f *File) parse(c *chunk, parser format.Parser) {
	item, at := new(rows.Item), 0
	for _, span := range c.spans {
		if !f.parseLines(c, c.data[at:span.From], parser, item) {
			return
		}
		row := trimLine(c.data[span.From : span.To-1])
		if c.lines++; hidesRows(row, parser, item) {
			c.block.Add(item, rows.ErrSwallowed, c.lines)
		}
		f.parseRow(c, row, parser, item)
		c.lines, at = c.lines+int64(bytes.Count(c.data[span.From:span.To-1], []byte{'\n'})), span.To
	}
	f.parseLines(c, c.data[at:], parser, item)
}

// hidesRows reports whether two lines of a row would each be a row, if their quotes were stray ones.
func hidesRows(row []byte, parser format.Parser, item *rows.Item) bool {
	found := 0
	for line := range bytes.SplitSeq(bytes.ReplaceAll(row, []byte{'"'}, nil), []byte{'\n'}) {
		if item.Row, line = format.Blank(), trimLine(line); len(line) > 0 && parser.Parse(line, &item.Row) == nil {
			found++
		}
	}
	return found > 1
}

// parseLines adds a row for each line or record of data. It returns false at a line that is too long.
func (f *File) parseLines(c *chunk, data []byte, parser format.Parser, item *rows.Item) bool {
	const patience = 64 // lines in a row that the fast path may refuse
	bulk, _ := parser.(Bulk)
	if f.config.Limits.Line < min(2*chunkSize, units.Bytes(len(c.data))) || len(c.data) > 2*chunkSize || f.config.BlockSize > 0 {
		bulk = nil // it checks no limits
	}
	for size, refused := f.Layout.RecordSize, 0; len(data) >= max(1, size); {
		if bulk != nil && refused < patience {
			before := c.block.Len()
			data = data[bulk.Bulk(data, &c.block):]
			if refused++; c.block.Len() > before {
				c.lines, refused = c.lines+int64(c.block.Len()-before), 0
				continue
			}
		}
		var line []byte
		if size > 0 {
			line, data = data[:size], data[size:]
		} else {
			end := bytes.IndexByte(data, '\n')
			if line, data = trimLine(data[:end]), data[end+1:]; units.Bytes(len(line)) > f.config.Limits.Line {
				c.err = errLongLine
				return false
			}
		}
		if c.lines++; len(line) > 0 {
			f.parseRow(c, line, parser, item)
		}
	}
	return true
}

func (f *File) parseRow(c *chunk, text []byte, parser format.Parser, item *rows.Item) {
	item.Row = format.Blank()
	problem := parser.Parse(text, &item.Row)
	if f.Layout.LineClock {
		item.Time = time.Duration(c.lines) * time.Second
	}
	f.config.add(&c.block, item, problem, c.lines)
}

// trimLine drops the blanks at a line's end, and what joining files leaves before it.
func trimLine(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\r' || line[len(line)-1] == ' ' || line[len(line)-1] == 0x1a) {
		line = line[:len(line)-1]
	}
	if len(line) > 0 && (line[0] == source.BOM[0] || line[0] == 0) {
		line = bytes.TrimPrefix(bytes.TrimLeft(line, "\x00"), []byte(source.BOM))
	}
	return line
}
