package replay

import (
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Request is what a policy is told about a request. The engine reuses it: a
// policy must neither change it nor keep the pointer.
type Request struct {
	Object trace.ObjectID
	// Size is the request's own. A cached object keeps the size it was admitted with.
	Size units.Bytes
	// Time never falls from one call to the next.
	Time time.Duration
	// Cost is the price of a miss, in the cost that the lane optimises: finite and not negative.
	Cost float64
	// Position counts the trace's rows from 0.
	Position int64
	// Next is the position of the next request that this copy can serve, or
	// [trace.Never]. It is set only when the stream carries [trace.Batch.Next].
	Next int64
}

// Policy is one cache. It decides what to keep, and the engine counts. One
// goroutine owns it, and it allocates only as the number of objects grows.
//
// A policy may also be a [Batcher], [Prefetcher], [Expirer], [Partial] or [Describer].
type Policy interface {
	// Grow makes room for the ids below objects. It comes before their first use.
	Grow(objects int)
	// Lookup is called once for every request, and reports whether it hits.
	Lookup(r *Request) bool
	// Admit offers an object that is not cached, with a size above 0. The policy
	// may evict others for it or refuse it, and refuses one that cannot fit.
	// Admit usually follows the Lookup that missed. With fetch delays other
	// requests come between the two, and a write has no Lookup at all.
	Admit(r *Request)
	// Holds reports whether the whole object is cached, and changes nothing.
	Holds(id trace.ObjectID) bool
	// Remove drops the object if it is cached.
	Remove(id trace.ObjectID)
	// Used returns the bytes now held.
	Used() units.Bytes
}

// Batcher is a policy with a loop of its own over many reads, which saves the
// calls for each. The engine uses it whenever the rules of the run allow.
type Batcher interface {
	// Serve does for each read what Lookup and, on a miss, Admit would do. It
	// sets out.Hit[i], and out.Used[i] to the bytes held after read i.
	// Every size is above 0, and cost[i] is the read's [Request.Cost].
	Serve(reads *trace.Batch, cost []float64, out Decisions)
}

// Decisions is where a [Batcher] says what it did, an entry for each read.
type Decisions struct {
	Hit  []bool
	Used []units.Bytes
}

// Prefetcher is a policy that can start loading its state for objects which
// are about to be requested. Doing so must change no decision.
type Prefetcher interface {
	Prefetch(objects []trace.ObjectID)
}

// Expirer is a policy whose contents change between requests.
type Expirer interface {
	// Expire ends the earliest timer that is due at or before now, and returns
	// when it was due. The engine calls it until it returns false before it
	// makes any other call for that instant.
	Expire(now time.Duration) (at time.Duration, ended bool)
}

// Partial is a policy that can hold part of an object. Its Lookup hits only on
// a whole object, so Admit is also called for one that is partly held.
type Partial interface {
	// Found returns the share of the object, from 0 to 1, that the last Lookup found.
	Found() float64
	// Held returns the bytes now held, which Used rounds.
	Held() float64
}

// Describer is a policy with something to say about its run.
type Describer interface {
	// Describe is called once, after the last request.
	Describe() Description
}

// Description is what a policy knows beyond the engine's counts. Every field is optional.
type Description struct {
	// Predicted is what the policy's model expected of the run.
	Predicted *Prediction `json:"predicted"`
	// MetadataPerObject is the bytes of bookkeeping that a real cache would need
	// for each cached object, its memory of absent objects included.
	MetadataPerObject *float64 `json:"metadata_bytes_per_object"`
	// Notes are short plain sentences, such as the timer that was chosen.
	Notes []string `json:"notes,omitempty"`
}

// Prediction is what a model expects of a cache.
type Prediction struct {
	HitRatio      float64 `json:"hit_ratio"`
	MeanOccupancy float64 `json:"mean_occupancy"`
}
