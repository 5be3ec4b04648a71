package trace_test

import (
	"encoding/csv"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

func TestLineBreaksInQuotes(t *testing.T) {
	checkReadings(t, []reading{
		{name: "in a key", text: "key,size\n\"a\nb\",5\na,6\n\"a\nb\",5\n", rows: "0:5@0 1:6@1 0:5@2"},
		{name: "in the header", text: "key;\"a\r\nnote\";size\r\na;;5\r\nb;\"\r\n\r\n\"\"x\"\"\";6", rows: "0:5@0 1:6@1"},
		{name: "between tabs", text: "key\tsize\tnote\na\t5\t\"x\ny\"\nb\t6\t\n", rows: "0:5@0 1:6@1"},
		{name: "lines keep their numbers", text: "key,size\n\"a\n\nb\",5\nc,5\nd,five\n", warning: "input:6: size"},
		{name: "a quote that never closes", text: "key,size\n\"a,5\nb,6\nc,7\n", rows: "0:6@0 1:7@1", warning: "input:2: a quoted field does not end"},
		{name: "a line cut short", text: "key,size\n\"a\",\"5\n\"b\",\"6\"\n\"c\nd\",\"7\"\n", rows: "0:6@0 1:7@1", warning: "skipped: 1, first standard input:2"},
		{name: "a stray quote before a true one", text: "key,size\n\"a,5\n\"b\nc\",6\nd,7\n", rows: "0:6@0 1:7@1", warning: "input:2: a quoted"},
		{name: "two stray quotes", text: "key,size,note\na,5,\"x\nb,6,\nc,7,12\"\nd,8,\n", rows: "0:5@0 1:8@1", warning: "look like rows: 1, first standard input:2"},
		{name: "a quote in a comment", text: "key,size\n# a,\"b\nc,5\nd\",6\n", rows: "0:5@0 1:6@1"},
		{name: "a field past the limit", text: "key,size,note\na,5,\"\n" + strings.Repeat("\n", 600_000) + "\"\nb,6,\n",
			options: trace.Options{MaxLine: 1000, Strict: true}, err: "input:2: .*--max-line"},
	})
}

func TestQuotedRowsCrossChunksAtAnyThreads(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	w := csv.NewWriter(&text)
	_ = w.Write([]string{"time", "key", "note", "size"}) // a Builder takes everything
	var sum units.Bytes
	const rows = 60_000
	for i := range rows {
		note := strings.Repeat([]string{"", "", "", "x\n", "\",\"\n", "\n"}[random.IntN(6)], random.IntN(30))
		if i%25_000 == 5000 {
			note = strings.Repeat("long\n", 150_000)
		}
		sum += units.Bytes(i + 1)
		_ = w.Write([]string{strconv.Itoa(i), strconv.Itoa(i % 100), note, strconv.Itoa(i + 1)})
	}
	w.Flush()
	last := "input:" + strconv.Itoa(strings.Count(text.String(), "\n")+1) + ":"
	for threads := 1; threads <= 2; threads++ {
		_, s, err := readText(t, trace.Options{Threads: threads}, text.String()+"0,\"open,,5\n")
		if err != nil || s.Requests != rows || s.Bytes != sum || s.Objects != 100 || s.Malformed != 1 || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], last) {
			t.Errorf("%d threads: %+v, %v", threads, s, err)
		}
	}
}
