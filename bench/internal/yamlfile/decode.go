package yamlfile

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// decode sets v from n. what names the value in errors.
func (d *decoder) decode(n *yaml.Node, what string, v reflect.Value) error {
	n = resolved(n)
	_, isText := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := v.Kind(); {
	case n.Kind == yaml.ScalarNode && n.Tag == "!!null":
		return d.errorf(n.Line, "%s has no value: give one, or remove it", what)
	case kind == reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		return d.decode(n, what, v.Elem())
	case isText && (n.Kind != yaml.MappingNode || kind != reflect.Map && len(keysOf(v)) == 0):
	case kind == reflect.Slice:
		return d.list(n, what, v)
	case kind == reflect.Struct:
		return d.fields(n, what, v)
	case kind == reflect.Map:
		return d.dictionary(n, what, v)
	}
	if n.Kind != yaml.ScalarNode {
		return d.errorf(n.Line, "%s takes one value: remove the list or mapping", what)
	}
	if err := setScalar(n.Value, v); err != nil {
		return d.errorf(n.Line, "%s: %v", what, err)
	}
	return nil
}

func setScalar(text string, v reflect.Value) (err error) {
	switch target := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		*target, err = units.ParseDuration(text)
		return err
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
	case v.Kind() == reflect.Bool:
		value, known := map[string]bool{"true": true, "yes": true, "false": false, "no": false}[strings.ToLower(text)]
		if !known {
			return fmt.Errorf("%.40q is neither true nor false: write one of them", text)
		}
		v.SetBool(value)
	case v.CanFloat():
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return fmt.Errorf("%.40q is not a finite number: write one such as 0.5", text)
		}
		v.SetFloat(x)
	case v.CanInt():
		n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, v.Type().Bits())
		if err != nil {
			return fmt.Errorf("%.40q is not a whole number in range: write one such as 1000", text)
		}
		v.SetInt(n)
	case v.CanUint():
		n, err := strconv.ParseUint(strings.ReplaceAll(text, "_", ""), 10, v.Type().Bits())
		if err != nil {
			return fmt.Errorf("%.40q is not a whole number of 0 or more in range: write one such as 1000", text)
		}
		v.SetUint(n)
	default:
		return errors.New("cannot be set from a file: remove it")
	}
	return nil
}

func (d *decoder) list(n *yaml.Node, what string, v reflect.Value) error {
	items := n.Content
	if n.Kind != yaml.SequenceNode {
		items = []*yaml.Node{n}
	}
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	what = "an entry of " + what
	for i, item := range items {
		if err := d.decode(item, what, v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

type pair struct{ key, value *yaml.Node }

// pairs returns a mapping's own keys, then those that it merges in with <<.
func (d *decoder) pairs(n *yaml.Node, what string) ([]pair, error) {
	if n = resolved(n); n.Kind != yaml.MappingNode {
		return nil, d.errorf(n.Line, "%s must be a mapping: write key: value, with a space after the colon", what)
	}
	var pairs []pair
	var merged []*yaml.Node
	lines := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		key, value := resolved(n.Content[i]), n.Content[i+1]
		switch {
		case key.Kind != yaml.ScalarNode:
			return nil, d.errorf(key.Line, "a key is a list or a mapping: write a plain word")
		case lines[key.Value] > 0:
			return nil, d.errorf(key.Line, "%.40q is already set on line %d: keep one", key.Value, lines[key.Value])
		case key.Tag != "!!merge":
			pairs = append(pairs, pair{key, value})
		case value.Kind == yaml.SequenceNode:
			merged = value.Content
		default:
			merged = []*yaml.Node{value}
		}
		lines[key.Value] = key.Line
	}
	for _, source := range merged {
		more, err := d.pairs(source, "what << merges")
		if err != nil {
			return nil, err
		}
		for _, p := range more {
			if lines[p.key.Value] == 0 {
				pairs, lines[p.key.Value] = append(pairs, p), p.key.Line
			}
		}
	}
	return pairs, nil
}

func (d *decoder) fields(n *yaml.Node, what string, v reflect.Value) error {
	pairs, err := d.pairs(n, what)
	if err != nil {
		return err
	}
	place := Place{File: d.file, Line: n.Line, keys: map[string]int{}}
	var known []string
	byKey := map[string]reflect.Value{}
	for _, key := range keysOf(v) {
		known, byKey[key.Name] = append(known, key.Name), key.Field
	}
	for _, field := range reflect.VisibleFields(v.Type()) {
		if field.Type == reflect.TypeFor[Place]() && field.IsExported() {
			v.FieldByIndex(field.Index).Set(reflect.ValueOf(place))
		}
	}
	if at := slices.IndexFunc(pairs, func(p pair) bool { return p.key.Value == "schema" }); at > 0 {
		pairs = slices.Concat(pairs[at:at+1], pairs[:at], pairs[at+1:])
	}
	for _, p := range pairs {
		field, ok := byKey[p.key.Value]
		if !ok {
			return d.errorf(p.key.Line, "%v", usage.Unknown("key", p.key.Value, known))
		}
		place.keys[p.key.Value] = p.key.Line
		if err := d.decode(p.value, p.key.Value, field); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) dictionary(n *yaml.Node, what string, v reflect.Value) error {
	pairs, err := d.pairs(n, what)
	if err != nil {
		return err
	}
	v.Set(reflect.MakeMap(v.Type()))
	for _, p := range pairs {
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		if err := d.decode(p.key, "a key of "+what, key); err != nil {
			return err
		}
		if err := d.decode(p.value, fmt.Sprintf("%.40s", p.key.Value), value); err != nil {
			return err
		}
		v.SetMapIndex(key, value)
	}
	return nil
}
