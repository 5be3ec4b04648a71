package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
)

// tie is the ratio of two costs up to which neither wins.
const tie = 1.001

// rivals are the policies of which hazard meets the best, picked with hindsight for each case.
var rivals = []string{"lru", "sieve", "s3fifo", "arc", "2q", "slru", "gdsf", "lfuda", "lhd", "wtinylfu", "gds", "dynqlru"}

// over returns one policy's cost as a share of another's.
func (c *contest) over(policy, other string) float64 {
	if c.runs[other].cost == 0 { // every size is 0
		return 1
	}
	return c.runs[policy].cost / c.runs[other].cost
}

// best returns the first of the candidates with the lowest cost. LRU must be among them.
func (c *contest) best(candidates []string) string {
	best := lru
	for _, name := range candidates {
		if o, ran := c.runs[name]; ran && o.cost < c.runs[best].cost {
			best = name
		}
	}
	return best
}

// record is how one policy did, with an entry for each case in which it ran.
type record struct {
	name                               string
	overLRU, overFIFO                  []float64
	gapClosed, metadata, logTimeVersus []float64
	wins                               int
}

func (l *league) record(name string) record {
	var others []string // a policy does not compete with its own variants
	for _, e := range l.entrants {
		if base, _, _ := strings.Cut(name, ":"); e.Spec.Name != base {
			others = append(others, e.Text)
		}
	}
	r := record{name: name}
	for _, c := range l.cases {
		own, ran := c.runs[name]
		if !ran {
			continue
		}
		r.overLRU, r.overFIFO = append(r.overLRU, c.over(name, lru)), append(r.overFIFO, c.over(name, fifo))
		r.logTimeVersus = append(r.logTimeVersus, math.Log(float64(own.elapsed+1)/float64(c.runs[lru].elapsed+1)))
		if gap := c.runs[lru].cost - c.bound; c.bound > 0 && gap > 0 {
			r.gapClosed = append(r.gapClosed, (c.runs[lru].cost-own.cost)/gap)
		}
		if own.metadata != nil {
			r.metadata = append(r.metadata, *own.metadata)
		}
		if c.over(name, c.best(others)) <= tie {
			r.wins++
		}
	}
	return r
}

func mean(x []float64) float64 { return stat.Mean(x, nil) }

func median(x []float64) float64 {
	x = slices.Sorted(slices.Values(x))
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

func spread(x []float64) string {
	return fmt.Sprintf("%.3f / %.3f / %.3f", mean(x), median(x), slices.Max(x))
}

func columns(text int, names ...string) (all []reports.Column) {
	for i, name := range names {
		all = append(all, reports.Column{Name: name, Numeric: i >= text})
	}
	return all
}

// standings has a row for each policy, the cheapest first.
func (l *league) standings(timed bool) reports.Table {
	t := reports.Table{Columns: columns(1, "Policy", "Cases", "Cost ÷ LRU: mean / median / worst", "Cost ÷ FIFO", "Wins", "Gap closed", "Metadata")}
	if timed {
		t.Columns = append(t.Columns, columns(0, "Time ÷ LRU")...)
	}
	var records []record
	for _, e := range l.entrants {
		if r := l.record(e.Text); len(r.overLRU) > 0 {
			records = append(records, r)
		} else {
			t.Notes = append(t.Notes, e.Text+" cannot run on any of these traces.")
		}
	}
	slices.SortStableFunc(records, func(a, b record) int {
		return cmp.Or(cmp.Compare(len(b.overLRU), len(a.overLRU)), cmp.Compare(mean(a.overLRU), mean(b.overLRU)))
	})
	for _, r := range records {
		var gap, metadata string
		if len(r.gapClosed) > 0 {
			gap = strconv.Itoa(int(math.Round(100*mean(r.gapClosed)))) + "%"
		}
		if len(r.metadata) > 0 {
			metadata = fmt.Sprintf("%.0f B", median(r.metadata))
		}
		row := []string{r.name, strconv.Itoa(len(r.overLRU)), spread(r.overLRU), spread(r.overFIFO), strconv.Itoa(r.wins), gap, metadata}
		if timed {
			row = append(row, fmt.Sprintf("%.1f", math.Exp(mean(r.logTimeVersus))))
		}
		t.Rows = append(t.Rows, row)
	}
	if bounded, gain := l.record(boundedHazard), 1-mean(l.record(hazard).overLRU); len(bounded.overLRU) > 0 && gain > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("%s keeps %.0f%% of hazard's mean gain over LRU.", boundedHazard, 100*(1-mean(bounded.overLRU))/gain))
	}
	return t
}

// duels sets hazard against the best rival of each case, in a row for each trace and cost.
func (l *league) duels() reports.Table {
	t := reports.Table{Columns: columns(2, "Trace", "Cost")}
	played := slices.DeleteFunc(slices.Clone(l.shares), func(share units.Share) bool {
		return !slices.ContainsFunc(l.cases, func(c *contest) bool { return c.share == share })
	})
	for _, share := range played {
		t.Columns = append(t.Columns, reports.Column{Name: "At " + share.String(), Numeric: true}, reports.Column{Name: "Against"})
	}
	var ratios []float64
	var outright, tied int
	for _, c := range l.cases {
		at := slices.IndexFunc(t.Rows, func(row []string) bool { return row[0] == c.trace && row[1] == string(c.cost) })
		if at < 0 {
			at, t.Rows = len(t.Rows), append(t.Rows, append([]string{c.trace, string(c.cost)}, make([]string, 2*len(played))...))
		}
		rival := c.best(rivals)
		ratio := c.over(hazard, rival)
		copy(t.Rows[at][2+2*slices.Index(played, c.share):], []string{fmt.Sprintf("%+.1f%%", 100*(ratio-1)), rival})
		if ratios = append(ratios, ratio); ratio <= 1 {
			outright++
		} else if ratio <= tie {
			tied++
		}
	}
	met := slices.DeleteFunc(slices.Clone(rivals), func(name string) bool { return len(l.record(name).overLRU) == 0 })
	t.Notes = []string{fmt.Sprintf(
		"Against the best of %s in each case, hazard costs no more in %d of %d cases, and up to %.1f%% more in another %d. Its cost differs by %+.2f%% on average, and by %+.2f%% at worst.",
		strings.Join(met, ", "), outright, len(ratios), 100*(tie-1), tied, 100*(mean(ratios)-1), 100*(slices.Max(ratios)-1))}
	return t
}
