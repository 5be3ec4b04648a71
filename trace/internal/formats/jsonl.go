package formats

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "jsonl", About: "a JSON object for each request, one to a line or in an array; members by their names or --columns",
		Detect: func(in format.Input) format.Match { return when(isJSON(in), format.Possible) },
		Open:   func(in format.Input) (format.Layout, error) { return openJSON(in, usual) },
	})
}

// isJSON reports whether the input starts with an object, or most lines are objects.
func isJSON(in format.Input) bool {
	start := bytes.TrimSpace(in.Head)
	opens := func(text []byte) bool {
		return len(text) > 1 && text[0] == '{' && bytes.IndexAny(bytes.TrimSpace(text[1:]), `"}`) == 0
	}
	lines := headLines(in)
	objects := slices.DeleteFunc(slices.Clone(lines), func(l line) bool { return !opens(l.text) })
	return in.Text && in.Settings.LogFormat == "" && (opens(start) || 2*len(objects) > len(lines))
}

// hasMember reports whether a JSON input names a member, in any letter case.
func hasMember(in format.Input, name string) bool {
	return isJSON(in) && bytes.Contains(bytes.ToLower(in.Head[:min(len(in.Head), 16<<10)]), []byte(strings.ToLower(`"`+name+`"`)))
}

// openJSON reads objects as the rows of a table, whose columns are the paths
// of the first objects' values, and the members that a row may have besides.
func openJSON(in format.Input, p preset, besides ...string) (format.Layout, error) {
	var paths [][]string
	var parser fastjson.Parser
	seen := map[string]bool{}
	for _, l := range headLines(in) {
		if object, err := parser.ParseBytes(bytes.TrimSuffix(l.text, []byte{','})); err == nil && object.Type() == fastjson.TypeObject {
			paths = appendPaths(paths, nil, object, seen)
		}
	}
	if len(paths) == 0 {
		return format.Layout{}, errors.New("none of its first lines is a whole JSON object with members, nested at most 300 deep: check --format")
	}
	for _, name := range besides {
		if seen[strings.ToLower(besides[0])] { // some pipelines write every name in lower case
			name = strings.ToLower(name)
		}
		if !seen[name] {
			paths = append(paths, []string{name})
		}
	}
	t := newTable(in, func() splitter { return &members{paths: paths} })
	for _, path := range paths {
		t.columns = append(t.columns, Column{Name: strings.Join(path, ".")})
	}
	return t.layout(p, nil)
}

// appendPaths adds the path of each value below v that has not been seen.
func appendPaths(paths [][]string, path []string, v *fastjson.Value, seen map[string]bool) [][]string {
	const mostPaths, mostElements = 1000, 8
	switch v.Type() {
	case fastjson.TypeObject:
		v.GetObject().Visit(func(name []byte, member *fastjson.Value) {
			paths = appendPaths(paths, append(path, string(name)), member, seen)
		})
	case fastjson.TypeArray:
		for i, element := range v.GetArray()[:min(len(v.GetArray()), mostElements)] {
			paths = appendPaths(paths, append(path, strconv.Itoa(i)), element, seen)
		}
	default:
		if name := strings.Join(path, "."); !seen[name] && len(paths) < mostPaths {
			paths, seen[name] = append(paths, slices.Clone(path)), true
		}
	}
	return paths
}

// members splits a JSON object into the values at some paths. A number keeps its text.
type members struct {
	paths  [][]string // nil where the value is not needed
	parser fastjson.Parser
	fields [][]byte
	text   []byte
}

func (s *members) narrow(m *Mapping) {
	s.paths = slices.Clone(s.paths)
	for i := range s.paths {
		if !m.Uses(i) {
			s.paths[i] = nil
		}
	}
}

var errNoObject = errors.New("the line is no whole JSON object, or is nested too deeply")

func (s *members) split(line []byte) ([][]byte, error) {
	object, err := s.parser.ParseBytes(bytes.TrimSuffix(line, []byte{','}))
	if err != nil || object.Type() != fastjson.TypeObject {
		return nil, errNoObject
	}
	s.fields, s.text = s.fields[:0], s.text[:0]
	for _, path := range s.paths {
		var field []byte
		if path != nil {
			field = s.textOf(object.Get(path...))
		}
		s.fields = append(s.fields, field)
	}
	return s.fields, nil
}

func (s *members) textOf(v *fastjson.Value) []byte {
	switch {
	case v == nil:
		return nil
	case v.Type() == fastjson.TypeNull:
		return []byte{}
	case v.Type() == fastjson.TypeString:
		if text := v.GetStringBytes(); text != nil {
			return text
		}
		return []byte{}
	}
	from := len(s.text)
	s.text = v.MarshalTo(s.text)
	return s.text[from:]
}
