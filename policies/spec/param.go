package spec

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Param is a setting of a policy, written name:key=value.
type Param struct {
	Name string
	// Default is the value as a user would write it. If empty, the policy
	// chooses one itself: see [Args.Has].
	Default string
	Doc     string
	// Check refuses a bad value: [Number], [Integer], [Duration], [Size] or [OneOf].
	Check func(value string) error
}

// Number accepts a finite number from lo to hi, for [Args.Float].
func Number(lo, hi float64) func(string) error {
	return func(value string) error {
		if x, err := strconv.ParseFloat(value, 64); err == nil && x >= lo && x <= hi && !math.IsInf(x, 0) {
			return nil
		}
		if math.IsInf(hi, 1) {
			return fmt.Errorf("write a number of %g or more", lo)
		}
		return fmt.Errorf("write a number from %g to %g", lo, hi)
	}
}

// Integer accepts a whole number from lo to hi, for [Args.Int].
func Integer(lo, hi int) func(string) error {
	return func(value string) error {
		if n, err := strconv.Atoi(value); err != nil || n < lo || n > hi {
			return fmt.Errorf("write a whole number from %d to %d", lo, hi)
		}
		return nil
	}
}

// Duration accepts what [units.ParseDuration] reads, for [Args.Duration].
func Duration(value string) error {
	_, err := units.ParseDuration(value)
	return err
}

// Size accepts what [units.ParseBytes] reads, for [Args.Bytes].
func Size(value string) error {
	_, err := units.ParseBytes(value)
	return err
}

// OneOf accepts any of the words, for [Args.Text].
func OneOf(words ...string) func(string) error {
	return func(value string) error {
		if !slices.Contains(words, value) {
			return fmt.Errorf("write one of %s", strings.Join(words, ", "))
		}
		return nil
	}
}

// Args holds a policy's checked parameters, defaults included. A getter
// returns the zero value for a parameter that is absent or of another kind.
type Args struct{ values map[string]string }

// ParseArgs checks settings of the form key=value against params.
func ParseArgs(params []Param, settings []string) (Args, error) {
	values := map[string]string{}
	names := make([]string, len(params))
	for i, p := range params {
		names[i] = p.Name
	}
	for _, setting := range settings {
		key, value, ok := strings.Cut(setting, "=")
		key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
		at := slices.Index(names, key)
		switch {
		case !ok || value == "":
			return Args{}, usage.Errorf("%.40q is not a parameter with a value: write key=value", setting)
		case at < 0:
			return Args{}, usage.Unknown("parameter", key, names)
		case values[key] != "":
			return Args{}, usage.Errorf("%s is given twice: keep one", key)
		}
		if check := params[at].Check; check != nil {
			if err := check(value); err != nil {
				return Args{}, usage.Errorf("bad value %.40q for %s: %w", value, key, err)
			}
		}
		values[key] = value
	}
	for _, p := range params {
		if values[p.Name] == "" {
			values[p.Name] = p.Default
		}
	}
	return Args{values}, nil
}

// Has reports whether the parameter was given or has a default.
func (a Args) Has(name string) bool { return a.values[name] != "" }

// Text returns a parameter as it was written.
func (a Args) Text(name string) string { return a.values[name] }

// Float returns a [Number].
func (a Args) Float(name string) float64 { return checked(strconv.ParseFloat(a.values[name], 64)) }

// Int returns an [Integer].
func (a Args) Int(name string) int { return checked(strconv.Atoi(a.values[name])) }

// Duration returns a [Duration].
func (a Args) Duration(name string) time.Duration {
	return checked(units.ParseDuration(a.values[name]))
}

// Bytes returns a [Size].
func (a Args) Bytes(name string) units.Bytes { return checked(units.ParseBytes(a.values[name])) }

// checked drops the error of a second parse, as ParseArgs has reported the first.
func checked[T any](value T, _ error) T { return value }
