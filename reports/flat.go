package reports

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
)

// flatTable lists every value of a document's JSON form under its path, such as
// trace.requests or top.1.key. A null is an empty cell.
func flatTable[T any](document T) (Table, error) {
	t := Table{Columns: []Column{{Name: "name"}, {Name: "value"}}}
	data, err := json.Marshal(document)
	if err != nil {
		return t, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err = t.addValues(decoder, "")
	return t, err
}

// addValues reads one JSON value. Each step of path starts with a dot.
func (t *Table) addValues(decoder *json.Decoder, path string) error {
	token, err := decoder.Token()
	if err != nil {
		return err
	}
	opening, nested := token.(json.Delim)
	if !nested {
		if token == nil {
			token = ""
		}
		t.Rows = append(t.Rows, []string{path[min(1, len(path)):], fmt.Sprint(token)})
		return nil
	}
	for i := 1; decoder.More(); i++ {
		var step json.Token = strconv.Itoa(i)
		if opening == '{' {
			if step, err = decoder.Token(); err != nil {
				return err
			}
		}
		if err := t.addValues(decoder, fmt.Sprint(path, ".", step)); err != nil {
			return err
		}
	}
	_, err = decoder.Token()
	return err
}
