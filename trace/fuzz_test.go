package trace_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
)

// readFuzzed reads any bytes, and checks what every trace promises.
func readFuzzed(t *testing.T, o trace.Options, text string) (trace.Batch, trace.Summary, error) {
	t.Helper()
	o.Threads, o.MaxRepeat, o.MaxBlocks, o.MaxZstdWindow, o.MaxXzDictionary = 1, 100, 100, units.MiB, 8*units.MiB
	b, s, err := readText(t, o, text)
	if err != nil {
		return b, s, err
	}
	var requests int64
	var sum units.Bytes
	next := trace.ObjectID(0)
	for i, id := range b.Object {
		if id > next || b.Size[i] < 1 || b.Time[i] < b.Time[max(0, i-1)] || b.Time[0] != 0 {
			t.Fatalf("row %d breaks the promises of a batch: %s", i, spell(b))
		}
		if next = max(next, id+1); b.OpAt(i).IsRequest() {
			requests, sum = requests+1, sum+b.Size[i]
		}
	}
	if s.Requests != requests || s.Bytes != sum || s.Objects < 1 || s.Objects > requests || s.Footprint > s.Bytes || s.Timed() && *s.Duration < 0 {
		t.Fatalf("the summary %+v does not fit %s", s, spell(b))
	}
	return b, s, nil
}

func FuzzDetection(f *testing.F) {
	for _, name := range formatNames() {
		data, _ := write(name, zipf(3, 2))
		f.Add(string(data))
	}
	for _, text := range []string{"[\n{\"key\":\"a\"},\n{\"key\":1}]", "\xff\xfea\x00\n\x00", compress(f, "gzip", "a\n"), compress(f, "xz", "a\n"), compress(f, "zstd", "a\n"),
		"key,size,\"a\nb\"\n\"c\r\n\"\"d\",5,\n\"e,6\n", "Title\ndate;url\n1.2.2024 3:04 PM;\"a\"\n"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) { _, _, _ = readFuzzed(t, trace.Options{}, text) })
}

// FuzzFormats names each format, and holds its fast path to its plain parser.
func FuzzFormats(f *testing.F) {
	names := formatNames()
	for i, name := range names {
		data, _ := write(name, zipf(3, 2))
		f.Add(uint8(i), uint8(i), string(data))
	}
	for _, text := range []string{"time,key,size,x\n1.5,01,5,\n2,a b,6,x,y\r\n3,123456789012345678901,7\n4.,0,8\n", "key,size\n1,5\n\"a\n2,6\n\",5\n3,7\n", "size\tkey\n5\ta\"\n6\t#\n"} {
		f.Add(uint8(slices.Index(names, "csv")), uint8(0), text)
	}
	choices := []trace.Options{{}, {Writes: "store", OnResize: "miss"}, {Ranges: "blocks:1000", Writes: "invalidate"}, {Reorder: 1e9, Limit: 2}, {KeepRows: true}}
	f.Fuzz(func(t *testing.T, name, choice uint8, text string) {
		o := choices[int(choice)%len(choices)]
		o.Format = names[int(name)%len(names)]
		if len(text) > 10_000 {
			return
		}
		limit := units.Bytes(len(text) + 1)
		if o.Format != "oracle-general" && o.Format != "vscsi" && o.Format != "cache2k" {
			text += "\n\n\n"
		}
		fast, fastSummary, fastErr := readFuzzed(t, o, text)
		o.MaxLine = limit // the fast paths, which check no limit, are not taken
		slow, slowSummary, slowErr := readFuzzed(t, o, text)
		if slowErr != nil && strings.Contains(slowErr.Error(), "--max-line") {
			return // decoding made the line longer
		}
		if (fastErr == nil) != (slowErr == nil) || fastErr == nil && (spell(fast) != spell(slow) || !reflect.DeepEqual(fastSummary, slowSummary)) {
			t.Errorf("fast: %s %+v %v\nslow: %s %+v %v", spell(fast), fastSummary, fastErr, spell(slow), slowSummary, slowErr)
		}
	})
}

func FuzzSettings(f *testing.F) {
	f.Add("key=1+2,time=3", "", "", "dmy", "", "a,b,01/02/2024\n")
	f.Add("size=n", "k,n,time", "", "%H:%M", "tab", "a\t5\t10:00\n")
	f.Add("retrieval=3", "", `$request_uri [$time_local] $x`, "", "", "/a [01/May/2024:00:00:00 +0000] 1\n")
	f.Add("range=r,count=c", "", "", "", "", `{"key":1,"size":9,"r":"bytes=-3","c":2}`)
	f.Fuzz(func(t *testing.T, pairs, fields, logFormat, timeFormat, delimiter, text string) {
		o := with(format.Settings{LogFormat: logFormat, TimeFormat: timeFormat, Delimiter: delimiter})
		if pairs != "" {
			o.Columns = columns(pairs).Columns
		}
		if fields != "" {
			o.Fields = strings.Split(fields, ",")
		}
		_, _, _ = readFuzzed(t, o, text)
	})
}
