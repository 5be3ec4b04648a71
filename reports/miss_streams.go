package reports

import (
	"io"
	"strconv"

	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/trace/stored"
)

// WriteMissStreams writes the traffic through a network of staged caches.
func WriteMissStreams(w io.Writer, format Format, flows []staged.Flows) error {
	if format == JSON {
		return stored.EncodeJSON(w, struct {
			Schema int            `json:"schema"`
			Caches []staged.Flows `json:"caches"`
		}{1, flows})
	}
	return WriteTables(w, format, MissStreamsTable(format, flows))
}

// MissStreamsTable has a row for each object at each cache, and one for their sum. Its numbers are exact for [CSV].
func MissStreamsTable(format Format, flows []staged.Flows) Table {
	table := Table{
		Title:   "Miss streams, with rates per second",
		Columns: []Column{{Name: "cache"}, {Name: "timers"}},
		Notes: []string{
			"SCV is the variance of the gaps between misses over their squared mean: 1 for Poisson, more for bursts.",
			"\"If Poisson\" is the hit ratio that comes of ignoring the pattern in a cache's requests.",
		},
	}
	for _, name := range []string{"object", "requests", "misses", "hit ratio", "if Poisson", "occupancy", "miss SCV", "states"} {
		table.Columns = append(table.Columns, Column{Name: name, Numeric: true})
	}
	number := func(x *float64) string {
		switch {
		case x == nil:
			return ""
		case format == CSV:
			return strconv.FormatFloat(*x, 'g', -1, 64)
		}
		return strconv.FormatFloat(*x, 'g', 5, 64)
	}
	for _, cache := range flows {
		add := func(object string, f staged.Flow) {
			table.Rows = append(table.Rows, []string{
				cache.Name, cache.Policy.Law.String(), object, number(&f.RequestRate), number(&f.MissRate), number(f.HitRatio),
				number(f.PoissonHitRatio), number(&f.Occupancy), number(f.MissSCV), strconv.Itoa(cache.States),
			})
		}
		for i, f := range cache.Objects {
			add(strconv.Itoa(i+1), f)
		}
		if len(cache.Objects) > 1 {
			add("all", cache.Total)
		}
	}
	return table
}
