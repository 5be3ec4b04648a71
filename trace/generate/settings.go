package generate

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// settings are the key=value parts of a law's text. Getters keep the first error.
type settings struct {
	values map[string]string
	err    error
}

// splitLaw cuts name:key=value:key=value into the name and the rest.
func splitLaw(text string) (name string, parts []string) {
	parts = strings.Split(text, ":")
	return strings.ToLower(strings.TrimSpace(parts[0])), parts[1:]
}

func parseSettings(parts []string, known ...string) *settings {
	s := &settings{values: map[string]string{}}
	for _, part := range parts {
		key, value, _ := strings.Cut(part, "=")
		key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
		switch {
		case len(known) == 0:
			s.fail(usage.Errorf("this law takes no parameter: drop %.40q", part))
		case value == "":
			s.fail(usage.Errorf("%.40q is not a parameter with a value: write key=value", part))
		case !slices.Contains(known, key):
			s.fail(usage.Unknown("parameter", key, known))
		case s.has(key):
			s.fail(usage.Errorf("%s is given twice: keep one", key))
		}
		s.values[key] = value
	}
	return s
}

func (s *settings) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *settings) has(key string) bool { return s.values[key] != "" }

// numbers reads positive numbers with slashes between them.
func (s *settings) numbers(key, fallback string) []float64 {
	text := fallback
	if s.has(key) {
		text = s.values[key]
	}
	if text == "" {
		s.fail(usage.Errorf("%s is missing: add :%s=...", key, key))
	}
	var numbers []float64
	for part := range strings.SplitSeq(text, "/") {
		x, err := strconv.ParseFloat(part, 64)
		if err != nil || !positive(x) {
			s.fail(usage.Errorf("bad value %.40q for %s: write a number above 0", text, key))
		}
		numbers = append(numbers, x)
	}
	return numbers
}

func (s *settings) number(key, fallback string) float64 {
	numbers := s.numbers(key, fallback)
	if len(numbers) > 1 {
		s.fail(usage.Errorf("bad value %.40q for %s: write one decimal number", s.values[key], key))
	}
	return numbers[0]
}

func (s *settings) bytes(key string, fallback units.Bytes) float64 {
	if !s.has(key) {
		return float64(fallback)
	}
	size, err := units.ParseBytes(s.values[key])
	if err != nil {
		s.fail(usage.Errorf("bad value for %s: %w", key, err))
	} else if size < 1 || size > maxSize {
		s.fail(usage.Errorf("bad value %.40q for %s: write a size from 1 byte to 8PiB", s.values[key], key))
	}
	return float64(size)
}

func positive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }

func formatNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
