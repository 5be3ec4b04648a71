package units

import (
	"strconv"
	"strings"
)

// Size is the size of a cache: so many bytes, or a share of a trace's footprint.
type Size struct {
	bytes Bytes
	share Share
}

// Exactly is a size that does not depend on the trace.
func Exactly(b Bytes) Size { return Size{bytes: b} }

// OfFootprint is a size given as a share of the trace's footprint.
func OfFootprint(s Share) Size { return Size{share: s} }

// ParseSize reads what [ParseBytes] or [ParseShare] reads.
func ParseSize(text string) (Size, error) {
	if strings.Contains(text, "%") {
		share, err := ParseShare(text)
		return OfFootprint(share), err
	}
	b, err := ParseBytes(text)
	return Exactly(b), err
}

// IsShare reports whether the size depends on the footprint.
func (s Size) IsShare() bool { return s.share != 0 }

// Bytes returns the size for a trace with the given footprint, rounded down.
func (s Size) Bytes(footprint Bytes) Bytes {
	if s.IsShare() {
		return Bytes(s.share.Of(int64(footprint)))
	}
	return s.bytes
}

// String writes the size exactly, as [ParseSize] reads it.
func (s Size) String() string {
	if s.IsShare() {
		return s.share.String()
	}
	return strconv.FormatInt(int64(s.bytes), 10)
}

// MarshalText implements [encoding.TextMarshaler].
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseSize].
func (s *Size) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSize(string(text))
	return err
}
