package yamlfile

import (
	"reflect"
	"slices"
	"strings"
)

// Key is a field of a struct, under the name that a file gives it.
type Key struct {
	Name  string
	Field reflect.Value
}

// Keys returns the keys of a struct, in order. Their fields can be set.
func Keys[T any](of *T) []Key { return keysOf(reflect.ValueOf(of).Elem()) }

// keysOf lists v's keys, with those that it is lent. Of two with one name the first counts.
func keysOf(v reflect.Value) (keys []Key) {
	if v.Kind() != reflect.Struct {
		return nil
	}
	for i := range v.NumField() {
		field := v.Type().Field(i)
		var found []Key
		if name, option, _ := strings.Cut(field.Tag.Get("yaml"), ","); name != "" && name != "-" {
			found = []Key{{name, v.Field(i)}}
		} else if name == "" && (field.Anonymous || option == "inline") {
			found = keysOf(v.Field(i))
		}
		for _, key := range found {
			if !slices.ContainsFunc(keys, func(k Key) bool { return k.Name == key.Name }) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}
