package units

import (
	"regexp"
	"strings"

	"github.com/cachecost/cachecost/trace/usage"
)

// Rate is a speed in bytes per second.
type Rate int64

var (
	bitsPerSecond = regexp.MustCompile(`^(.*)(?:bit/s|bit|bps)$`)
	bitsOrBytes   = regexp.MustCompile(`[KMGT]b$`)
)

// ParseRate reads a size per second, such as 100MB/s, or bits as in 10Gbit/s.
func ParseRate(text string) (Rate, error) {
	size, perByte := strings.TrimSuffix(text, "/s"), Bytes(1)
	if parts := bitsPerSecond.FindStringSubmatch(text); parts != nil {
		size, perByte = parts[1]+"B", 8
	}
	if bitsOrBytes.MatchString(size) {
		return 0, usage.Errorf("%.40q could be bits or bytes: write MB/s or Mbit/s", text)
	}
	b, err := ParseBytes(size)
	return Rate(b / perByte), err
}

// String rounds the rate as [Bytes.String] does.
func (r Rate) String() string { return Bytes(r).String() + "/s" }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseRate].
func (r *Rate) UnmarshalText(text []byte) (err error) {
	*r, err = ParseRate(string(text))
	return err
}

// UnmarshalJSON takes a JSON number, or a string for [ParseRate].
func (r *Rate) UnmarshalJSON(text []byte) error {
	return r.UnmarshalText([]byte(strings.Trim(string(text), `"`)))
}
