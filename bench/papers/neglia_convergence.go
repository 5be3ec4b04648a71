package papers

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

var negliaRivals = []string{"dgreedy", "vgreedy", "osa", negliaDynamic, "dynqlru", "gds", "lru"}

// negliaSamples holds each policy's final miss ratio under each seed, in rising order.
type negliaSamples map[string][]float64

func (s negliaSamples) mean(policy string) float64 { return stat.Mean(s[policy], nil) }

func negliaConvergence(ctx context.Context, s Settings) (Result, error) {
	tiny := negliaZipf(30_000, 1, 1.04) // 1 to 10 bytes
	tiny.capacity = units.KB
	seeds, requests := byScale[uint64](s, 2, 5, 30), byScale[int64](s, 20_000, 1_000_000, 10_000_000)
	var result Result
	var samples []negliaSamples
	for _, catalog := range []negliaCatalog{tiny, negliaStandard()} {
		found := negliaSamples{}
		for seed := range seeds {
			if err := found.add(ctx, catalog, s.Seed+seed, requests); err != nil {
				return Result{}, err
			}
		}
		cache := "a cache of " + catalog.capacity.String()
		table := numericTable("Miss ratio in "+cache, "policy", "mean", "lowest", "highest")
		for _, policy := range negliaRivals {
			table.Rows = append(table.Rows, []string{policy, negliaShare(found.mean(policy)), negliaShare(found[policy][0]), negliaShare(found[policy][seeds-1])})
		}
		table.Notes = []string{fmt.Sprintf("The last tenth of %s requests, under %d seeds.", units.Count(requests), seeds)}
		samples, result.Tables = append(samples, found), append(result.Tables, table)
		result.Charts = append(result.Charts,
			found.chart("Policies that count requests, in "+cache, "dgreedy", "vgreedy", "osa"),
			found.chart("Policies that do not, in "+cache, "dgreedy", negliaDynamic, "dynqlru", "gds", "lru"))
	}
	result.Claims = negliaConvergenceClaims(samples[0], samples[1])
	return result, nil
}

func (s negliaSamples) add(ctx context.Context, catalog negliaCatalog, seed uint64, requests int64) error {
	traffic, err := catalog.draw(ctx, seed, requests, requests)
	if err != nil {
		return err
	}
	defer traffic.close()
	out, err := traffic.run(ctx, replay.CostMiss, requests-requests/10, 0, negliaRivals...)
	if err != nil {
		return err
	}
	for i, policy := range negliaRivals {
		s[policy] = append(s[policy], negliaMisses(out.Scores[i].Charges))
		slices.Sort(s[policy])
	}
	return nil
}

func (s negliaSamples) chart(title string, policies ...string) plot.Chart {
	chart := plot.Chart{
		Title: title, X: plot.Axis{Label: "miss ratio", Unit: plot.InPercent},
		Y: plot.Axis{Label: "share of seeds at or below", Unit: plot.InPercent},
	}
	for _, policy := range policies {
		points := []plot.Point{{X: s[policy][0]}}
		for i, misses := range s[policy] {
			points = append(points, plot.Point{X: misses, Y: float64(i+1) / float64(len(s[policy]))})
		}
		chart.Series = append(chart.Series, plot.Series{Name: policy, Style: plot.Steps, Points: points})
	}
	return chart
}

func negliaConvergenceClaims(tiny, large negliaSamples) []Claim {
	best := slices.MinFunc(negliaRivals, func(a, b string) int { return cmp.Compare(large.mean(a), large.mean(b)) })
	beats := func(what string, in negliaSamples, winner, loser, reason string) Claim {
		return claim(what, "fewer misses", fmt.Sprintf("%.4f against %.4f", in.mean(winner), in.mean(loser)), in.mean(winner) < in.mean(loser), reason)
	}
	above := func(policy string, least, most float64) Claim {
		excess := large.mean(policy)/large.mean(negliaDynamic) - 1
		return claim("Large cache: "+policy+" above DynqLRU", negliaPercent(least)+" to "+negliaPercent(most), negliaPercent(excess), excess >= least && excess <= most, negliaPrivate)
	}
	return []Claim{
		claim("Large cache: the fewest misses", "dgreedy", best, best == "dgreedy", "The run is too short for the counts to settle."),
		beats("Large cache: OSA against VGreedy", large, "osa", "vgreedy", negliaPrivate),
		above("gds", 0.4, 0.6),
		above("lru", 0.75, 1),
		beats("Tiny cache: OSA against DGreedy", tiny, "osa", "dgreedy",
			"With objects of at most 1% of the cache, DGreedy is already next to the optimum here, and OSA has had far fewer than the paper's 100 million requests."),
		beats("Tiny cache: DynqLRU against GDS", tiny, negliaDynamic, "gds",
			"With sizes of 1 to 10 bytes, α = 10 stores even the smallest object with probability 1/n, so the cache stays almost as it first filled."),
	}
}
