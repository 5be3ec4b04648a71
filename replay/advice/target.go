package advice

import (
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Target is a ceiling on one cost, as a share of that cost with no cache.
type Target struct {
	Cost replay.Cost `json:"cost"`
	Most units.Share `json:"most"`
}

// ParseTarget reads miss=5%, or the same for bytes, time or hdd. hit=95% stands for miss=5%.
func ParseTarget(text string) (Target, error) {
	name, value, _ := strings.Cut(strings.ToLower(text), "=")
	share, err := units.ParseShare(value)
	if err != nil || share > units.Whole {
		return Target{}, usage.Errorf("%.40q is not a target: write a cost and a share of up to 100%%, such as miss=5%%", text)
	}
	t := Target{replay.Cost(strings.TrimSpace(name)), share}
	if t.Cost == "hit" {
		t = Target{replay.CostMiss, units.Whole - share}
	}
	return t, t.Validate()
}

// Validate returns a usage error for a target that [ParseTarget] could not have given.
func (t Target) Validate() error {
	if !slices.Contains(replay.Costs(), t.Cost) {
		return usage.Unknown("target", string(t.Cost), []string{"miss", "hit", "bytes", "time", "hdd"})
	}
	if t.Most < 0 || t.Most > units.Whole {
		return usage.Errorf("the %s target must lie from 0%% to 100%%", t.Cost)
	}
	return nil
}

// String writes the target as [ParseTarget] reads it.
func (t Target) String() string { return string(t.Cost) + "=" + t.Most.String() }
