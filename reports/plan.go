package reports

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/fit/plan"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// WritePlan writes the result of an optimiser. JSON and CSV hold every timer,
// and the other formats a selection.
func WritePlan(w io.Writer, format Format, r *plan.Result) error {
	switch format {
	case JSON:
		return stored.EncodeJSON(w, r)
	case CSV:
		return WriteTables(w, format, exactRules(r))
	}
	var tables []Table
	if r.Trace != nil {
		tables = append(tables, Table{Title: traceName(*r.Trace), Notes: traceLines(*r.Trace)})
	}
	return WriteTables(w, format, append(tables, predictionTable(r), ruleTable(r), Table{Notes: r.Notes})...)
}

func predictionTable(r *plan.Result) Table {
	t := Table{
		Title:   fmt.Sprintf("Method %s, at a mean size of %s", r.Method, planSize(r, float64(r.Capacity))),
		Columns: []Column{{Name: "predicted"}, {"value", true}},
		Rows:    [][]string{{"hit ratio", fmt.Sprintf("%.6f", r.HitRatio)}},
	}
	if r.OptimizedFor != "miss" {
		t.Rows = append(t.Rows, []string{r.OptimizedFor + " cost, as a share of that with no cache", fmt.Sprintf("%.6f", r.Cost)})
	}
	t.Rows = append(t.Rows, []string{"mean occupancy", planSize(r, r.MeanOccupancy)})
	for _, f := range r.Figures {
		text := strconv.FormatFloat(f.Value, 'g', 7, 64)
		switch {
		case math.IsNaN(f.Value):
			text = "none"
		case f.Unit == plan.Time:
			text = planTime(r, units.Seconds(f.Value))
		case f.Unit == plan.Size:
			text = planSize(r, f.Value)
		}
		t.Rows = append(t.Rows, []string{f.Label, text})
	}
	return t
}

func planSize(r *plan.Result, amount float64) string {
	if r.UnitSize && amount < 100 {
		return strconv.FormatFloat(amount, 'g', 3, 64) + " objects"
	}
	return amountOf(trace.Summary{UnitSize: r.UnitSize}, amount)
}

func planTime(r *plan.Result, t units.Seconds) string {
	switch {
	case t == 0:
		return "0"
	case !r.InRequests || math.IsInf(float64(t), 1):
		return t.String()
	case t < 100 || t > 1e15:
		return strconv.FormatFloat(float64(t), 'g', 3, 64) + " requests"
	}
	return units.Count(int64(math.Round(float64(t)))) + " requests"
}

func ruleTable(r *plan.Result) (t Table) {
	const most = 16
	timer := Column{map[bool]string{false: "timer", true: "mean timer"}[r.Exponential], true}
	if len(r.Stages) > 0 {
		t.Columns = []Column{{Name: "stage"}, timer}
		for i, stage := range r.Stages {
			t.Rows = append(t.Rows, []string{strconv.Itoa(i + 1), planTime(r, stage)})
		}
		return t
	}
	if len(r.Rules) == 0 {
		return t
	}
	if r.Rules[0].Class != nil {
		return classRuleTable(r)
	}
	t.Columns = []Column{{Name: "objects, by rank"}, timer}
	shown := 0
	for i, rule := range r.Rules {
		// Rules thin out evenly in the logarithm of their place.
		if len(r.Rules) > most && i+1 < len(r.Rules) && math.Log(float64(i+1)) < float64(shown)*math.Log(float64(len(r.Rules)))/most {
			continue
		}
		shown++
		t.Rows = append(t.Rows, []string{ranksText(r, rule), ruleText(r, rule)})
	}
	if shown < len(r.Rules) {
		t.Notes = []string{fmt.Sprintf("These are %d of %s timers. JSON and CSV list them all.", shown, units.Count(len(r.Rules)))}
	}
	return t
}

func ranksText(r *plan.Result, rule plan.Rule) string {
	first, last := rule.Ranks[0], rule.Ranks[1]
	text := units.Count(first)
	switch {
	case first == 0:
		return "all"
	case last > first:
		text += " to " + units.Count(last)
	}
	if !r.UnitSize {
		text += ", of about " + planSize(r, rule.Size)
	}
	return text
}

func ruleText(r *plan.Result, rule plan.Rule) string {
	if n := len(rule.Steps); n > 0 {
		first, last := rule.Steps[0], rule.Steps[n-1]
		text := percent(first.Share) + " until " + planTime(r, first.Until)
		if n > 1 {
			text += ", down to " + percent(last.Share) + " until " + planTime(r, last.Until)
		}
		return text
	}
	if rule.Chance > 0 {
		return fmt.Sprintf("%s, or %s with chance %.3g", planTime(r, rule.Timer), planTime(r, rule.Longer), rule.Chance)
	}
	return planTime(r, rule.Timer)
}

// classRuleTable sums up the classes by their count of requests.
func classRuleTable(r *plan.Result) Table {
	t := Table{
		Columns: []Column{{Name: "request for its object"}, {"classes", true}, {"not kept", true}, {"shortest", true}, {"median", true}, {"longest", true}},
		Notes:   []string{"Classes also differ in their past gaps and their size. JSON and CSV list the timer of each."},
	}
	for count, name := range [classes.CountSteps]string{"1st", "2nd", "3rd or 4th", "5th to 8th", "9th to 16th", "later"} {
		var timers []units.Seconds
		all := 0
		for _, rule := range r.Rules {
			if rule.Class.Count != count {
				continue
			}
			if all++; longestHeld(rule) > 0 {
				timers = append(timers, longestHeld(rule))
			}
		}
		row := []string{name, strconv.Itoa(all), strconv.Itoa(all - len(timers))}
		if n := len(timers); n > 0 {
			slices.Sort(timers)
			row = append(row, planTime(r, timers[0]), planTime(r, timers[n/2]), planTime(r, timers[n-1]))
		}
		if all > 0 {
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

func longestHeld(rule plan.Rule) units.Seconds {
	if n := len(rule.Steps); n > 0 {
		return rule.Steps[n-1].Until
	}
	return max(rule.Timer, rule.Longer)
}

// exactRules has a row for each rule or stage, and repeats the predictions in each.
func exactRules(r *plan.Result) (t Table) {
	for name := range strings.FieldsSeq("method capacity hit_ratio mean_occupancy timer_unit stage class_count class_gap class_size first_rank last_rank size timer longer chance steps") {
		t.Columns = append(t.Columns, Column{Name: name})
	}
	head := []string{r.Method, exactInt(r.Capacity), exactFloat(r.HitRatio), exactFloat(r.MeanOccupancy), map[bool]string{false: "seconds", true: "requests"}[r.InRequests]}
	exact := func(t units.Seconds) string { return strings.Replace(exactFloat(t), "+Inf", "inf", 1) }
	for i, stage := range r.Stages {
		t.Rows = append(t.Rows, slices.Concat(head, []string{strconv.Itoa(i + 1)}, make([]string, 6), []string{exact(stage)}))
	}
	for _, rule := range r.Rules {
		whom := make([]string, 7)
		if c := rule.Class; c != nil {
			whom[1], whom[2], whom[3], whom[6] = strconv.Itoa(c.Count), strconv.Itoa(c.Gap), strconv.Itoa(c.Size), exactFloat(rule.Size)
		} else if rule.Ranks[0] > 0 {
			whom[4], whom[5], whom[6] = exactInt(rule.Ranks[0]), exactInt(rule.Ranks[1]), exactFloat(rule.Size)
		}
		var steps []string
		for _, step := range rule.Steps {
			steps = append(steps, exact(step.Until)+":"+exactFloat(step.Share))
		}
		t.Rows = append(t.Rows, slices.Concat(head, whom, []string{exact(rule.Timer), exact(rule.Longer), exactFloat(rule.Chance), strings.Join(steps, " ")}))
	}
	return t
}
