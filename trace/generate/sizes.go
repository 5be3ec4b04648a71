package generate

import (
	"math"
	"strings"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// maxSize is the largest size that a float64 holds to the byte.
const maxSize units.Bytes = 1 << 53

// Sizes is a law of object sizes, independent of popularity. With the zero
// Sizes every object has size 1.
type Sizes struct {
	text     string
	quantile func(p float64) float64
}

// SizesByQuantile returns the law with the given quantile function, which is
// called with 0 < p < 1 and returns bytes. Its results are rounded, and kept
// between 1 byte and 8 PiB. description is what String returns.
func SizesByQuantile(description string, quantile func(p float64) float64) Sizes {
	return Sizes{text: description, quantile: quantile}
}

// ParseSizes reads one of
//
//	4KiB (or fixed:size=4KiB)
//	uniform:min=1kB:max=1MB
//	loguniform:min=1kB:max=1MB
//	lognormal:median=10kB:sigma=1.5
//	pareto:min=1kB:shape=1.5
//
// The values shown are the defaults. lognormal and pareto also take max, and
// are then conditioned on sizes up to it.
func ParseSizes(text string) (Sizes, error) {
	text = strings.TrimSpace(text)
	name, parts := splitLaw(text)
	if name != "" && len(parts) == 0 && strings.ContainsAny(name[:1], "0123456789.-") {
		name, parts = "fixed", []string{"size=" + text}
	}
	var s *settings
	var quantile func(float64) float64
	switch strings.ReplaceAll(name, "-", "") {
	case "fixed":
		s = parseSettings(parts, "size")
		size := s.bytes("size", 4*units.KiB)
		quantile = func(float64) float64 { return size }
	case "uniform":
		s = parseSettings(parts, "min", "max")
		lo, hi := sizeRange(s, units.MB)
		quantile = func(p float64) float64 { return min(hi, lo+math.Floor(p*(hi-lo+1))) }
	case "loguniform":
		s = parseSettings(parts, "min", "max")
		lo, hi := sizeRange(s, units.MB)
		width := math.Log(hi / lo)
		quantile = func(p float64) float64 { return min(hi, lo*math.Exp(p*width)) }
	case "lognormal":
		s = parseSettings(parts, "median", "sigma", "max")
		median, width, hi := s.bytes("median", 10*units.KB), math.Sqrt2*s.number("sigma", "1.5"), s.bytes("max", maxSize)
		if hi < median || width > 100 {
			s.fail(usage.Errorf("max must be at least the median, and sigma at most 70"))
		}
		kept := 1 + math.Erf(math.Log(hi/median)/width)
		quantile = func(p float64) float64 { return min(hi, median*math.Exp(width*math.Erfinv(p*kept-1))) }
	case "pareto":
		s = parseSettings(parts, "min", "shape", "max")
		lo, hi := sizeRange(s, maxSize)
		shape := s.number("shape", "1.5")
		kept := -math.Expm1(shape * math.Log(lo/hi))
		quantile = func(p float64) float64 { return min(hi, lo*math.Exp(-math.Log1p(-p*kept)/shape)) }
	default:
		return Sizes{}, usage.Unknown("size law", name, []string{"fixed", "uniform", "loguniform", "lognormal", "pareto"})
	}
	if s.err != nil {
		return Sizes{}, usage.Errorf("%s sizes: %w", name, s.err)
	}
	return SizesByQuantile(text, quantile), nil
}

func sizeRange(s *settings, largest units.Bytes) (lo, hi float64) {
	lo, hi = s.bytes("min", units.KB), s.bytes("max", largest)
	if lo > hi {
		s.fail(usage.Errorf("min (%.0f bytes) is above max (%.0f): give both, the smaller as min", lo, hi))
	}
	return lo, hi
}

func (s Sizes) at(p float64) units.Bytes {
	if s.quantile == nil {
		return 1
	}
	if size := s.quantile(p); size > 1 {
		return units.Bytes(min(math.Round(size), float64(maxSize)))
	}
	return 1
}

// String returns the text that the law was made from.
func (s Sizes) String() string {
	if s.quantile == nil {
		return "1"
	}
	return s.text
}

// MarshalText implements [encoding.TextMarshaler].
func (s Sizes) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseSizes].
func (s *Sizes) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSizes(string(text))
	return err
}
