package replay

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cachecost/cachecost/trace/stored"
)

// DecodeComparison reads the JSON of a [Comparison]. Errors carry the file's name.
func DecodeComparison(name string, data []byte) (*Comparison, error) {
	c, err := stored.DecodeJSON[Comparison](name, "result", data, Schema)
	if err != nil {
		return nil, err
	}
	if err := c.validate(); err != nil {
		return nil, fmt.Errorf("%s: not a valid cachecost result (%w): save one with cachecost replay --output json", name, err)
	}
	return c, nil
}

// validate returns an error if parts are missing, out of range or disagree.
func (c *Comparison) validate() error {
	switch {
	case len(c.Results) == 0:
		return errors.New("it has no results")
	case c.NoCache.Requests < 1 || c.NoCache.Cost.Miss == nil || !c.NoCache.valid() || !c.Floor.valid():
		return errors.New(`its "no_cache" or "floor" is missing or out of range`)
	case c.Trace.Sample != nil && *c.Trace.Sample <= 0:
		return errors.New("its sample is empty")
	}
	windows := len(c.Results[0].Windows)
	if window := c.Scoring.Window; (windows > 0) != (window != nil) || window != nil && !(*window > 0) {
		return errors.New("its windows and their length disagree")
	}
	for i, r := range c.Results {
		switch {
		case r.Policy == "" || r.Capacity < 0 || r.Cost.Miss == nil || !r.valid():
			return fmt.Errorf("result %d lacks a policy or a cost, or is out of range", i+1)
		case r.Requests != c.NoCache.Requests || len(r.Windows) != windows || slices.ContainsFunc(r.Windows, func(w Charges) bool { return !w.valid() }):
			return fmt.Errorf("result %d does not cover the same requests as the others", i+1)
		}
	}
	return nil
}

func (c Charges) valid() bool {
	return c.Misses >= 0 && c.Misses <= c.Requests && !slices.ContainsFunc(AllCosts(), func(cost Cost) bool {
		share, _ := c.Cost.Get(cost)
		return share < 0
	})
}
