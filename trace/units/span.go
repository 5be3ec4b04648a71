package units

import (
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/usage"
)

// Span is a stretch of a trace, such as the warm-up. At most one field is set;
// the zero Span is empty.
type Span struct {
	Share    Share         // of the trace's requests
	Duration time.Duration // on the trace's clock
	Requests int64
}

// ParseSpan reads a share of the requests (10%, or all), a duration (1h) or a
// number of requests (100000).
func ParseSpan(text string) (Span, error) {
	number, unit := splitNumber(text)
	switch {
	case strings.EqualFold(text, "all"):
		return Span{Share: Whole}, nil
	case number == nil:
	case unit == "%":
		if share, err := ParseShare(text); err == nil && share <= Whole {
			return Span{Share: share}, nil
		}
	case unit == "":
		if n, ok := scaled(number, 1); ok && number.IsInt() {
			return Span{Requests: n}, nil
		}
	default:
		if d, err := ParseDuration(text); err == nil {
			return Span{Duration: d}, nil
		}
	}
	return Span{}, usage.Errorf("%.40q is not a part of a trace: write a share up to 100%% (10%%), a duration (1h) or a number of requests (100000)", text)
}

// IsZero reports whether the span is empty.
func (s Span) IsZero() bool { return s == Span{} }

// Resolve turns a share into a number of requests, out of the trace's total.
func (s Span) Resolve(requests int64) Span {
	if s.Share != 0 {
		return Span{Requests: s.Share.Of(requests)}
	}
	return s
}

// String writes the span as [ParseSpan] reads it.
func (s Span) String() string {
	switch {
	case s.Share != 0:
		return s.Share.String()
	case s.Duration != 0:
		return s.Duration.String()
	}
	return strconv.FormatInt(s.Requests, 10)
}

// MarshalText implements [encoding.TextMarshaler].
func (s Span) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseSpan].
func (s *Span) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSpan(string(text))
	return err
}
