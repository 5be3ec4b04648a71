package formats

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/usage"
)

// tableParser reads the lines of a table.
type tableParser struct {
	splitter splitter
	fix      func(fields [][]byte) ([][]byte, error)
	mapping  Mapping
	// headings are the lines above the first row, which come again where files were joined.
	headings  [][]byte
	header    bool
	widest    int
	multiline byte
}

// Multiline implements decode.Multiline.
func (p *tableParser) Multiline() (delimiter byte) { return p.multiline }

func (p *tableParser) Parse(text []byte, row *format.Row) error {
	for _, heading := range p.headings {
		if bytes.Equal(heading, text) {
			return format.ErrHeading
		}
	}
	fields, err := p.splitter.split(text)
	if err == nil && p.fix != nil {
		fields, err = p.fix(fields)
	} else if err == nil && p.widest > 0 && len(filled(fields, p.widest)) > p.widest {
		err = errWideRow
	}
	if err == nil {
		err = p.mapping.Row(fields, row)
	}
	if _, skipped := err.(format.Skip); err == nil || skipped && p.mapping.has(roleTime) { //nolint:errorlint // never wrapped, and this is once a line
		return err
	}
	return cmp.Or(p.notRow(text, fields), err)
}

// notRow tells why a line that did not parse is no row at all, if it is not.
func (p *tableParser) notRow(text []byte, fields [][]byte) error {
	if bytes.HasPrefix(text, []byte("#Fields:")) {
		fields = bytes.Fields(text)[1:]
	}
	same, moved := 0, 0
	for i, field := range fields {
		if !p.header || len(field) == 0 || scan.IsDigit(field[0]) || i > sampleLines {
			continue
		}
		if at := find(p.mapping.columns, string(field), roleKey); at == i {
			same++
		} else if at >= 0 {
			moved++
		}
	}
	switch header := same+moved >= 2 && 2*(same+moved) > len(fields); {
	case header && moved > 0:
		return usage.Errorf("a header with other columns than the first: give the parts that were joined as separate files")
	case header || isComment(text) || isEmptyRow(text):
		return format.ErrHeading
	}
	return nil
}

var (
	errShortRow = errors.New("the line has too few fields")
	errWideRow  = errors.New("the line has more fields than the header (a value with a delimiter needs quotes)")
)

// atLeast rejects the lines that have fewer than n fields.
func atLeast(n int) func([][]byte) ([][]byte, error) {
	return func(fields [][]byte) ([][]byte, error) {
		if len(fields) < n {
			return fields, errShortRow
		}
		return fields, nil
	}
}

// filled drops the empty cells that a spreadsheet leaves after the first n.
func filled(fields [][]byte, n int) [][]byte {
	for len(fields) > n && len(fields[len(fields)-1]) == 0 {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// numericAt reports whether a line has numbers in the given columns.
func numericAt(fields [][]byte, columns ...int) bool {
	return !slices.ContainsFunc(columns, func(i int) bool { return !isNumeric(fieldAt(fields, i)) })
}
