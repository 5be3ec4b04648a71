package tree

import (
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Schema is the schema number of a [Comparison].
const Schema = 1

// Comparison is a solver's prediction for a tree, and the replay of several
// policies in it. It holds no timings, so equal runs give equal comparisons.
type Comparison struct {
	Schema    int       `json:"schema"`
	Predicted Predicted `json:"predicted"`
	// Results all cover the same requests.
	Results  []Result         `json:"results"`
	Warnings []string         `json:"warnings"`
	LeftOut  []replay.LeftOut `json:"left_out"`

	Alpha float64 `json:"alpha"`
	// Caches lists each parent before its children. Every list by cache is in this order.
	Caches []Cache `json:"caches"`
	// Delays names the law of the delays.
	Delays string `json:"delays"`
	// Trace and Split are nil when the demand came from rates.
	Trace *trace.Summary `json:"trace"`
	Split *Rule          `json:"split"`
	// UnitSize is set when every object has size 1.
	UnitSize bool           `json:"unit_size"`
	Scoring  replay.Scoring `json:"scoring"`
}

// Cache describes a cache of the tree.
type Cache struct {
	Name string `json:"name"`
	// Parent is nil for the root.
	Parent *string `json:"parent"`
	// Capacity is as replayed: with a sample of the keys, it is scaled to match.
	Capacity units.Bytes   `json:"capacity"`
	Delay    units.Seconds `json:"delay_seconds"`
	// Policy is what the cache runs in every result; nil if it runs the result's own.
	Policy *string `json:"policy"`
}

// Predicted is what the model expects of the solver's timers, with no hard limit on any cache.
type Predicted struct {
	Outlook
	// Solver is nil if the training share gave no rates to solve for.
	Solver *string `json:"solver"`
	// States is the size of the exact chain behind the outlook. If it is nil, the
	// tree is too large for one, and the outlook is the solver's lower bound.
	States *int `json:"states"`
	// Unserved counts the streams whose object fits no cache on their path. They
	// always miss, and the utility leaves them out.
	Unserved int `json:"unserved_streams"`
	// Prices is the utility that one more byte would add at each cache; nil at one that stores nothing.
	Prices []*float64 `json:"prices"`
	// IgnoringDelay is the outlook of timers chosen as if fetches took no time.
	// It is nil without delays, and where the chain is too large.
	IgnoringDelay *Outlook `json:"ignoring_delay"`
	// Timers lists the most requested objects.
	Timers []Timers `json:"timers"`
}

// Outlook is a model's figures. All are nil if it has none.
type Outlook struct {
	Utility  *float64 `json:"utility"`
	HitRatio *float64 `json:"hit_ratio"`
	// Occupancy is the mean for each cache.
	Occupancy []float64 `json:"mean_occupancy"`
}

// Timers is one object's mean timer at each cache. With 0 it is not stored there.
type Timers struct {
	// Object is its key in a trace, or its place among the rates, from 1.
	Object  string          `json:"object"`
	Seconds []units.Seconds `json:"seconds"`
}

// Result is one policy in the tree.
type Result struct {
	// Policy is as it was typed. OptimizedFor is nil when no cache heeds costs.
	Policy       string       `json:"policy"`
	OptimizedFor *replay.Cost `json:"optimized_for"`
	// SeesFuture is set if some cache knew of requests before they came.
	SeesFuture bool `json:"sees_future"`
	// MeanCapacity is set if some cache had no hard limit.
	MeanCapacity bool `json:"mean_capacity"`
	Score
}
