package trace

import "github.com/cachecost/cachecost/trace/units"

// Summary says how a trace was read and what it held. It is the "trace" member
// of every JSON result. Counts cover the replayed requests unless they say otherwise.
type Summary struct {
	Format   string      `json:"format"`
	Requests int64       `json:"requests"`
	Objects  int64       `json:"objects"`
	Bytes    units.Bytes `json:"bytes"`
	// Footprint sums each object's first size.
	Footprint units.Bytes `json:"footprint"`
	// Duration is the latest time minus the earliest; nil without timestamps.
	Duration *units.Seconds `json:"duration_seconds"`

	// Writes and Deletes count such rows, replayed or not.
	Writes  int64 `json:"writes"`
	Deletes int64 `json:"deletes"`
	// Skipped counts well-formed rows that ask nothing of a cache.
	Skipped   int64 `json:"skipped"`
	Malformed int64 `json:"malformed"`
	// Resized counts the objects seen with more than one size.
	Resized int64 `json:"resized"`
	// OutOfOrder counts the requests with an earlier time than the one before.
	OutOfOrder int64 `json:"out_of_order"`

	// Files names the inputs, in the order in which they were read.
	Files []string `json:"files"`
	// UnitSize is set when every object has size 1, so that sizes count objects.
	UnitSize bool `json:"unit_size"`
	// Sample is the share of keys that was kept; nil when all were.
	Sample *units.Share `json:"sample"`
	// WholeRequests counts the requests of the log that the replayed ones stand for, before
	// they were cut into blocks or sampled. It is 0 if they were neither, and is not stored.
	WholeRequests int64 `json:"-"`
	// Logged is what the log's own cache did; nil when the log does not say.
	Logged *Logged `json:"logged"`
	// Notes say how the trace was read: columns, time unit, rules applied.
	Notes []string `json:"notes"`
	// Warnings name what may make results wrong. Results carry them in their own list.
	Warnings []string `json:"-"`
}

// Logged counts the requests for which a log recorded a hit or a miss.
type Logged struct {
	Requests    int64       `json:"requests"`
	Misses      int64       `json:"misses"`
	Bytes       units.Bytes `json:"bytes"`
	MissedBytes units.Bytes `json:"missed_bytes"`
}

// Timed reports whether the trace has timestamps. If not, a second of its clock is one request.
func (s Summary) Timed() bool { return s.Duration != nil }
