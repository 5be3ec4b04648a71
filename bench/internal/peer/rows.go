package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/trace/usage"
)

// row is one piece of work that both programs do.
type row struct {
	name, title string
	file        fileName
	// ours and theirs name the policies, in the same order.
	ours, theirs []string
	// percents are the cache sizes, as shares of the footprint.
	percents []int64
	unitSize bool
	// tolerance is how far miss ratios may differ beyond cachesim's rounding.
	tolerance float64
	// unlike is set when the programs run different policies, so that ratios are only shown.
	unlike bool
	// shared marks the rows of single policies other than LRU.
	shared bool
}

// sharedPolicies are those that both programs have, LRU aside. A tolerance is
// for a policy that draws at random, or where cachesim departs from the paper.
var sharedPolicies = []struct {
	ours, theirs string
	tolerance    float64
	unitSize     bool // the paper defines it for objects of one size
}{
	{ours: "fifo"}, {ours: "clock"}, {ours: "sieve"}, {ours: "s3fifo"}, {ours: "slru"}, {ours: "arc"},
	{ours: "2q"}, {ours: "lfu"}, {ours: "gdsf"}, {ours: "belady"},
	{ours: "random", tolerance: 0.01},
	{ours: "hyperbolic", tolerance: 0.015},
	{ours: "lecar", tolerance: 0.01},
	{ours: "belady-size", theirs: "beladySize", tolerance: 0.01},
	{ours: "lhd", tolerance: 0.02},
	{ours: "wtinylfu", tolerance: 0.025, unitSize: true},
	{ours: "lirs", tolerance: 0.025, unitSize: true},
	{ours: "lfuda", tolerance: 0.05},
}

func allRows() []row {
	lru, tenth := []string{"lru"}, []int64{10}
	one := func(name, title string, file fileName) row {
		return row{name: name, title: "One LRU, " + title, file: file, ours: lru, theirs: lru, percents: tenth}
	}
	sweep := func(name, title string, file fileName) row {
		four := []string{"lru", "fifo", "sieve", "s3fifo"}
		return row{
			name: name, title: "`lru,fifo,sieve,s3fifo` × 1%, 3%, 10%, 30%" + title,
			file: file, ours: four, theirs: four, percents: []int64{1, 3, 10, 30},
		}
	}
	rows := []row{
		one("lru", "oracleGeneral", binaryFile), one("csv", "CSV", csvFile), one("zst", "oracleGeneral.zst", zstdFile),
		sweep("sweep", "", binaryFile),
		one("real", "real trace", realFile), sweep("real-sweep", ", real trace", realFile),
	}
	for _, p := range sharedPolicies {
		r := row{
			name: p.ours, title: "`" + p.ours + "`", file: binaryFile, ours: []string{p.ours}, theirs: []string{p.ours},
			percents: tenth, unitSize: p.unitSize, tolerance: p.tolerance, shared: true,
		}
		if p.theirs != "" {
			r.theirs = []string{p.theirs}
		}
		if p.unitSize {
			r.title += ", unit sizes"
		}
		rows = append(rows, r)
	}
	return append(rows, row{
		name: "hazard", title: "`hazard`, against cachesim's LRU", file: binaryFile,
		ours: []string{"hazard"}, theirs: lru, percents: tenth, unlike: true,
	})
}

func rowNames() (names []string) {
	for _, r := range allRows() {
		names = append(names, r.name)
	}
	return names
}

func chooseRows(list string, haveRealTrace bool) ([]row, error) {
	names, known := strings.Split(list, ","), append(rowNames(), "all", "policies")
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, usage.Unknown("row", name, known)
		}
	}
	var rows []row
	for _, r := range allRows() {
		named, possible := slices.Contains(names, r.name), r.file != realFile || haveRealTrace
		if named && !possible {
			return nil, errors.New("the row " + r.name + " needs -trace FILE")
		}
		if named || possible && slices.Contains(names, "all") || r.shared && slices.Contains(names, "policies") {
			rows = append(rows, r)
		}
	}
	return rows, nil
}
