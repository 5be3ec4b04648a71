package trace_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func TestOptions(t *testing.T) {
	const (
		timed   = "1714521600 a 1\n1714521603 b 2\n1714521601 c 3\n1714521604 a 4\n"
		changes = "key,op,size\na,get,5\na,put,6\na,get,6\na,delete,\n"
		hosts   = "host,url\nx,/a?1\ny,/a?1\nx,/a?2\n"
		ranges  = "0 REST.GET.OBJECT a 10 3 8\n0 REST.GET.OBJECT a 10 4 7\n0 REST.DELETE.OBJECT a\n"
	)
	checkReadings(t, []reading{
		{name: "reorder", text: timed, options: trace.Options{Reorder: 2 * time.Second}, rows: "0:1@0 1:3@1 2:2@3 0:4@4"},
		{name: "reorder too little", text: "0 a 1\n5 b 1\n9 c 1\n1 d 1\n", options: trace.Options{Reorder: time.Second}, warning: "out of time order: 1"},
		{name: "reorder without times", text: "a\n", options: trace.Options{Reorder: time.Second}, err: "has no timestamps"},
		{name: "limit", text: timed + "damaged\n", options: trace.Options{Limit: 2}, rows: "0:1@0 1:2@3", note: "only the first 2"},
		{name: "limit counts requests", text: changes, options: trace.Options{Limit: 2, Writes: "store"}, rows: "0:5@0 W0:6@1 0:6@1"},
		{name: "limit within a repeat", text: "key,op,size,op_count\na,GET,1,9\n", options: trace.Options{Limit: 2}, rows: "0:1@0 0:1@1"},
		{name: "window", text: timed, options: trace.Options{From: "2s", Until: "4s"}, rows: "0:2@0"},
		{name: "window of dates", text: timed, options: trace.Options{From: "2024-05-01T02:00:03+02:00"}, rows: "0:2@0 1:4@1"},
		{name: "empty window", text: timed, options: trace.Options{From: "1h"}, err: "widen --from"},
		{name: "unit size", text: changes, options: trace.Options{UnitSize: true}, rows: "0:1@0 0:1@1"},
		{name: "writes counted", text: changes, rows: "0:5@0 0:6@1", note: "counted, not replayed"},
		{name: "writes invalidate", text: changes, options: trace.Options{Writes: "invalidate"}, rows: "0:5@0 D0:6@1 0:6@1 D0:1@2"},
		{name: "writes store", text: changes, options: trace.Options{Writes: "store"}, rows: "0:5@0 W0:6@1 0:6@1 D0:1@2"},
		{name: "writes read", text: changes, options: trace.Options{Writes: "read"}, rows: "0:5@0 0:6@1 0:6@2"},
		{name: "a disk's reads alone", text: "lbn,op\n1,2a\n2,28\n", options: trace.Options{Writes: "count"}, rows: "0:1@0"},
		{name: "resize misses", text: "0 a 5\n1 a 6\n2 a 6\n3 a 5\n", options: trace.Options{OnResize: "miss"}, rows: "0:5@0 R0:6@1 0:6@2 R0:5@3"},
		{name: "blocks", text: ranges, options: trace.Options{Ranges: "blocks:4", Writes: "invalidate"}, rows: "0:4@0 1:4@0 2:2@0 1:4@0 D0:1@0 D1:1@0 D2:1@0"},
		{name: "keys as logged", text: hosts, rows: "0:1@0 0:1@1 1:1@2"},
		{name: "drop the query", text: hosts, options: with(format.Settings{DropQuery: true}), rows: "0:1@0 0:1@1 0:1@2"},
		{name: "keep the host", text: hosts, options: with(format.Settings{DropQuery: true, KeepHost: true}), rows: "0:1@0 1:1@1 0:1@2"},
		{name: "no host to keep", text: timed, options: with(format.Settings{KeepHost: true}), err: "--keep-host: no column"},
	})
}

func TestWrongOptionsAreUsageErrors(t *testing.T) {
	for _, o := range []trace.Options{
		{Format: "cvs"}, {Writes: "x"}, {OnResize: "x"}, {Ranges: "blocks:0"}, {Limit: -1}, {From: "soon"}, {From: "2h", Until: "1h"},
		{Sample: 101 * units.Percent}, {MaxObjects: 1 << 32}, with(format.Settings{TimeUnit: "weeks"}), with(format.Settings{Delimiter: "ab"}),
	} {
		if _, _, err := readText(t, o, "1,2,3\n"); !usage.Is(err) {
			t.Errorf("%+v gave %v", o, err)
		}
	}
}

func TestSampleKeepsEveryRequestOfAShareOfTheKeys(t *testing.T) {
	text := numbered(20_000, "0 # #\n") + numbered(20_000, "1 # #\n") // the size names the key
	sizes := func(share units.Share, seed uint64) []units.Bytes {
		b, s, err := readText(t, trace.Options{Sample: share, SampleSeed: seed}, text)
		if err != nil || s.Requests != 2*s.Objects || *s.Sample != share {
			t.Fatalf("%d requests for %d objects: %v", s.Requests, s.Objects, err)
		}
		return b.Size[:s.Objects]
	}
	tenth := sizes(10*units.Percent, 0)
	if len(tenth) < 1850 || len(tenth) > 2150 {
		t.Errorf("10%% kept %d of 20,000 keys", len(tenth))
	}
	if slices.ContainsFunc(sizes(units.Percent, 0), func(key units.Bytes) bool { return !slices.Contains(tenth, key) }) {
		t.Error("the sample of 1% is not within that of 10%")
	}
	if slices.Equal(tenth, sizes(10*units.Percent, 1)) {
		t.Error("another seed kept the same keys")
	}
}

func TestALopsidedSampleIsSaidToBe(t *testing.T) {
	even, lopsided := numbered(20_000, "#\n"), numbered(20_000, "#\nhot\n")
	half := trace.Options{Sample: 50 * units.Percent}
	checkReadings(t, []reading{{name: "even", text: even, options: half}})
	_, s, err := readText(t, half, lopsided)
	if want := fmt.Sprintf("multiply miss ratios by about %.2f", float64(s.Requests)/20_000); err != nil || !strings.Contains(fmt.Sprint(s.Warnings), want) {
		t.Errorf("warnings %q (%v), want %q", s.Warnings, err, want)
	}
}

func TestSeveralFiles(t *testing.T) {
	folder(t, map[string]string{
		"logs/a.log": "30 c 3\n", "logs/a.log.1": "20 b 2\n", "logs/a.log.2.gz": compress(t, "gzip", "10 a 1\n"), "logs/.hidden": "x", "logs/old/empty": "",
		"east": "0 a 1\n2 b 2\n", "west": "1 c 3\n2 a 1\n", "part10": "c\n", "part9": "b\nb\n", "ibm": "0 REST.GET.OBJECT a 1\n",
		"x.csv": "key,size\na,1\n", "y.csv": "size,key\n1,a\n", "z.csv": "key,op\na,get\n",
	})
	const inOrder = "0:1@0 1:2@10 2:3@20"
	for _, c := range []struct {
		names string
		merge bool
		want  string
	}{
		{"logs", false, inOrder}, {"logs/a.*", false, inOrder}, {"logs/a.log logs/a.log.1 logs/a.log.2.gz", false, inOrder},
		{"west east", false, "0:3@0 1:1@1 1:1@1 2:2@1"}, {"east west", true, "0:1@0 1:3@1 2:2@2 0:1@2"},
		{"part*", false, "0:1@0 0:1@1 1:1@2"}, {"x.csv y.csv", false, "0:1@0 0:1@1"},
		{"east ibm", false, "east is time-id-size, but ibm is ibm"}, {"ibm east", false, "ibm is ibm, but east is time-id-size"},
		{"ibm ibm", false, "0:1@0 0:1@0"}, {"x.csv z.csv", false, "differ in whether they have"},
		{"east absent", false, "absent: "}, {"*.none", false, "no file matches"}, {"logs/old/empty", false, "empty: the file is empty"},
	} {
		b, _, err := readAll(t, trace.Options{Merge: c.merge}, strings.Fields(c.names)...)
		if err == nil && spell(b) != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %s, %v; want %s", c.names, spell(b), err, c.want)
		}
	}
}
