package advice

import "github.com/cachecost/cachecost/trace/units"

// Question says what advice to give. The zero value asks for the lowest bill at [ExamplePrices].
type Question struct {
	// Prices is [ExamplePrices] if nil.
	Prices *Prices
	// Targets must all be met by the set-up that is chosen.
	Targets []Target
	// Current is today's set-up: a policy and a size, as in "lru,100GiB", or "ttl:t=1h,elastic".
	Current string
	// Policies are the custom policies to try: [DefaultPolicies] if empty.
	// The word "all" stands for every one that does not see the future.
	Policies []string
	// Sizes, if given, are the only ones to choose from. Each is written as
	// [units.ParseSize] reads it. At unit size a bare number counts objects.
	Sizes []string
	// RequestRate, in requests a second before any sampling or cutting into blocks,
	// replaces the pace of the trace. A trace without timestamps needs it.
	RequestRate float64
	// ObjectSize replaces the size of every object. A trace without sizes needs it.
	ObjectSize units.Bytes
	// Windows is how many equal parts the scored time is cut into: [DefaultWindows] if 0. A small trace gets fewer.
	Windows int
}

// DefaultWindows is the number of windows when a question gives none.
const DefaultWindows = 10

// DefaultPolicies returns the custom policies that are tried when a question names none.
func DefaultPolicies() []string {
	return []string{"sieve", "s3fifo", "wtinylfu", "gdsf", "gds", "hazard"}
}
