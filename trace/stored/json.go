package stored

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
)

// CheckSchema returns an error unless a release that writes schema newest can
// read a file of the given kind, such as "model", with schema found.
func CheckSchema(name, kind string, found, newest int) error {
	switch {
	case found < 1:
		return fmt.Errorf("%s is not a cachecost %s: it has no schema number", name, kind)
	case found > newest:
		return fmt.Errorf("%s is a %s of schema %d, and this cachecost reads up to schema %d: upgrade cachecost", name, kind, found, newest)
	}
	return nil
}

// ReadJSON reads a file for [DecodeJSON]. It stops soon after the first object, or
// the first sign that there is none, so a trace given by mistake is never read whole.
func ReadJSON(path string) ([]byte, error) {
	const enough = 64 << 10
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	var data bytes.Buffer
	in := bufio.NewReaderSize(io.TeeReader(file, &data), enough)
	start, _ := in.Peek(enough) // a failure shows again below
	if start = bytes.TrimLeft(start, "\ufeff \t\r\n"); bytes.HasPrefix(start, []byte{'{'}) {
		_, _ = in.Discard(in.Buffered() - len(start))
		_ = json.NewDecoder(in).Decode(&struct{}{}) // DecodeJSON says what is wrong, and where
	}
	if _, err := in.Discard(enough); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return data.Bytes(), nil
}

// DecodeJSON reads a JSON document whose "schema" member is at most newest.
// Errors carry the file's name and, where it is known, the line.
func DecodeJSON[T any](name, kind string, data []byte, newest int) (*T, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var head struct {
		Schema int `json:"schema"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, jsonError(name, kind, data, err)
	}
	if err := CheckSchema(name, kind, head.Schema, newest); err != nil {
		return nil, err
	}
	document := new(T)
	if err := json.Unmarshal(data, document); err != nil {
		return nil, jsonError(name, kind, data, err)
	}
	return document, nil
}

// EncodeJSON writes document as indented JSON, or nothing if it cannot be encoded.
func EncodeJSON[T any](w io.Writer, document T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

func jsonError(name, kind string, data []byte, err error) error {
	offset := int64(-1)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	} else if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset = mistyped.Offset
	}
	if offset >= 0 && offset <= int64(len(data)) {
		name = fmt.Sprintf("%s:%d", name, 1+bytes.Count(data[:offset], []byte("\n")))
	}
	// Not wrapped: a bad value in a file is a failure of the input, not of usage.
	return fmt.Errorf("%s: not a valid cachecost %s (%s): mend it or save it again", name, kind, err.Error())
}
