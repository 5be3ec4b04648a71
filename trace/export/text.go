package export

import (
	"bytes"
	"io"
	"strconv"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

// latestTextTime is the year 2103. A reader would take a larger bare number for milliseconds.
const latestTextTime = 4.2e9 * time.Second

func (t *table) checkTextTimes(c *chunk) error {
	for i, at := range c.times {
		if at >= latestTextTime {
			return t.unfit(i, "has the time %.0f s, which would be read back as milliseconds", at.Seconds())
		}
	}
	return nil
}

// appendSeconds writes d exactly, with a fraction only if it has one.
func appendSeconds(out []byte, d time.Duration) []byte {
	size := uint64(d)
	if d < 0 {
		out, size = append(out, '-'), -size
	}
	out = strconv.AppendUint(out, size/1e9, 10)
	if fraction := size % 1e9; fraction != 0 {
		point := len(out)
		out = bytes.TrimRight(strconv.AppendUint(out, 1e9+fraction, 10), "0") // the leading 1 keeps the zeros after it
		out[point] = '.'
	}
	return out
}

func writeTimeIDSize(w io.Writer, t *table) error {
	var out []byte
	return t.each(func(c *chunk) error {
		if err := t.checkTextTimes(c); err != nil {
			return err
		}
		out = out[:0]
		for i, at := range c.times {
			out = append(appendSeconds(out, at), ' ')
			out = append(strconv.AppendUint(out, c.numbers[i], 10), ' ')
			out = append(strconv.AppendInt(out, int64(c.sizes[i]), 10), '\n')
		}
		_, err := w.Write(out)
		return err
	})
}

func writeCSV(w io.Writer, t *table) error {
	if t.has == 0 && t.textKeys {
		t.has = format.HasOp // alone on its line, a key could pass for the header or a comment
	}
	columns := t.columns()
	var out []byte
	for _, column := range columns {
		out = append(append(out, column.textName()...), ',')
	}
	out[len(out)-1] = '\n'
	return t.eachColumns(columns, safeInCSV, func(c *chunk) error {
		if err := t.checkTextTimes(c); err != nil && t.has&format.HasTime != 0 {
			return err
		}
		for i := range c.times {
			for _, column := range columns {
				out = append(column.appendCSV(out, i), ',')
			}
			out[len(out)-1] = '\n'
		}
		_, err := w.Write(out)
		out = out[:0]
		return err
	})
}

func (c *column) appendCSV(out []byte, i int) []byte {
	switch {
	case c.nullable && !c.valid[i]:
		return out
	case c.kind == nanoseconds:
		return appendSeconds(out, time.Duration(c.integers[i]))
	case c.kind == signed:
		return strconv.AppendInt(out, c.integers[i], 10)
	case c.kind == unsigned:
		return strconv.AppendUint(out, uint64(c.integers[i]), 10)
	case c.kind == float:
		return strconv.AppendFloat(out, c.floats[i], 'g', -1, 64)
	case !bytes.ContainsAny(c.texts[i], "\",;| "): // other programs, and detection, split at these too
		return append(out, c.texts[i]...)
	}
	out = append(out, '"')
	for _, b := range c.texts[i] {
		if out = append(out, b); b == '"' {
			out = append(out, b)
		}
	}
	return append(out, '"')
}

// safeInCSV reports whether text stays on its line, and is no formula to a spreadsheet.
func safeInCSV(text []byte) bool {
	if start := bytes.TrimLeft(text, " "); len(start) > 0 && bytes.ContainsAny(start[:1], "=+-@") && len(bytes.TrimLeft(start[1:], "0123456789")) > 0 {
		return false
	}
	return !bytes.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == 0x7f || r == '\ufeff' })
}
