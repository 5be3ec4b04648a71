package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
)

var (
	jsonArray  = regexp.MustCompile(`^\s*\[\s*\{\s*["}]`)
	jsonSpread = regexp.MustCompile(`^\s*\{\s*\n\s*"`)
)

// unfoldJSON puts each object of a JSON document on a line of its own.
func (s *Stream) unfoldJSON() {
	start := s.unread[:min(len(s.unread), 4096)]
	switch {
	case jsonArray.Match(start):
		s.push("JSON array", &jsonLines{in: s.detach()})
	case jsonSpread.Match(start), objectsShareLine(s.unread):
		s.push("JSON sequence", &jsonLines{in: s.detach()})
	default:
		return
	}
	s.peek(headSize)
}

// objectsShareLine reports whether the first line holds an object and then more, as Amazon's Firehose writes them.
func objectsShareLine(head []byte) bool {
	line, _, _ := bytes.Cut(head, []byte{'\n'})
	if !bytes.HasPrefix(line, []byte(`{"`)) {
		return false
	}
	var j jsonLines
	_ = j.convert(line) // what comes before a fault is enough
	_, rest, _ := bytes.Cut(j.out, []byte{'\n'})
	return len(rest) > 0
}

// jsonLines turns arrays and sequences of objects into lines. It only follows
// strings and brackets, so its memory does not depend on the input. An object
// keeps the number of the line on which it began, if it shares that with no other.
type jsonLines struct {
	in       io.Reader
	raw, out []byte
	given    int
	err      error

	depth, linesIn, linesOut   int64
	inArray, inString, escaped bool
}

func (j *jsonLines) Read(p []byte) (int, error) {
	for j.given == len(j.out) {
		if j.err != nil {
			return 0, j.err
		}
		if j.raw == nil {
			j.raw = make([]byte, 64<<10)
		}
		var n int
		n, j.err = j.in.Read(j.raw)
		j.out, j.given = j.out[:0], 0
		if err := j.convert(j.raw[:n]); err != nil {
			j.err = err
		} else if errors.Is(j.err, io.EOF) && (j.inArray || j.depth > 0) {
			j.err = io.ErrUnexpectedEOF
		}
	}
	n := copy(p, j.out[j.given:])
	j.given += n
	return n, nil
}

func (j *jsonLines) convert(data []byte) error {
	for _, c := range data {
		switch {
		case j.inString && c == '\n':
			return fmt.Errorf("a string does not end on line %d", j.linesIn+1)
		case j.inString:
			j.inString, j.escaped = c != '"' || j.escaped, c == '\\' && !j.escaped
			j.out = append(j.out, c)
		case j.depth > 0:
			j.within(c)
		case !j.between(c):
			return fmt.Errorf("line %d has %q between two objects", j.linesIn+1, c)
		}
	}
	return nil
}

func (j *jsonLines) within(c byte) {
	switch c {
	case '\n':
		j.linesIn, c = j.linesIn+1, ' '
	case '"':
		j.inString = true
	case '{', '[':
		j.depth++
	case '}', ']':
		j.depth--
	}
	if j.out = append(j.out, c); j.depth == 0 {
		j.out, j.linesOut = append(j.out, '\n'), j.linesOut+1
	}
}

// between reports whether c may stand outside the objects.
func (j *jsonLines) between(c byte) bool {
	switch c {
	case '\n':
		for j.linesIn++; j.linesOut < j.linesIn; j.linesOut++ {
			j.out = append(j.out, '\n')
		}
	case '{':
		j.depth, j.out = 1, append(j.out, c)
	case '[', ']':
		j.inArray = !j.inArray
		return j.inArray == (c == '[')
	case ' ', '\t', '\r', ',', BOM[0], BOM[1], BOM[2]:
	default:
		return false
	}
	return true
}
