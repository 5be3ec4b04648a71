package papers

import (
	"context"
	"fmt"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
	"github.com/cachecost/cachecost/trace/units"
)

// negliaChosenTraffic returns the user's trace, or else so many requests to the standard catalogue.
func negliaChosenTraffic(ctx context.Context, s Settings, requests, shiftAt int64) (negliaTraffic, error) {
	if len(s.Traces) > 0 {
		return negliaUserTraffic(ctx, s)
	}
	traffic, err := negliaStandard().draw(ctx, s.Seed, requests, shiftAt)
	if shiftAt < requests {
		traffic.notes = []string{fmt.Sprintf("Other objects become the popular ones after %s requests.", units.Count(shiftAt))}
	}
	return traffic, err
}

func negliaChange(ctx context.Context, s Settings) (Result, error) {
	half := byScale[int64](s, 50_000, 2_000_000, 20_000_000)
	traffic, err := negliaChosenTraffic(ctx, s, 2*half, half)
	if err != nil {
		return Result{}, err
	}
	defer traffic.close()
	// The paper refreshes 200 times in its trace. Its rule for h gives 1.377 at α = 10.
	names := []string{
		"dgreedy:estimator=rate", fmt.Sprintf("dgreedy:refresh=%d", max(traffic.requests/200, 1)), "dgreedy",
		"dynqlru:cusum=on", "dynqlru", "dynqlru:h=1.377", "gds",
	}
	const stale, refreshed, dynamic, undetected, jumpy = 0, 1, 3, 4, 5
	timeline, err := traffic.run(ctx, replay.CostMiss, 0, (traffic.requests+39)/40, names...)
	if err != nil {
		return Result{}, err
	}
	table := numericTable("Miss ratio in a cache of "+traffic.capacity.String(), "policy", "whole trace", "second half")
	table.Notes = traffic.notes
	var late []float64
	for i, score := range timeline.Scores {
		late = append(late, negliaMisses(score.Windows[len(score.Windows)/2:]...))
		table.Rows = append(table.Rows, []string{names[i], negliaShare(negliaMisses(score.Charges)), negliaShare(late[i])})
		for _, note := range score.Notes {
			table.Notes = append(table.Notes, names[i]+": "+note)
		}
	}
	versus := func(a, b int) string { return negliaShare(late[a]) + " against " + negliaShare(late[b]) }
	const drift = "Stale rates hurt when popularity keeps drifting. The paper's trace spans 30 days; in this traffic it does not drift enough for that."
	return Result{
		Tables: []reports.Table{table},
		Charts: []plot.Chart{negliaTimeline("Miss ratio over time", names, timeline.Scores)},
		Claims: []Claim{
			claim("DGreedy with refreshed rates against stale ones", "clearly fewer misses", versus(refreshed, stale), late[refreshed] < 0.99*late[stale], drift),
			claim("DynqLRU with CUSUM against DGreedy with stale rates", "fewer misses", versus(dynamic, stale), late[dynamic] < late[stale], drift),
			claim("DynqLRU with the paper's CUSUM threshold against no detector", "fewer misses", versus(jumpy, undetected), late[jumpy] < late[undetected],
				"With our statistic that threshold raises false alarms, so the policy never settles. The authors' own statistic is in a report that we could not check."),
		},
	}, nil
}
