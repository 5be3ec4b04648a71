package formats

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/cachecost/cachecost/trace/internal/scan"
)

// A splitter cuts a line into fields, which last until its next call.
type splitter interface {
	split(line []byte) ([][]byte, error)
}

// delimited splits at one byte, or at runs of blanks if that is a space. A field may be
// quoted as in RFC 4180, but after a tab or a blank only if the quotes enclose all of it.
type delimited struct {
	delimiter byte
	fields    [][]byte
	unquoted  []byte
}

var errOpenQuote = errors.New("a quoted field does not end properly, or not within --max-line")

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func (d *delimited) split(line []byte) ([][]byte, error) {
	d.fields, d.unquoted = d.fields[:0], d.unquoted[:0]
	for {
		for len(line) > 0 && (line[0] == ' ' || line[0] == '\t' && d.delimiter != '\t') {
			line = line[1:]
		}
		if len(line) == 0 && d.delimiter == ' ' {
			return d.fields, nil
		}
		field, end := []byte(nil), -1
		if len(line) > 0 && line[0] == '"' {
			if field, end = d.quoted(line); end < 0 && !isBlank(d.delimiter) {
				return d.fields, errOpenQuote
			}
		}
		if end < 0 {
			end = d.end(line)
			for field = line[:end]; len(field) > 0 && isBlank(field[len(field)-1]); {
				field = field[:len(field)-1]
			}
		}
		if d.fields = append(d.fields, field); end == len(line) {
			return d.fields, nil
		}
		line = line[end+1:]
	}
}

// end returns where the first field of line ends.
func (d *delimited) end(line []byte) int {
	if d.delimiter == ' ' {
		for i, c := range line {
			if c <= ' ' && isBlank(c) {
				return i
			}
		}
	} else if i := bytes.IndexByte(line, d.delimiter); i >= 0 {
		return i
	}
	return len(line)
}

// quoted reads a field in quotes, and returns where it ends, or -1 if it is not well formed.
func (d *delimited) quoted(line []byte) (field []byte, end int) {
	start, from := len(d.unquoted), 1
	for at := 1; at < len(line); at++ {
		switch {
		case line[at] != '"':
		case at+1 < len(line) && line[at+1] == '"':
			d.unquoted = append(d.unquoted, line[from:at+1]...)
			at, from = at+1, at+2
		default:
			end = at + 1 + d.end(line[at+1:])
			if len(bytes.Trim(line[at+1:end], " \t")) > 0 {
				continue // a quote that was not doubled
			}
			if from == 1 {
				return line[1:at], end
			}
			d.unquoted = append(d.unquoted, line[from:at]...)
			return d.unquoted[start:], end
		}
	}
	return nil, -1
}

// grouped splits at blanks, but keeps what is in [brackets] or "quotes" together, as web servers' logs need.
type grouped struct {
	// most is the number of fields after which the rest of the line is of no interest; 0 for all.
	most   int
	fields [][]byte
}

func (g *grouped) split(line []byte) ([][]byte, error) {
	g.fields = g.fields[:0]
	for len(line) > 0 && (g.most == 0 || len(g.fields) < g.most) {
		var from, end int
		switch line[0] {
		case ' ', '\t':
			line = line[1:]
			continue
		case '[':
			from, end = 1, bytes.IndexByte(line, ']')
		case '"':
			if from, end = 1, closingQuote(line); len(g.fields) > 0 && isLogDate(g.fields[len(g.fields)-1]) {
				end = requestEnd(line, end)
			}
		default:
			end = bytes.IndexByte(line, ' ')
			if quote := bytes.Index(line[:max(end, 0)], []byte(`="`)); quote >= 0 { // name="a value"
				end = quote + 2 + closingQuote(line[quote+1:])
			}
		}
		if end < 0 {
			end = len(line)
		}
		g.fields, line = append(g.fields, line[from:end]), line[min(end+1, len(line)):]
	}
	return g.fields, nil
}

// closingQuote finds the end of the string that opens line: a quote, not escaped, that a blank or nothing follows.
func closingQuote(line []byte) int {
	for at := 1; ; at++ {
		next := bytes.IndexByte(line[at:], '"')
		if next < 0 {
			return -1
		}
		at += next
		escapes := at - len(bytes.TrimRight(line[:at], `\`))
		if escapes%2 == 0 && (at+1 == len(line) || isBlank(line[at+1])) {
			return at
		}
	}
}

var quoteAndStatus = regexp.MustCompile(`" [1-5][0-9][0-9] `)

// requestEnd looks past a closing quote that no status follows, as old servers did not escape those in a request.
func requestEnd(line []byte, end int) int {
	if end < 0 || end+2 >= len(line) || scan.IsDigit(line[end+2]) || line[end+2] == '"' {
		return end
	}
	if later := quoteAndStatus.FindIndex(line[end:]); later != nil {
		return end + later[0]
	}
	return end
}
