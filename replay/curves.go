package replay

import (
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Curves is cost against size, for several policies on one trace. The members
// that it shares with a [Comparison] mean the same.
type Curves struct {
	Schema int           `json:"schema"`
	Trace  trace.Summary `json:"trace"`
	// Costs are those that were asked for. Every point is scored on all costs.
	Costs    []Cost   `json:"costs"`
	Curves   []Curve  `json:"curves"`
	Warnings []string `json:"warnings"`

	Scoring Scoring   `json:"scoring"`
	NoCache Charges   `json:"no_cache"`
	Floor   Charges   `json:"floor"`
	Bounds  []Bounds  `json:"bounds"`
	LeftOut []LeftOut `json:"left_out"`
}

// Curve is one policy at rising sizes. It lacks the sizes at which the policy cannot run.
type Curve struct {
	// Policy is as it was typed. OptimizedFor is nil when the policy ignores costs.
	Policy       string       `json:"policy"`
	OptimizedFor *Cost        `json:"optimized_for"`
	SeesFuture   bool         `json:"sees_future"`
	MeanCapacity bool         `json:"mean_capacity"`
	Points       []CurvePoint `json:"points"`
}

// Name returns the policy, with the cost that it optimises if it has one: "gds (time)".
func (c *Curve) Name() string {
	return (&Result{Policy: c.Policy, OptimizedFor: c.OptimizedFor}).Name()
}

// Serves reports whether the policy optimises cost or ignores costs.
func (c *Curve) Serves(cost Cost) bool { return c.OptimizedFor == nil || *c.OptimizedFor == cost }

// CurvePoint is what a policy costs at one size.
type CurvePoint struct {
	Capacity units.Bytes `json:"capacity"`
	// Size is the capacity as it was given.
	Size   units.Size  `json:"size"`
	Method CurveMethod `json:"method"`
	// Charges are those of the whole trace, even where a sample gave them.
	Charges
	// Error is nil if the point equals a replay. Otherwise it is how far each
	// share of Cost may be from a replay's, either way. A few sizes of the curve
	// were also replayed: by stack it is twice their widest gap in any cost, and in
	// miniature their widest gap or the 95% interval over the samples, whichever is more.
	Error *Shares `json:"error"`
}

// CurveMethod is how a [CurvePoint] was found.
type CurveMethod string

// The methods.
const (
	ByReplay    CurveMethod = "replay"    // a lane over the whole trace
	ByStack     CurveMethod = "stack"     // LRU stack distances
	ByMiniature CurveMethod = "miniature" // scaled-down caches on samples of the objects
)
