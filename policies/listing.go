package policies

import "github.com/cachecost/cachecost/policies/spec"

// Listing describes registered policies.
type Listing struct {
	Schema   int      `json:"schema"`
	Policies []Listed `json:"policies"`
	// Common holds the parameters that every policy takes.
	Common []ListedParam `json:"common_parameters"`
}

// Listed describes a policy with its default parameters.
type Listed struct {
	Name       string        `json:"name"`
	Aliases    []string      `json:"aliases"`
	Family     spec.Family   `json:"family"`
	Summary    string        `json:"summary"`
	Source     string        `json:"source"`
	Parameters []ListedParam `json:"parameters"`
	UsesCost   bool          `json:"uses_cost"`
	Random     bool          `json:"random"`
	Trained    bool          `json:"trained"`
	SeesFuture bool          `json:"sees_future"`
}

// ListedParam describes a parameter. Default is nil if the policy chooses one itself.
type ListedParam struct {
	Name    string  `json:"name"`
	Default *string `json:"default"`
	Doc     string  `json:"doc"`
}

// List describes the named policies, or all if none is named.
func List(names ...string) (*Listing, error) {
	if len(names) == 0 {
		names = Names()
	}
	listing := &Listing{Schema: 1, Common: listParams([]spec.Param{admitParam})}
	for _, name := range names {
		c, err := Parse(name)
		if err != nil {
			return nil, err
		}
		p := c.Spec
		listing.Policies = append(listing.Policies, Listed{
			Name: p.Name, Aliases: append([]string{}, p.Aliases...), Family: p.Family, Summary: p.Summary, Source: p.Source,
			Parameters: listParams(p.Params), UsesCost: p.UsesCost, Random: p.Random,
			Trained: c.Sight() == spec.Trained, SeesFuture: c.Sight() >= spec.WholeTrace,
		})
	}
	return listing, nil
}

func listParams(params []spec.Param) []ListedParam {
	listed := make([]ListedParam, len(params))
	for i, p := range params {
		listed[i] = ListedParam{Name: p.Name, Doc: p.Doc}
		if p.Default != "" {
			listed[i].Default = &p.Default
		}
	}
	return listed
}
