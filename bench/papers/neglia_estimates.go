package papers

import (
	"context"
	"fmt"

	"github.com/cachecost/cachecost/fit/irm"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
)

func negliaWindows(ctx context.Context, s Settings) (Result, error) {
	// The cache must be small for a window of 40 times its objects to leave most of the catalogue out.
	catalog := negliaZipf(byScale(s, 20_000, 200_000, 1_000_000), 1000, 3)
	catalog.capacity /= 200
	timers, _, err := irm.OptimalTimers(catalog.model(replay.CostMiss), catalog.capacity)
	if err != nil {
		return Result{}, err
	}
	residents := 0
	for _, t := range timers {
		residents += int(t.Held)
	}
	requests := byScale[int64](s, 100_000, 2_000_000, 20_000_000)
	traffic, err := catalog.draw(ctx, s.Seed, requests, requests)
	if err != nil {
		return Result{}, err
	}
	defer traffic.close()

	const windows = 20
	labels := []string{"2 times", "4 times", "40 times", "every object", "2 times, keep=on"}
	table := numericTable("Miss ratio at the end, by the number of objects counted", append([]string{"policy"}, labels...)...)
	table.Notes = []string{fmt.Sprintf("Windows are multiples of the %s objects in the best cache of %s, out of %s. With keep=on, which is ours, cached objects keep their counts.",
		units.Count(residents), catalog.capacity, units.Count(len(catalog.objects)))}
	var result Result
	for _, policy := range []string{"dgreedy", "osa"} {
		within := func(times int) string { return fmt.Sprintf("%s:window=%d", policy, times*residents) }
		out, err := traffic.run(ctx, replay.CostMiss, 0, requests/windows, within(2), within(4), within(40), policy, within(2)+":keep=on")
		if err != nil {
			return Result{}, err
		}
		row, last := []string{policy}, []float64{}
		for i, score := range out.Scores {
			last = append(last, negliaMisses(score.Windows[windows*3/4:]...))
			row = append(row, negliaShare(last[i]))
		}
		table.Rows = append(table.Rows, row)
		result.Charts = append(result.Charts, negliaTimeline(policy+", by the size of its window", labels, out.Scores))
		result.Claims = append(result.Claims, claim(policy+" with windows of 2, 4 and 40 times", "ever fewer misses",
			row[1]+", "+row[2]+", "+row[3], last[0] > last[1] && last[1] > last[2], negliaPrivate))
	}
	result.Tables = []reports.Table{table}
	return result, nil
}
