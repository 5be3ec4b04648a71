package policies

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

// Choice is a policy with its parameters.
type Choice struct {
	// Text is the choice as it was typed.
	Text string
	Spec spec.Policy
	Args spec.Args
}

// Parse reads name:key=value:key=value. Beside its own parameters, every
// policy takes admit=second-hit.
func Parse(text string) (Choice, error) {
	text = strings.TrimSpace(text)
	parts := strings.Split(text, ":")
	p, err := Find(parts[0])
	if err != nil {
		return Choice{}, err
	}
	args, err := spec.ParseArgs(slices.Concat(p.Params, CommonParams()), parts[1:])
	if err != nil {
		return Choice{}, fmt.Errorf("policy %s: %w", p.Name, err)
	}
	return Choice{Text: text, Spec: p, Args: args}, nil
}

// Sight returns what the policy must know ahead.
func (c Choice) Sight() spec.Sight {
	if c.Spec.Sight == nil {
		return spec.Online
	}
	return c.Spec.Sight(c.Args)
}

// New builds an empty cache. It sets s.Args, and clears s.MeanCapacity for a policy that is not elastic.
func (c Choice) New(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	s.Args, s.MeanCapacity = c.Args, s.MeanCapacity && c.Spec.Elastic
	if c.Spec.NeedsPlan && s.Plan == nil {
		return nil, spec.CannotRun("it needs --plan, a file saved by optimize")
	}
	p, err := c.Spec.New(ctx, s)
	if err != nil || c.Args.Text(admitParam.Name) == admitAlways {
		return p, err
	}
	return admitOnSecondHit(p), nil
}

// CommonParams returns the parameters that every policy takes beside its own.
func CommonParams() []spec.Param { return []spec.Param{admitParam} }
