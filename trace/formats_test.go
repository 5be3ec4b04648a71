package trace_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
)

// All logs in these tests are made up.

func TestEveryFormatIsDetectedAndReadAtAnyThreadsAndBatchSize(t *testing.T) {
	want := zipf(16_000, 2000) // several chunks in most formats
	for _, f := range trace.Formats() {
		if f.Name == "arrow" || f.Name == "parquet" || f.Name == "pipes" {
			continue // package export tests the first two
		}
		t.Run(f.Name, func(t *testing.T) {
			data, o := write(f.Name, want)
			for _, setting := range [][2]int{{1, 0}, {4, 1000}} {
				o.Threads, o.BatchRows = setting[0], setting[1]
				got, s, err := readText(t, o, string(data))
				if err != nil || s.Format != f.Name || len(s.Warnings) > 0 {
					t.Fatalf("read as %s: %v, %q", s.Format, err, s.Warnings)
				}
				if !slices.Equal(got.Object, want.Object) || !slices.Equal(got.Time, want.Time) || !s.UnitSize && !slices.Equal(got.Size, want.Size) {
					t.Errorf("rows start %s, want %s", spell(got.Slice(0, 5)), spell(want.Slice(0, 5)))
				}
			}
		})
	}
}

func TestNoAllocationPerLine(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector allocates")
	}
	const more = 20_000
	for _, name := range formatNames() {
		allocations := func(requests int) float64 {
			data, o := write(name, zipf(requests, 100))
			o.Threads = 1
			return testing.AllocsPerRun(1, func() { drain(t, data, o) })
		}
		if extra := allocations(5000+more) - allocations(5000); extra > more/50 {
			t.Errorf("%s: %.0f more allocations for %d more lines", name, extra, more)
		}
	}
}

func TestSmallCases(t *testing.T) {
	checkReadings(t, []reading{
		{name: "words are keys", text: "ann\nbo\nann\n", format: "keys", rows: "0:1@0 1:1@1 0:1@2"},
		{name: "leading zeros count", text: "01\n1\n01\n", format: "keys", rows: "0:1@0 1:1@1 0:1@2"},
		{name: "so in a table", text: "1 01 5\n2 1 5\n3 1.0 5\n4 +1 5\n5 01 5\n", rows: "0:5@0 1:5@1 2:5@2 3:5@3 0:5@4"},
		{name: "keys past 64 bits", text: "0\n18446744073709551615\n18446744073709551616\n0\n", rows: "0:1@0 1:1@1 2:1@2 0:1@3"},
		{name: "JSON keys past 53 bits", text: `{"id":9007199254740992}` + "\n" + `{"id":9007199254740993}`, rows: "0:1@0 1:1@1"},
		{name: "keys that elsewhere mean none", text: "key,size\nNA,1\nnull,1\n-,1\nNA,1\n", rows: "0:1@0 1:1@1 2:1@2 0:1@3"},
		{name: "a size past 32 bits", text: "1 a 6000000000\n2 a 6000000000\n", rows: "0:6000000000@0 0:6000000000@1"},
		{name: "op_count", text: "key,op,size,op_count,key_size\na,GET,9,3,1\nb,GET,0,4,2\n", format: "meta-kv",
			rows: "0:10@0 0:10@1 0:10@2 1:2@3 1:2@4 1:2@5 1:2@6"},
		{name: "op_count 0", text: "key,op,size,op_count\na,GET,9,0\nb,GET,1,1\n", rows: "0:1@0", warning: "input:2: the repeat count"},
		{name: "time steps back", text: "20 a 1\n23 b 1\n21 a 1\n24 b 1\n", rows: "0:1@0 1:1@3 0:1@3 1:1@4", warning: "out of time order: 1, up to 2 s"},
		{name: "10^12 seconds apart", text: "0 a 1\n1000000000000 a 1\n", options: with(format.Settings{TimeUnit: "s"}), err: "input:2: .*292 years"},
		{name: "10^12 of no unit apart", text: "0 a 1\n1000000000000 a 1\n", rows: "0:1@0 0:1@1e+09", warning: "read as milliseconds"},
		{name: "both ends of the clock", text: "-9000000000 a 1\n9000000000 a 1\n", options: with(format.Settings{TimeUnit: "s"}), err: "span more than 292 years"},
	})
}

func TestOneByteRangeIsARequest(t *testing.T) {
	const log = "0 REST.GET.OBJECT ffffffffffffffff 100 5 5\n"
	checkReadings(t, []reading{
		{name: "whole", text: log, format: "ibm", rows: "0:100@0", note: "all requests asked for 1 B"},
		{name: "in bytes", text: log, options: trace.Options{Ranges: "blocks:1"}, rows: "0:1@0"},
	})
}

func TestBinaryRecordsCutShort(t *testing.T) {
	for name, where := range map[string]string{"oracle-general": "byte 48 has 19 of", "vscsi": "byte 64 has 27 of", "cache2k": "byte 4 has 3 of"} {
		data, o := write(name, zipf(3, 3))
		checkReadings(t, []reading{{name: name, text: string(data[:len(data)-5]), options: o, err: "cut short: the record at " + where}})
	}
}

func TestLoggedHits(t *testing.T) {
	const line = `::1 - - [01/May/2024:00:00:00 +0000] "GET /a HTTP/2.0" 200 10 "-" "agent" `
	for text, want := range map[string]trace.Logged{
		line + "HIT\n" + line + "MISS\n" + line + "-\n" + line + "EXPIRED\n":                   {Requests: 3, Misses: 2, Bytes: 30, MissedBytes: 20},
		"key,size,hit\na,1,1.0\nb,2,0.0\n":                                                     {Requests: 2, Misses: 1, Bytes: 3, MissedBytes: 2},
		"key,op,size,op_count,cache_hits\na,GET,1,10,9\nb,GET,2,2,0\nc,SET,1,1,0\nd,GET,4,1,1": {Requests: 13, Misses: 3, Bytes: 18, MissedBytes: 5},
	} {
		if _, s, err := readText(t, trace.Options{}, text); err != nil || s.Logged == nil || *s.Logged != want {
			t.Errorf("%q logged %+v (%v), want %+v", text, s.Logged, err, want)
		}
	}
}

func TestResearchFormats(t *testing.T) {
	le := binary.LittleEndian
	version2 := func(command uint16, block, micros uint64) string {
		record := le.AppendUint32(le.AppendUint32(le.AppendUint32(le.AppendUint16(le.AppendUint16(nil, command), 0x200), 7), 512), 1)
		return string(le.AppendUint64(le.AppendUint64(le.AppendUint64(record, block), micros), 30))
	}
	const docker = `"http.request.method": "GET", "http.request.uri": "v2/a", "http.response.status": 200,
		"http.response.written": 7, "http.request.duration": 0.5, "id": "x}\"{", "timestamp": "2017-06-20T00:00:0`
	checkReadings(t, []reading{
		{name: "LRB's categories are no costs", text: "0 0 5 9 9\n2 0 5 9 9\n", format: "time-id-size", rows: "0:5@0 0:5@2"},
		{name: "Tragen's kB", text: "0,1,5\n", options: with(format.Settings{SizeUnit: 1000}), rows: "0:5000@0", note: "units of 1,000 bytes"},
		{name: "IBM", format: "ibm", options: trace.Options{Writes: "store"}, rows: "W0:9@0 0:9@1.5 W1:4@2 D0:1@3",
			text: "0 REST.PUT.OBJECT a 9\n1 REST.HEAD.OBJECT a\n1500 REST.GET.OBJECT a 9 0 8\n2000 REST.COPY.OBJECT b 4\n3000 REST.DELETE.OBJECT a\n"},
		{name: "Docker's original array", text: "[\n  {\n" + docker + "1.000Z\"\n  },\n  {" + docker + "3Z\"}\n]", format: "ibm-docker", rows: "0:7@0/500ms 0:7@2/500ms"},
		{name: "vscsi version 2", text: version2(0x28, 1, 0) + version2(0x12, 2, 1) + version2(0x8a, 1, 1500000), format: "vscsi", rows: "0:512@0 0:512@1.5"},
		{name: "CloudPhysics CSV", text: "version,time,op,size,lbn\n1,5,2a,512,7\n1,6,28,512,7\n", rows: "0:512@0 0:512@1"},
		{name: "Delayed-Hits", text: "7;a\n\n\n7;b\n", format: "delayed-hits", rows: "0:1@0 1:1@3"},
		{name: "Twitter", text: "0,a,b,3,0,1,get,0\n1,a,b,3,9,1,set,60\n2,a,b,3,9,1,gets,0\n3,a,1,9,1,get,0\n", format: "twitter", rows: "0:3@0 0:12@2 1:10@3"},
		{name: "libCacheSim's Twitter", text: "# time, object, size, next_access_vtime\n0, 13053225291711363978, 737, 13\n", format: "csv", rows: "0:737@0"},
		{name: "Meta CDN", format: "meta-cdn", options: trace.Options{Ranges: "blocks:4"}, rows: "0:4@0 1:2@0 1:2@0.5",
			text: "timestamp,cacheKey,OpType,objectSize,rangeStart,rangeEnd\n1678863509000,a,1,6,-1,-1\n1678863509100,b,1,-1,-1,-1\n1678863509500,a,1,6,4,-1\n"},
		{name: "MSR", format: "msr", rows: "0:512@0/1ms 1:512@1e-07/0s 0:512@1/0s",
			text: "128166372000000001,hm,0,Read,8,512,10000\n128166372000000002,hm,1,Write,8,512,0\n128166372010000001,hm,0,Write,8,512,0\n"},
		{name: "Wikimedia upload", text: "0\t-5\tsvg+xml\t9\t1.5E-4\n2\t5\tpng\t9\t0.5\n", format: "wikimedia", rows: "0:9@0/150µs 1:9@2/500ms"},
		{name: "Wikimedia text without a header", text: "0\t-5\t9\t0.5\n", format: "time-id-size", warning: "--format wikimedia"},
		{name: "Wikimedia 2016", format: "wikimedia", rows: "0:9@0/1ms 1:9@1/1ms 0:9@2/1ms",
			text: "hashed_host_path\turi_query\tcontent_type\tresponse_size\ttime_firstbyte\tx_cache\n" +
				"8\t\timage/png\t9\t1E-3\ta hit/1, b miss\n8\t?x\timage/png\t9\t1E-3\t-\n8\t\timage/png\t9\t1E-3\t-\n"},
	})
}

func TestWebLogs(t *testing.T) {
	const at = `::1 - - [01/May/2024:00:00:00 +0000] `
	const front = "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes cs-method cs(Host) cs-uri-stem sc-status"
	const s3 = `o b [01/May/2024:00:00:00 +0000] ::1 - R `
	logFormat := func(text string) trace.Options { return with(format.Settings{LogFormat: text}) }
	checkReadings(t, []reading{
		{name: "zones", text: at + "\"GET /a HTTP/1.1\" 200 5\n::1 - - [30/Apr/2024:20:00:02 -0400] \"GET /a\" 200 5\n", format: "access-log", rows: "0:5@0 0:5@2"},
		{name: "odd requests", rows: "0:5@0 1:5@0 2:5@0 0:5@0", note: "other methods (2), status 206 without the whole size (1), status 304 (1)",
			text: at + strings.Join([]string{`"GET /a b HTTP/1.1" 200 5`, `"-" 408 -`, `"\x16\x03" 400 5`, `"GET /a\" b" 200 5`, `"GET /c" HTTP/1.0" 200 5`,
				`"GET /a" 206 2`, `"GET /a" 304 -`, `"GET /a b" 200 5 "cut sh`}, "\n"+at)},
		{name: "no size", text: at + "\"GET /a\" 200 5\n" + at + "\"GET /a\" 200\n", rows: "0:5@0", warning: "input:2: the line lacks"},
		{name: "request time", text: at + `"GET /a" 200 5 "-" "a b" rt=0.082 uct="0.001"`, rows: "0:5@0/82ms"},
		{name: "Apache's %D is not guessed", text: at + `"GET /a" 200 5 "-" "a" 82000`, rows: "0:5@0", note: "--columns retrieval=10 --retrieval-unit us"},
		{name: "virtual hosts", text: "a.example:80 " + at + "\"GET /\" 200 5\nb.example:80 " + at + `"GET /" 200 5`, rows: "0:5@0 1:5@0"},
		{name: "log_format", text: "1714521600.5|h|GET /a HTTP/2.0|200|5|0.1, 0.2\n", rows: "0:5@0/300ms",
			options: logFormat(`log_format x '$msec|$host|$request|' '$status|$body_bytes_sent|$upstream_response_time';`)},
		{name: "LogFormat", text: at + `"GET /a" 200 5 82000`, options: logFormat(`%h %l %u %t \"%r\" %>s %b %D`), rows: "0:5@0/82ms"},
		{name: "wrong log_format", text: "a b\n", options: logFormat(`$request_uri|$status`), err: `departs from --log-format at \$request_uri`},
		{name: "CloudFront, joined with a later release", format: "cloudfront", rows: "0:5@0 1:5@1",
			text: front + "\n2024-05-01\t00:00:00\tA\t5\tGET\ta\t/\t200\n" + front + " cs(Referer)\n2024-05-01\t00:00:01\tA\t5\tGET\tb\t/\t200\t-\n"},
		{name: "CloudFront JSON", format: "cloudfront", rows: "0:4@0/1ms", text: `{"timestamp(ms)":"1714521600000","x-edge-location":"A","sc-bytes":"9",` +
			`"cs-method":"GET","cs-uri-stem":"/","sc-status":"200","time-taken":"0.001","sc-content-len":"4"}`},
		{name: "W3C", rows: "0:5@0 1:5@1", text: "#Software: x\n#Fields: date time cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n" +
			"2024-05-01 00:00:00 GET /a - 200 5\n2024-05-01 00:00:01 GET /a x 200 5\n"},
		{name: "S3", format: "s3", options: trace.Options{Writes: "invalidate"}, rows: "0:9@0/7ms D0:1@0", note: "REST.GET.VERSIONING (1)",
			text: s3 + `REST.GET.OBJECT k "GET /k?a HTTP/1.1" 206 - 2 9 7 1 "a"" "b"` + "\n" + s3 + `REST.GET.VERSIONING - "GET /?v" 200 - 5 - 7 -` + "\n" +
				s3 + `BATCH.DELETE.OBJECT k - 204 - - - - - - -`},
	})
}

func TestAkamai(t *testing.T) {
	const object = `{"reqTimeSec":"1714521600","reqHost":"h","reqMethod":"GET","statusCode":"200","bytes":"5","reqPath":`
	checkReadings(t, []reading{
		{name: "a path with or without its slash", text: object + "\"a\"}\n" + object + `"/a"}`, format: "akamai", rows: "0:5@0 0:5@0"},
		{name: "lower case", text: strings.NewReplacer("Time", "time", "Sec", "sec", "Path", "path").Replace(object) + `"a"}`, format: "akamai", rows: "0:5@0"},
		{name: "members that come late", text: strings.Repeat(strings.Replace(object, "GET", "HEAD", 1)+"\"a\"}\n", 300) +
			object + "\"a\"}\n" + object + `"a","queryStr":"q","objSize":"9"}`, rows: "0:5@0 1:9@0"},
		{name: "a field list", text: "a 5 1714521600.5 200 GET\n", format: "akamai", rows: "0:5@0",
			options: with(format.Settings{Fields: []string{"reqPath", "bytes", "reqTimeSec", "statusCode", "reqMethod"}})},
		{name: "a list too short", text: "a 5 1714521600 200\n", options: with(format.Settings{Fields: []string{"reqPath", "reqTimeSec"}}), err: "names 2 fields, but the lines have 4"},
		{name: "another order", text: "1 2 r 1714521600 12345 1 2 2 602093 5 ::1 200 HTTPS h GET a 443 9 text/html\n", rows: "0:9@0", warning: "--fields"},
	})
}

func TestTables(t *testing.T) {
	spelt := func(spelling string) trace.Options { return with(format.Settings{TimeFormat: spelling}) }
	const slashed = "date,key\n01/02/2024,a\n02/02/2024,a\n"
	checkReadings(t, []reading{
		{name: "usual names", text: "Latency (ms),URL,Bytes,Timestamp,Cost\n1.5,/a,1e3,1714521600000,0.25\n-,/b,\"7\",1714521600500,2\n", rows: "0:1000@0/1.5ms$0.25 1:7@0.5$2"},
		{name: "by position", text: "a,x,5,10\nb,x,6,12\n", options: columns("key=1,size=3,time=4"), rows: "0:5@0 1:6@2"},
		{name: "by name", text: "n,weight,pain\na,5,3\n", options: columns("key=n,size=weight,cost=pain"), rows: "0:5@0$3"},
		{name: "a key of two columns", text: "x,y\nab,c\na,bc\na|,b\na,|b\nab,c\n", options: columns("key=x+y"), rows: "0:1@0 1:1@1 2:1@2 3:1@3 0:1@4"},
		{name: "JSON paths", text: `{"r":{"u":["a"]},"n":"5"}`, options: columns("key=r.u.0,size=n"), rows: "0:5@0"},
		{name: "no such column", text: "key,size\na,5\n", options: columns("size=bytes"), err: `no column "bytes"; the columns are "key", "size"`},
		{name: "a role without a column", text: "key,,size\na,1,5\n", options: columns("key="), err: "names no column"},
		{name: "no such role", text: "key,size\na,5\n", options: columns("sise=2"), err: "did you mean size"},
		{name: "no key", text: "1,a\n2,b\n", err: "--columns key=2"},
		{name: "a column left out", text: "key,size,bytes_in\na,5,1\n", options: columns("size=none"), rows: "0:1@0"},
		{name: "a size overlooked", text: "key,payload_size\na,5\n", warning: "--columns size=2"},
		{name: "a size in kB", text: "key,Size (kB)\na,1.5\n", rows: "0:1500@0"},
		{name: "row numbers as keys", text: "id,name\n" + numbered(20, "#,a\n"), warning: "only to number the rows"},
		{name: "a comma without quotes", text: "time,url,size\n1,/a,7,5\n2,/b,9\n3,/c,9,,\n", rows: "0:9@0 1:9@1", warning: "input:2: the line has more fields"},
		{name: "a header too short", text: "key,size\n1,7,5\n2,8,5\n", warning: "the rows have more"},
		{name: "quotes in quotes", text: "key,size\n\"a,\"\"b\",5\n\"a,b\",5\n", rows: "0:5@0 1:5@1"},
		{name: "thousands", text: "key;size\na;1.500\n", err: "thousands separator"},
		{name: "decimal commas", text: "time;key;size\n0,5;a;7,0\n2;a;7\n", rows: "0:7@0 0:7@1.5"},
		{name: "an unknown operation", text: "key,op\na,get\nb,peek\n", rows: "0:1@0", warning: "unknown operation peek"},
		{name: "latency of no unit", text: "key,latency\na,2\n", rows: "0:1@0/2s", warning: "--retrieval-unit"},
		{name: "latency spelt out", text: "key,latency_s\na,12 ms\na,slow\n", rows: "0:1@0/12ms 0:1@1", warning: `"slow"`},
		{name: "microseconds", text: "ts,key\n1714521600000000,a\n1714521600000001,a\n", rows: "0:1@0 0:1@1e-06"},
		{name: "a unit in the name", text: "time_ms,key\n0,a\n5,a\n", rows: "0:1@0 0:1@0.005"},
		{name: "ISO dates", text: "time,key\n2024-02-28T23:00:00Z,a\n2024-03-01 01:00:00.5+02:00,a\n", rows: "0:1@0 0:1@86400.5"},
		{name: "compact dates", text: "time,key\n20240501235959,a\n20240502000001,a\n", rows: "0:1@0 0:1@2"},
		{name: "a spreadsheet's days", text: "time,key\n45352.4166667,a\n45352.5,a\n", warning: "--time-unit 24h"},
		{name: "day or month", text: slashed, err: "--time-format dmy or mdy"},
		{name: "day first", text: slashed, options: spelt("dmy"), rows: "0:1@0 0:1@86400"},
		{name: "month first", text: slashed, options: spelt("mdy"), rows: "0:1@0 0:1@2.6784e+06"},
		{name: "strftime", text: "time,key\n10.00.01,a\n10.00.05,a\n", options: spelt("%H.%M.%S"), rows: "0:1@0 0:1@4"},
		{name: "objects on one line", text: `{"key":"a"}{"key":"b"}`, format: "jsonl", rows: "0:1@0 1:1@1"},
		{name: "objects on many lines", text: "{\n \"key\": \"a\"\n}\n{\n \"key\":\n}\n", rows: "0:1@0", warning: "input:4: the line is no whole JSON"},
		{name: "an array cut short", text: `[{"key":"a"},{"key":"b"}`, err: "JSON array stream is cut short"},
		{name: "an array of other things", text: `[{"key":"a"},5]`, err: "line 1 has '5' between two objects"},
		{name: "rows in quotes are no keys", text: "\"1 REST.GET.OBJECT a 5\"\n\"2 REST.GET.OBJECT b 5\"\n", err: "no known format fits"},
	})
}

type pipesParser struct{}

func (pipesParser) Parse(line []byte, row *format.Row) error {
	row.Key, row.Time = line[len("pipes"):], time.Duration(len(line))*time.Second
	return nil
}

func TestAProgramAddsAFormat(t *testing.T) {
	pipes := format.Format{
		Name: "pipes",
		Detect: func(in format.Input) format.Match {
			if strings.HasPrefix(string(in.Head), "pipes\x01") && strings.Count(string(in.Head), "pipes\x01") == strings.Count(string(in.Head), "\n") {
				return format.Likely
			}
			return format.No
		},
		Open: func(format.Input) (format.Layout, error) {
			return format.Layout{Has: format.HasTime, NewParser: func() format.Parser { return pipesParser{} }}, nil
		},
	}
	_ = trace.RegisterFormat(pipes) // already there if the test is run again
	if err := trace.RegisterFormat(pipes); err == nil {
		t.Error("one name was registered twice")
	}
	padding := strings.Repeat("x", 30)
	checkReadings(t, []reading{
		{name: "detected", text: "pipes\x01" + padding + "\npipes\x01" + padding + "ab\n", format: "pipes", rows: "0:1@0 1:1@2"},
		{name: "a tie", text: "pipes\x01 - - [01/May/2024:00:00:00 +0000] \"GET /\" 200 5\n", err: "fits the formats access-log and pipes alike: choose with --format"},
	})
}
