package units

import (
	"encoding/json"
	"fmt"
	"math"
)

// Seconds is a time in a result or a stored file. In JSON it is a number, or
// the string "inf" for an endless timer.
type Seconds float64

// String rounds the time as [FormatSeconds] does.
func (s Seconds) String() string { return FormatSeconds(float64(s)) }

// MarshalJSON implements [json.Marshaler].
func (s Seconds) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(s), 1) {
		return []byte(`"inf"`), nil
	}
	return json.Marshal(float64(s))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Seconds) UnmarshalJSON(text []byte) error {
	if string(text) == `"inf"` {
		*s = Seconds(math.Inf(1))
		return nil
	}
	if err := json.Unmarshal(text, (*float64)(s)); err != nil {
		return fmt.Errorf(`%.40q is not a number of seconds or "inf": %w`, text, err)
	}
	return nil
}
