package advisor

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace/units"
)

// doubts names whatever may make a month differ from the advice.
func (s *scoresheet) doubts(out *advice.Advice) (warnings []string) {
	warn := func(applies bool, format string, args ...any) {
		if applies {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	const week, fewRequests = 7 * 24 * 3600, 10_000
	b := out.Basis

	warn(len(s.prices.Examples) > 0, "example prices stand in for %s: give your own with --prices or the price flags", strings.Join(s.prices.Examples, ", "))
	warn(b.Training+b.Scored < week, "the trace covers %s, too short to speak for a month: each bill is %s scaled up %s times; give a week or more",
		b.Training+b.Scored, b.Scored, times(float64(advice.Month/b.Scored)))
	warn(s.training.requests < fewRequests, "the choice rests on only %s requests: give a longer trace", units.Count(s.training.requests))
	warn(out.Stock.TraceTooShort, "the trace is too short to fill the cache, so its size is an estimate and a larger one may pay: give a longer trace, or raise --train")
	if h := out.Hindsight; h != nil {
		warn(true, "the training share is unlike the rest, where a stock cache of %s would have cost %.0f%% less than the choice: give a longer trace, or raise --train",
			h.Size, 100*float64(1-h.Bill.Total/out.Stock.Bill.Total))
	}
	if c := out.Current; c != nil {
		remedy := "give a longer trace, or raise --train"
		if out.Stock.Saving.Monthly <= b.FirstRequests {
			remedy = "do not shrink it on this evidence alone"
		}
		warn(c.TraceTooShort, "the trace is too short to fill today's cache, so it understates what that cache is worth: %s", remedy)
		replayed, _ := c.Cost.Get(replay.CostMiss)
		if l := s.Summary.Logged; l != nil && l.Requests > 0 {
			logged := float64(l.Misses) / float64(l.Requests)
			warn(math.Abs(logged-replayed) > 0.05, "the log's own cache missed %.1f%% of requests and the replay of --current misses %.1f%%: "+
				"the cold start, expiry or uncacheable responses may make real bills differ as much", 100*logged, 100*replayed)
		}
		warn(s.Summary.Sample != nil && s.current.Args.Has("keys_zone"), "keys_zone is not scaled by --sample: scale it yourself in --current")
	}

	chosenOn := float64(s.training.requests-s.warm.requests) / (s.training.until - s.warm.until).Seconds()
	drift := float64(b.ScoredRequests) / float64(b.Scored) / chosenOn
	warn(drift > 2 || drift < 0.5, "requests come %s times as fast in the scored part as where the choice was made, so the two may differ in kind: train on whole days", times(drift))
	idle := 0
	for _, w := range s.trials[0].Windows {
		if w.Requests == 0 {
			idle++
		}
	}
	warn(idle > 0, "%d of %d windows hold no request, and the bills count them as quiet time: if the log has a hole there, cut it with --from or --until", idle, len(s.trials[0].Windows))

	if s.Summary.Sample != nil && *out.Stock.Size > 0 {
		const fewestSampled = 100
		held := float64(*out.Stock.Size) * s.sample / (s.training.bytes / float64(s.training.objects))
		warn(held < fewestSampled, "the sampled cache holds only about %.0f objects, so its bill is rough: raise --sample", held)
	}
	warn(slices.ContainsFunc(s.Summary.Notes, func(note string) bool { return strings.Contains(note, "see --ranges") }),
		"range requests are billed as whole objects, which overstates egress if the origin serves only the range: see --ranges")
	return warnings
}

func times(factor float64) string {
	if factor >= 100 {
		return units.Count(int64(math.Round(factor)))
	}
	return fmt.Sprintf("%.3g", significant(factor, 2, math.Round))
}
