package replay

import (
	"strings"

	"github.com/cachecost/cachecost/trace/units"
)

// StudySchema is the schema number of a [Study].
const StudySchema = 1

// Study is the result of one comparison on each of many traces. It holds no
// timings, so it is the same however and wherever the work was divided.
type Study struct {
	Schema int `json:"schema"`
	// Traces holds the traces that were replayed, and Failed the others, each in the order given.
	Traces []StudiedTrace `json:"traces"`
	Failed []FailedTrace  `json:"failed"`
	// Standings sum up Traces. They are ordered by size, then by cost and policy.
	Standings []Standing `json:"standings"`
}

// StudiedTrace is the comparison on one trace of a [Study].
type StudiedTrace struct {
	Name string `json:"name"`
	Comparison
}

// FailedTrace is a trace of a [Study] that has no result.
type FailedTrace struct {
	Name  string `json:"name"`
	Error string `json:"error"`
}

// String gives the name and the error, which may already start with it.
func (f FailedTrace) String() string {
	if strings.HasPrefix(f.Error, f.Name+":") {
		return f.Error
	}
	return f.Name + ": " + f.Error
}

// Standing says how one policy did on one cost at one size, across traces.
// Each trace counts once, whatever its length. A cost-aware policy is judged by
// its run for that cost, or if it has none, by each of its runs.
type Standing struct {
	Size         units.Size `json:"size"`
	Cost         Cost       `json:"cost"`
	Policy       string     `json:"policy"`
	OptimizedFor *Cost      `json:"optimized_for"`
	SeesFuture   bool       `json:"sees_future"`
	MeanCapacity bool       `json:"mean_capacity"`

	// Traces counts those on which the policy ran. On Better of them it cost less than LRU, and on Worse more.
	Traces int `json:"traces"`
	Better int `json:"better_than_lru"`
	Worse  int `json:"worse_than_lru"`
	// Wins counts the traces on which no policy cost less and some cost more, LRU
	// included. One that sees the future or has no hard capacity does not compete.
	Wins int `json:"wins"`
	// Unbounded counts the traces on which LRU cost nothing and the policy something. Change leaves them out.
	Unbounded int `json:"unbounded"`
	// Change is nil if that leaves no trace.
	Change *Change `json:"change"`
}

// Change sums up a cost's change against LRU over traces: -0.25 is a quarter less.
type Change struct {
	Mean       float64 `json:"mean"`
	Median     float64 `json:"median"`
	Best       float64 `json:"best"`
	Worst      float64 `json:"worst"`
	WorstTrace string  `json:"worst_trace"`
}
