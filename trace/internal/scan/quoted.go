package scan

import "bytes"

// Span is a row of a table that runs over several lines, with its line end.
type Span struct{ From, To int }

// Spans appends the rows of text in which a quoted field holds a line break, as
// RFC 4180 allows. text is whole lines. Such a row must be well formed and at most
// limit bytes long, so that a stray quote costs its own line and no other.
//
// If more text is to come, settled is where the first row starts that it could complete. Else it is len(text).
func Spans(spans []Span, text []byte, delimiter byte, limit int, more bool) (_ []Span, settled int) {
	for at := 0; ; {
		quote := bytes.IndexByte(text[at:], '"')
		if quote < 0 {
			return spans, len(text)
		}
		from := at + bytes.LastIndexByte(text[at:at+quote], '\n') + 1
		at += quote + bytes.IndexByte(text[at+quote:], '\n') + 1
		if bytes.Count(text[from:at], []byte{'"'})%2 == 0 || text[from] == '#' {
			continue
		}
		end, whole := rowEnd(text[from:], delimiter)
		switch end += from; {
		case whole && end > at && end-from-1 <= limit:
			spans, at = append(spans, Span{from, end}), end
		case whole:
			at = end
		case end == len(text) && more && end-from <= limit:
			return spans, from
		case end == len(text):
			return spans, end
		default: // the line that went wrong may start a row of its own
			at = max(at, bytes.LastIndexByte(text[:end], '\n')+1)
		}
	}
}

// rowEnd returns the end of the first row of text if it is whole, and else where it goes wrong or text ends.
func rowEnd(text []byte, delimiter byte) (at int, whole bool) {
	skipBlanks := func() {
		for text[at] != delimiter && (text[at] == ' ' || text[at] == '\t' || text[at] == '\r') {
			at++
		}
	}
	for ; ; at++ {
		if skipBlanks(); text[at] != '"' {
			for text[at] != delimiter && text[at] != '\n' {
				at++
			}
		}
		for text[at] == '"' { // a doubled quote ends one run and starts the next
			closing := bytes.IndexByte(text[at+1:], '"')
			if closing < 0 {
				return len(text), false
			}
			at += closing + 2
		}
		if skipBlanks(); text[at] == '\n' {
			return at + 1, true
		} else if text[at] != delimiter {
			return at, false
		}
	}
}
