package replay

import (
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Schema is the schema number of a [Comparison].
const Schema = 1

// Comparison is the result of replaying policies at several sizes on one
// trace. It holds no timings, so equal runs give equal comparisons.
type Comparison struct {
	Schema int           `json:"schema"`
	Trace  trace.Summary `json:"trace"`
	// Results are ordered by size, then by policy and cost, each as given. All cover the same requests.
	Results  []Result `json:"results"`
	Warnings []string `json:"warnings"`

	Scoring Scoring `json:"scoring"`
	// NoCache misses every request. Floor is an endless cache, which misses first requests only.
	NoCache Charges `json:"no_cache"`
	Floor   Charges `json:"floor"`
	// Bounds has an entry for each size, or none if they were not computed.
	Bounds []Bounds `json:"bounds"`
	// LeftOut names the policies that could not run.
	LeftOut []LeftOut `json:"left_out"`
}

// Result is one policy at one size.
type Result struct {
	// Policy is as it was typed. OptimizedFor is nil when the policy ignores costs.
	Policy       string      `json:"policy"`
	OptimizedFor *Cost       `json:"optimized_for"`
	Capacity     units.Bytes `json:"capacity"`
	// Size is the capacity as it was given.
	Size units.Size `json:"size"`
	// SampledCapacity is the smaller cache that served a sampled trace; nil
	// without sampling. Counts and occupancy are then the sample's.
	SampledCapacity *units.Bytes `json:"sampled_capacity"`
	// SeesFuture is set if the policy knew of requests before they came.
	SeesFuture bool `json:"sees_future"`
	// MeanCapacity is set if the capacity was not a hard limit.
	MeanCapacity bool `json:"mean_capacity"`

	Score
	// Repeats is nil unless the policy was run with several seeds. Score is then the first seed's.
	Repeats *Repeats `json:"repeats"`
}

// Repeats sums up a random policy's costs over several seeds.
type Repeats struct {
	Seeds int    `json:"seeds"`
	Mean  Shares `json:"mean"`
	// Margin is half the width of the mean's 95% confidence interval (Student's t).
	Margin Shares `json:"margin"`
}

// Scoring records the rules under which all results were counted.
type Scoring struct {
	// WarmupRequests were replayed and not scored. Policies with fitted
	// parameters learned from the first TrainingRequests.
	WarmupRequests   int64 `json:"warmup_requests"`
	TrainingRequests int64 `json:"training_requests"`
	// Start and End bound the scored part on the trace's clock.
	Start units.Seconds `json:"start_seconds"`
	End   units.Seconds `json:"end_seconds"`
	// Window is the length of each of [Score.Windows], from Start; nil without windows.
	Window *units.Seconds `json:"window_seconds"`
	// Delay is nil when fetches take no time.
	Delay *Delay    `json:"delay"`
	Costs CostModel `json:"cost_model"`
	Seed  uint64    `json:"seed"`
}

// Bounds says how well a cache of one size could do.
type Bounds struct {
	Capacity units.Bytes `json:"capacity"`
	// PFOOMisses is the PFOO-L bound: no policy that holds whole objects within
	// the capacity misses less often. It can be loose, and bounds no other cost.
	PFOOMisses int64 `json:"pfoo_l_misses"`
	// Static is the least cost of holding one fixed set of objects from the
	// start. It ignores first requests, and a policy that follows changes in
	// popularity can beat it. StaticFeasible is the cost of a set that fits.
	Static         Shares `json:"static"`
	StaticFeasible Shares `json:"static_feasible"`
}

// LeftOut is a policy that could not run, at some size or at all.
type LeftOut struct {
	Policy string `json:"policy"`
	Reason string `json:"reason"`
}

// Name returns the policy, with the cost that it optimises if it has one: "gds (time)".
func (r *Result) Name() string {
	if r.OptimizedFor == nil {
		return r.Policy
	}
	return r.Policy + " (" + string(*r.OptimizedFor) + ")"
}

// Share returns one of the result's costs as a share of the cost with no
// cache: the mean over seeds where there are several.
func (r *Result) Share(cost Cost) (share float64, ok bool) {
	if r.Repeats != nil {
		return r.Repeats.Mean.Get(cost)
	}
	return r.Cost.Get(cost)
}
