// Package advice holds prices, and the result of searching for the cache that
// costs least at those prices. The search itself is bench.Advise.
package advice

import (
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Schema is the schema number of an [Advice].
const Schema = 1

// Advice gives the best set-up of each kind. Each was chosen on the first part
// of a trace and scored on the rest. Sizes and bills are those of the whole
// traffic, even where the trace was sampled.
type Advice struct {
	Schema  int           `json:"schema"`
	Trace   trace.Summary `json:"trace"`
	Prices  Prices        `json:"prices"`
	Targets []Target      `json:"targets"`
	Basis   Basis         `json:"basis"`

	NoCache Option `json:"no_cache"`
	// Current is today's set-up; nil if none was given.
	Current *Option `json:"current"`
	// Stock is the best that needs no new code: LRU, or nginx. Nginx is the best that nginx can express.
	Stock Option `json:"stock"`
	Nginx Option `json:"nginx"`
	// Custom is the best of the other policies; nil if none could run.
	Custom *Option `json:"custom"`
	// Elastic pays only for the bytes held, with one timer for all objects.
	// ElasticClasses has a timer for each of ClassTimers, the busiest first.
	Elastic        Option       `json:"elastic"`
	ElasticClasses Option       `json:"elastic_classes"`
	ClassTimers    []ClassTimer `json:"class_timers"`

	// Curve scores the stock choice, or LRU if that is no cache, at rising sizes up to the footprint or beyond.
	Curve []SizedBill `json:"curve"`
	// Hindsight is the cheapest point of Curve that meets the targets, if that is at least a tenth
	// below the stock bill: a sign that the training share was unlike the rest. It is nil otherwise, or if sizes were given.
	Hindsight *SizedBill `json:"hindsight"`
	Warnings  []string   `json:"warnings"`
}

// Basis says what the bills rest on.
type Basis struct {
	TrainingRequests int64         `json:"training_requests"`
	Training         units.Seconds `json:"training_seconds"`
	ScoredRequests   int64         `json:"scored_requests"`
	Scored           units.Seconds `json:"scored_seconds"`
	// Window is the length of each part of the scored time that has a saving of its own.
	Window units.Seconds `json:"window_seconds"`
	// MonthFactor takes the scored misses to a month of the whole traffic.
	MonthFactor float64 `json:"month_factor"`
	// FirstRequests is the monthly price of the misses that even an endless cache has in this trace.
	FirstRequests Money `json:"first_requests"`
	// RequestRate and ObjectSize stood in for the trace's own times and sizes; nil where they did not.
	RequestRate *float64     `json:"request_rate"`
	ObjectSize  *units.Bytes `json:"object_size"`
}

// Option is a set-up and its score.
type Option struct {
	// Policy is written as replay takes it, or is [None] or [ByClass].
	Policy string `json:"policy"`
	// OptimizedFor is nil if the policy ignores costs. [replay.CostColumn] stands for the price of each miss.
	OptimizedFor *replay.Cost `json:"optimized_for"`
	// Size is nil with elastic storage. Timer is nil unless one timer governs all objects.
	Size  *units.Bytes   `json:"size"`
	Timer *units.Seconds `json:"timer_seconds"`
	// PaidBytes is the size; with elastic storage the mean bytes held; for nginx its peak on disk, if that is above its size.
	PaidBytes float64       `json:"paid_bytes"`
	Cost      replay.Shares `json:"cost"`
	Bill      Bill          `json:"bill"`
	// Saving is against today's set-up, or else against no cache.
	Saving Saving `json:"saving"`
	// MeetsTargets is nil without targets.
	MeetsTargets *bool `json:"meets_targets"`
	// TraceTooShort is set if the training share cannot fill the cache, or
	// cannot vouch for a longer timer. A longer trace may then give another answer.
	TraceTooShort bool `json:"trace_too_short"`
	// Halved and Doubled are the same policy at other sizes; nil where there is no choice of size.
	Halved  *SizedBill `json:"halved"`
	Doubled *SizedBill `json:"doubled"`
	// Settings is nil unless the policy is an nginx that the search chose.
	Settings *NginxSettings `json:"nginx_settings"`
}

// The values of [Option.Policy] that name no registered policy.
const (
	None    = "none"
	ByClass = "class-timers"
)

// Saving is a monthly amount, and negative for a set-up that costs more.
type Saving struct {
	Monthly Money `json:"monthly"`
	// Windows holds what the saving would be if the whole month were like each window of the scored time.
	Windows []Money `json:"windows"`
}

// SizedBill is the score of a policy at one size.
type SizedBill struct {
	Size units.Bytes   `json:"size"`
	Cost replay.Shares `json:"cost"`
	Bill Bill          `json:"bill"`
}

// NginxSettings are the values of nginx's directives.
type NginxSettings struct {
	MaxSize  units.Bytes   `json:"max_size"`
	Inactive units.Seconds `json:"inactive_seconds"`
	MinUses  int           `json:"min_uses"`
	KeysZone units.Bytes   `json:"keys_zone"`
}

// ClassTimer is how long to keep an object after a request of one class.
type ClassTimer struct {
	// Uses bounds the object's requests so far, this one included.
	Uses Range[int] `json:"uses"`
	// Gap bounds, roughly, the smoothed time between its requests; nil at a first request.
	Gap  *Range[units.Seconds] `json:"gap_seconds"`
	Size Range[units.Bytes]    `json:"size"`
	// Share is the class's share of the requests that the timers were learned from.
	Share float64 `json:"share"`
	// Timer is 0 for a class that is not worth storing.
	Timer units.Seconds `json:"timer_seconds"`
}

// Range holds the values from From up to, and not including, Below. Below is nil if there is no end.
type Range[T int | units.Seconds | units.Bytes] struct {
	From  T  `json:"from"`
	Below *T `json:"below"`
}
