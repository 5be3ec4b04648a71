package reports

import (
	"strconv"

	"github.com/cachecost/cachecost/replay"
)

// exactJoinedTable has the CSV rows of every trace, under its name.
func exactJoinedTable(s *replay.Study) Table {
	var rows [][]exactField
	for i := range s.Traces {
		t := &s.Traces[i]
		table, next := exactTable(&t.Comparison), 0
		for _, r := range t.Results {
			for range 1 + len(r.Windows) {
				fields := []exactField{{"trace", t.Name}, {"size", r.Size.String()}}
				for c, cell := range table.Rows[next] {
					fields = append(fields, exactField{table.Columns[c].Name, cell})
				}
				rows, next = append(rows, fields), next+1
			}
		}
	}
	return fieldTable(rows)
}

func exactStandings(standings []replay.Standing) Table {
	var rows [][]exactField
	for _, s := range standings {
		aim := ""
		if s.OptimizedFor != nil {
			aim = string(*s.OptimizedFor)
		}
		fields := []exactField{
			{"size", s.Size.String()}, {"cost", string(s.Cost)}, {"policy", s.Policy}, {"optimized_for", aim},
			{"sees_future", strconv.FormatBool(s.SeesFuture)}, {"mean_capacity", strconv.FormatBool(s.MeanCapacity)},
			{"traces", strconv.Itoa(s.Traces)}, {"better_than_lru", strconv.Itoa(s.Better)}, {"worse_than_lru", strconv.Itoa(s.Worse)},
			{"wins", strconv.Itoa(s.Wins)}, {"unbounded", strconv.Itoa(s.Unbounded)},
		}
		if c := s.Change; c != nil {
			fields = append(fields, exactField{"mean", exactFloat(c.Mean)}, exactField{"median", exactFloat(c.Median)},
				exactField{"best", exactFloat(c.Best)}, exactField{"worst", exactFloat(c.Worst)}, exactField{"worst_trace", c.WorstTrace})
		}
		rows = append(rows, fields)
	}
	return fieldTable(rows)
}
