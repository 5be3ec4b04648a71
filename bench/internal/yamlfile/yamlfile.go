// Package yamlfile reads the YAML files that users write. It limits their size
// and what aliases expand to, refuses unknown and repeated keys, and puts the
// file and line in every error.
//
// A document is read into a struct whose fields have `yaml:"key"` tags; embedded
// and `yaml:",inline"` structs lend their keys. A field may be a string, bool, integer or float, a
// time.Duration (as [units.ParseDuration] reads it), an [encoding.TextUnmarshaler],
// a struct, or a pointer, slice or string-keyed map of these. One value may stand
// for a list of one. A field whose key is absent keeps its value, and a field of
// type [Place] is told where its struct was written. A struct or map that also
// reads text may be written either way.
//
// The key "schema" is read first, so that a caller can tell a newer file from a wrong one.
package yamlfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// DefaultLimit is the largest file read when the limit given is 0.
const DefaultLimit = 16 * units.MiB

// Place is where a mapping was written.
type Place struct {
	File string
	Line int
	keys map[string]int
}

// Has reports whether the mapping has the key.
func (p Place) Has(key string) bool { return p.keys[key] > 0 }

// LineOf returns the line of a key, or of the mapping if the key is absent.
func (p Place) LineOf(key string) int { return cmp.Or(p.keys[key], p.Line) }

// Errorf returns an error at the line of a key. It is never a usage error, as
// the fault lies in a file. The zero Place adds no prefix.
func (p Place) Errorf(key, format string, args ...any) error {
	return errors.New(p.Prefix(key) + trace.Printable(fmt.Sprintf(format, args...)))
}

// Prefix returns "file:line: " for a key, or nothing for the zero Place.
func (p Place) Prefix(key string) string {
	if p.File == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", trace.Printable(p.File), p.LineOf(key))
}

// Read decodes the file at path into a struct.
func Read[T any](path string, limit units.Bytes, into *T) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it was only read
	limit = min(cmp.Or(limit, DefaultLimit), units.MaxBytes-1)
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return err
	}
	return Parse(path, data, limit, into)
}

// Parse is [Read] for a file already in memory.
func Parse[T any](name string, data []byte, limit units.Bytes, into *T) error {
	limit = cmp.Or(limit, DefaultLimit)
	d := &decoder{file: name, limit: limit, sizes: map[*yaml.Node]units.Bytes{}}
	if units.Bytes(len(data)) > limit {
		line := 1 + bytes.Count(data[:max(limit, 0)], []byte("\n"))
		return d.errorf(line, "the file passes %s here: check that it is the YAML file, or raise --max-yaml", limit)
	}
	var document, second yaml.Node
	documents := yaml.NewDecoder(bytes.NewReader(data))
	if err := documents.Decode(&document); errors.Is(err, io.EOF) {
		return d.errorf(1, "the file is empty: write key: value lines in it")
	} else if err != nil {
		return d.syntaxError(data, err)
	}
	if err := documents.Decode(&second); err == nil {
		return d.errorf(second.Line, "a second document starts here: keep one to a file")
	} else if !errors.Is(err, io.EOF) {
		return d.syntaxError(data, err)
	}
	if _, err := d.measure(&document); err != nil {
		return err
	}
	return d.decode(document.Content[0], "the file", reflect.ValueOf(into).Elem())
}

type decoder struct {
	file           string
	limit, aliased units.Bytes
	sizes          map[*yaml.Node]units.Bytes // of the anchored nodes that have ended
}

func (d *decoder) errorf(line int, format string, args ...any) error {
	return Place{File: d.file, Line: line}.Errorf("", format, args...)
}

var (
	syntaxMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

func (d *decoder) syntaxError(data []byte, err error) error {
	parts := syntaxMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1]) // 0 where the parser gave none
	if anchor := unknownAnchor.FindStringSubmatch(parts[2]); anchor != nil {
		before, _, _ := bytes.Cut(data, []byte("*"+anchor[1]))
		return d.errorf(1+bytes.Count(before, []byte("\n")), "*%.40s names no anchor: define it above with &%.40[1]s, or quote the text", anchor[1])
	}
	return d.errorf(max(line, 1), "not valid YAML (%.200s): check the indentation, brackets and quotes from here on", parts[2])
}

// measure returns about how long n would be with its aliases written out.
func (d *decoder) measure(n *yaml.Node) (units.Bytes, error) {
	if n.Kind == yaml.AliasNode {
		size, ended := d.sizes[n.Alias]
		if !ended {
			return 0, d.errorf(n.Line, "the alias *%.40s is inside its own anchor: write the value out", n.Value)
		}
		if d.aliased += size; d.aliased > d.limit {
			return 0, d.errorf(n.Line, "the aliases up to here expand to more than %s: use fewer, or raise --max-yaml", d.limit)
		}
		return size, nil
	}
	size := units.Bytes(len(n.Value) + 1)
	for _, child := range n.Content {
		more, err := d.measure(child)
		if err != nil {
			return 0, err
		}
		size += more
	}
	if n.Anchor != "" {
		d.sizes[n] = size
	}
	return size, nil
}
