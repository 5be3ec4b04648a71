// Package advisor searches sizes, policies and timers for the lowest monthly
// bill. Every choice is made on the training share, and then scored on the rest.
package advisor

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

const mostWindows = 1000

// Job is a loaded trace, and the rules for replaying it.
type Job struct {
	Summary trace.Summary
	// Pass starts a pass over the trace, with its progress shown under a name; unshown if that is empty.
	Pass    func(stage string) trace.Stream
	Train   units.Span
	Costs   replay.CostModel
	Seed    uint64
	Threads int
	// Waves says how many lanes, in order, go in each group that fits in memory.
	Waves func(lanes []Lane, footprint units.Bytes) ([]int, error)
}

// Lane is what decides the memory of one replay.
type Lane struct {
	Choice   policies.Choice
	Capacity units.Bytes
}

// Brief is a question that has been checked, as far as it can be without the trace.
type Brief struct {
	advice.Question
	prices      advice.Prices
	custom      []policies.Choice
	named       []string // the custom policies that the user asked for by name
	sizes       []sizeText
	current     *policies.Choice
	currentSize *sizeText // nil for elastic storage
}

// NewBrief checks a question. Its errors are usage errors.
func NewBrief(q advice.Question) (*Brief, error) {
	q.Windows = cmp.Or(q.Windows, advice.DefaultWindows)
	b := &Brief{Question: q, prices: *cmp.Or(q.Prices, new(advice.ExamplePrices()))}
	b.prices.Examples = append([]string{}, b.prices.Examples...)
	switch {
	case q.Windows < 1 || q.Windows > mostWindows:
		return nil, usage.Errorf("--windows must be from 1 to %d", mostWindows)
	case !(q.RequestRate >= 0) || math.IsInf(q.RequestRate, 0) || q.ObjectSize < 0:
		return nil, usage.Errorf("--request-rate and --object-size must be above 0, such as 200 and 30kB")
	}
	if err := b.prices.Validate(); err != nil {
		return nil, err
	}
	for _, target := range q.Targets {
		if err := target.Validate(); err != nil {
			return nil, err
		}
	}
	for _, text := range q.Sizes {
		size, err := parseSizeText(text)
		if err != nil {
			return nil, usage.Errorf("--sizes: %w", err)
		}
		b.sizes = append(b.sizes, size)
	}
	if err := b.readCurrent(); err != nil {
		return nil, usage.Errorf("--current: %w", err)
	}
	return b, b.readPolicies()
}

func (b *Brief) readCurrent() error {
	if b.Current == "" {
		return nil
	}
	policy, size, found := strings.Cut(b.Current, ",")
	if !found {
		return usage.Errorf("%.60q lacks a policy or a size: write both, as in lru,100GiB", b.Current)
	}
	choice, err := parseRunnable(policy)
	if err != nil {
		return err
	}
	if b.current = &choice; strings.TrimSpace(size) == "elastic" {
		if choice.Spec.Name != timerPolicy {
			return usage.Errorf("only a timer can run on elastic storage: write ttl:t=1h,elastic, or give a size")
		}
		return nil
	}
	parsed, err := parseSizeText(size)
	b.currentSize = &parsed
	return err
}

func (b *Brief) readPolicies() error {
	texts := b.Policies
	if len(texts) == 0 {
		texts = advice.DefaultPolicies()
	}
	for _, text := range texts {
		if strings.EqualFold(strings.TrimSpace(text), "all") {
			for _, name := range policies.Names() {
				if choice, err := parseRunnable(name); err == nil {
					b.addCustom(choice)
				}
			}
			continue
		}
		choice, err := parseRunnable(text)
		if err != nil {
			return err
		}
		if b.addCustom(choice) && len(b.Policies) > 0 {
			b.named = append(b.named, choice.Text)
		}
	}
	return nil
}

// addCustom leaves out repeats, and the stock policies, which are always searched.
func (b *Brief) addCustom(c policies.Choice) (added bool) {
	if strings.EqualFold(c.Text, lruPolicy) || strings.EqualFold(c.Text, nginxPolicy) ||
		slices.ContainsFunc(b.custom, func(earlier policies.Choice) bool { return earlier.Text == c.Text }) {
		return false
	}
	b.custom = append(b.custom, c)
	return true
}

func parseRunnable(text string) (policies.Choice, error) {
	choice, err := policies.Parse(text)
	switch {
	case err != nil:
	case choice.Sight() >= spec.WholeTrace:
		err = usage.Errorf("%s sees the future, which no cache can: choose another policy", choice.Text)
	case choice.Spec.NeedsPlan:
		err = usage.Errorf("%s needs a plan, which advise does not read: choose another policy", choice.Text)
	}
	return choice, err
}

// sizeText is a size as the user wrote it. A bare number counts objects at unit size.
type sizeText struct {
	units.Size
	bare bool
}

func parseSizeText(text string) (sizeText, error) {
	text = strings.TrimSpace(text)
	size, err := units.ParseSize(text)
	return sizeText{size, strings.TrimRight(text, "0123456789") != text}, err
}

// advisor is one run of a brief on a trace.
type advisor struct {
	*Brief
	Job
	traffic
	history  *spec.History
	warnings []string
}

// Advise answers the brief.
func (b *Brief) Advise(ctx context.Context, job Job) (*advice.Advice, error) {
	a := &advisor{Brief: b, Job: job}
	if err := a.survey(ctx); err != nil {
		return nil, err
	}
	a.history = spec.NewHistory(func() trace.Stream { return a.trainingStream("") })
	var chosen choices
	if err := a.chooseProvisioned(ctx, &chosen); err != nil {
		return nil, err
	}
	if err := a.chooseElastic(ctx, &chosen); err != nil {
		return nil, err
	}
	return a.score(ctx, chosen)
}

// choices are the winners of the training share.
type choices struct {
	stock, nginx, timer, byClass setup
	custom                       *setup
}
