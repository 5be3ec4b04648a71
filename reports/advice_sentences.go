package reports

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay/advice"
)

// adviceSentences says what to do. The first sentence is the finding.
func adviceSentences(a *advice.Advice) []string { return slices.Concat(adviceParagraphs(a)...) }

func adviceParagraphs(a *advice.Advice) [][]string {
	s := adviceWriter{a}
	return [][]string{s.choice(), s.alternatives()}
}

type adviceWriter struct{ *advice.Advice }

func (s adviceWriter) money(amount advice.Money) string { return money(s.Prices, amount) }

func baselineName(a *advice.Advice) string {
	if a.Current == nil {
		return "no cache"
	}
	return "today's set-up"
}

// setupText names a set-up within a sentence.
func setupText(o *advice.Option) string {
	switch {
	case o.Policy == advice.None:
		return "no cache"
	case o.Size == nil:
		return o.Policy + " on elastic storage"
	case o.Settings != nil:
		n := o.Settings
		return fmt.Sprintf("nginx with max_size=%s, inactive=%s and min_uses %d", nginxSize(n.MaxSize), nginxTime(n.Inactive), n.MinUses)
	}
	return policyText(o) + " at " + o.Size.String()
}

func missesTargets(o *advice.Option) bool { return o.MeetsTargets != nil && !*o.MeetsTargets }

// choice gives the stock set-up, its saving, and what another size would do.
func (s adviceWriter) choice() (lines []string) {
	o, bill := &s.Stock, s.money(s.Stock.Bill.Total)
	keep := s.Current != nil && !missesTargets(s.Current) && (o.Saving.Monthly <= 0 || missesTargets(o))
	switch {
	case keep:
		lines = append(lines, fmt.Sprintf("Keep today's set-up, %s, at %s a month.", setupText(s.Current), s.money(s.Current.Bill.Total)),
			fmt.Sprintf("The best stock set-up on the training share, %s, costs %s on the rest.", setupText(o), bill))
	case missesTargets(o):
		lines = append(lines, fmt.Sprintf("No stock set-up was found that meets the target. The nearest is %s, at %s a month.", setupText(o), bill))
	case s.Hindsight != nil:
		lines = append(lines, fmt.Sprintf("The training share points to %s, at %s a month, but it is a poor guide to the rest of this trace.", setupText(o), bill))
	case o.Policy == advice.None:
		lines = append(lines, fmt.Sprintf("At these prices a stock cache does not pay for its storage: with none, the bill is %s a month.", bill))
	case s.Current != nil && s.Current.TraceTooShort && o.PaidBytes < s.Current.PaidBytes && o.Saving.Monthly <= s.Basis.FirstRequests:
		lines = append(lines, fmt.Sprintf("On this trace %s is enough, at %s a month, but the trace is too short to judge today's larger cache.", setupText(o), bill))
	default:
		lines = append(lines, fmt.Sprintf("Use %s, for %s a month. A stock cache can do this today.", setupText(o), bill))
	}
	if o.TraceTooShort && !keep {
		lines = append(lines, "The trace is too short to fill a cache of that size, so the size is an estimate.")
	}
	if len(s.Targets) > 0 {
		lines = append(lines, s.targets())
	}
	if !keep && (s.Current != nil || o.Policy != advice.None) {
		lines = append(lines, s.saving())
	}
	if s.Current != nil && s.Current.TraceTooShort && !keep {
		lines = append(lines, fmt.Sprintf("Today's cache is still filling in this trace; once warm, it may cost up to %s a month less.", s.money(s.Basis.FirstRequests)))
	}
	if h := s.Hindsight; h != nil {
		lines = append(lines, fmt.Sprintf("In hindsight a size of %s would have cost %s a month.", h.Size, s.money(h.Bill.Total)))
	}
	if o.Doubled != nil && o.Halved != nil {
		lines = append(lines, fmt.Sprintf("Doubling the chosen cache to %s %s; halving it to %s %s.",
			o.Doubled.Size, s.change(o.Bill.Total.Minus(o.Doubled.Bill.Total)), o.Halved.Size, s.change(o.Bill.Total.Minus(o.Halved.Bill.Total))))
	}
	return lines
}

func (s adviceWriter) change(saving advice.Money) string {
	switch {
	case saving > 0:
		return "saves " + s.money(saving) + " a month"
	case saving < 0:
		return "costs " + s.money(-saving) + " a month more"
	}
	return "changes nothing"
}

func (s adviceWriter) targets() string {
	var parts []string
	for _, target := range s.Targets {
		share, _ := s.Stock.Cost.Get(target.Cost)
		verdict := map[bool]string{true: "meets", false: "misses"}[share <= target.Most.Float()]
		parts = append(parts, fmt.Sprintf("%s the target %s with %s", verdict, target, percent(share)))
	}
	return "On the scored requests it " + strings.Join(parts, ", and ") + "."
}

func (s adviceWriter) saving() string {
	baseline, name := &s.NoCache, "no cache"
	if s.Current != nil {
		baseline, name = s.Current, "today's "+setupText(s.Current)
	}
	saving := s.Stock.Saving
	line := fmt.Sprintf("Against %s (%s) it %s", name, s.money(baseline.Bill.Total), s.change(saving.Monthly))
	if saving.Monthly != 0 && baseline.Bill.Total > 0 {
		line += ", or " + percent(math.Abs(float64(saving.Monthly/baseline.Bill.Total)))
	}
	if len(saving.Windows) < 2 {
		return line + "."
	}
	low, high := spread(saving)
	extent := fmt.Sprintf("runs from %s to %s", s.money(low), s.money(high))
	if s.money(low) == s.money(high) {
		extent = "stays at " + s.money(low)
	}
	line += fmt.Sprintf(". Over %d windows of %s the monthly saving %s", len(saving.Windows), s.Basis.Window, extent)
	if withinChance(saving) {
		line += ", so the difference may be chance"
	}
	return line + "."
}

// withinChance reports whether the windows' mean is less than two standard errors from 0.
func withinChance(s advice.Saving) bool {
	n, squares := float64(len(s.Windows)), 0.0
	for _, w := range s.Windows {
		squares += float64((w - s.Monthly) * (w - s.Monthly))
	}
	return math.Abs(float64(s.Monthly)) < 2*math.Sqrt(squares/(n-1)/n)
}

func spread(s advice.Saving) (low, high advice.Money) {
	if len(s.Windows) == 0 {
		return s.Monthly, s.Monthly
	}
	return slices.Min(s.Windows), slices.Max(s.Windows)
}

// alternatives gives nginx, the custom policy and the timers, each against the stock choice.
func (s adviceWriter) alternatives() (lines []string) {
	if s.Stock.Settings == nil && s.Nginx.Settings != nil {
		lines = append(lines, fmt.Sprintf("The best %s, costs %s.", strings.Replace(setupText(&s.Nginx), "nginx with", "that nginx can express,", 1), s.against(&s.Nginx)))
	}
	switch c := s.Custom; {
	case c == nil:
	case c.Policy == advice.None:
		lines = append(lines, "No custom policy pays for its storage.")
	case c.Bill.Total.Minus(s.Stock.Bill.Total) >= 0 && !missesTargets(&s.Stock):
		lines = append(lines, fmt.Sprintf("A custom policy gains nothing here: the best, %s, costs %s.", setupText(c), s.against(c)))
	default:
		lines = append(lines, fmt.Sprintf("With a custom policy, %s costs %s.", setupText(c), s.against(c)))
	}
	if e := &s.Elastic; *e.Timer == 0 {
		lines = append(lines, "With elastic storage, no single timer pays for what it holds.")
	} else {
		line := fmt.Sprintf("With elastic storage, a timer of %s holds %s on average and costs %s.", e.Timer, paidText(e), s.against(e))
		if e.TraceTooShort {
			line += " A longer timer may pay, but the training share cannot show it."
		}
		lines = append(lines, line)
	}
	if e := &s.ElasticClasses; len(s.ClassTimers) > 0 && e.PaidBytes > 0 {
		kinds := fmt.Sprintf("%d classes", len(s.ClassTimers))
		if len(s.ClassTimers) == 1 {
			kinds = "1 class"
		}
		lines = append(lines, fmt.Sprintf("Timers for %s of request, which need custom code, hold %s and cost %s.", kinds, paidText(e), s.against(e)))
	}
	return lines
}

// against gives an option's bill, and its distance from the stock choice's.
func (s adviceWriter) against(o *advice.Option) string {
	text := s.money(o.Bill.Total) + " a month"
	if more := o.Bill.Total.Minus(s.Stock.Bill.Total); more > 0 {
		text += ", " + s.money(more) + " more than stock"
	} else if more < 0 {
		text += ", " + s.money(-more) + " less than stock"
	}
	if missesTargets(o) {
		text += " (target missed)"
	}
	return text
}
