package trace_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// request is what every writer below puts down.
type request struct {
	at   time.Time
	id   uint64
	size units.Bytes
}

// logWriter writes made-up requests in a format.
type logWriter struct {
	header string
	line   func(to []byte, r request) []byte
}

const logDate = "02/Jan/2006:15:04:05 -0700"

var logWriters = map[string]logWriter{
	"time-id-size": {"", func(to []byte, r request) []byte { return fmt.Appendf(to, "%d %d %d\n", r.at.Unix(), r.id, r.size) }},
	"csv":          {"time,key,size\n", func(to []byte, r request) []byte { return fmt.Appendf(to, "%d,%d,%d\n", r.at.Unix(), r.id, r.size) }},
	"keys":         {"", func(to []byte, r request) []byte { return fmt.Appendf(to, "%d\n", r.id) }},
	"delayed-hits": {"", func(to []byte, r request) []byte { return fmt.Appendf(to, "%d;%d\n", r.at.Unix(), r.id) }},
	"jsonl": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, `{"ts":%d,"request":{"url":"/o/%d"},"size":%d}`+"\n", r.at.UnixMilli(), r.id, r.size)
	}},
	"ibm": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "%d REST.GET.OBJECT %016x %d 0 %d\n", r.at.UnixMilli()%1e9, r.id, r.size, r.size-1)
	}},
	"ibm-docker": {",http.request.duration,http.request.method,http.request.uri,http.response.status,http.response.written,timestamp\n",
		func(to []byte, r request) []byte {
			return fmt.Appendf(to, "0,0.25,GET,v2/a/b/blobs/%x,200,%d.0,%s\n", r.id, r.size, r.at.Format(time.DateTime))
		}},
	"access-log": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, `192.0.2.1 - - [%s] "GET /o/%d HTTP/1.1" 200 %d "-" "Agent/1.0 (test)" 0.250`+"\n", r.at.Format(logDate), r.id, r.size)
	}},
	"s3": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, `owner bucket [%s] 192.0.2.1 - ID REST.GET.OBJECT o/%d "GET /o/%[2]d HTTP/1.1" 200 - %d %[3]d 250 9 "-" "Agent" -`+"\n",
			r.at.Format(logDate), r.id, r.size)
	}},
	"cloudfront": {"#Version: 1.0\n#Fields: date time x-edge-location sc-bytes cs-method cs(Host) cs-uri-stem sc-status cs-uri-query time-taken\n",
		func(to []byte, r request) []byte {
			return fmt.Appendf(to, "%s\tAAA1\t%d\tGET\texample.com\t/o/%d\t200\t-\t0.250\n", r.at.Format("2006-01-02\t15:04:05"), r.size, r.id)
		}},
	"akamai": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "1 7 id %d.000 %d 192.0.2.1 200 HTTPS example.com GET o/%d 443 %[2]d text/plain UA 0 TLSv1.3 %[2]d - 1 1 - - - - - - - 9 1 - 200 50 - 1 ip US - - - - 1\n",
			r.at.Unix(), r.size, r.id)
	}},
	"twitter": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "%d,k:%d,1,%d,7,get,0\n", r.at.Unix(), r.id, r.size-1)
	}},
	"meta-cdn": {"timestamp,cacheKey,OpType,objectSize,responseSize,responseHeaderSize,rangeStart,rangeEnd,TTL\n", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "%d,%d,1,%d,9,9,-1,-1,60\n", r.at.UnixMilli(), r.id, r.size)
	}},
	"meta-kv": {"op_time,key,key_size,op,op_count,size\n", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "%d,%x,1,GET,1,%d\n", r.at.Unix(), r.id, r.size-1)
	}},
	"msr": {"", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "%d,host,0,Read,%d,%d,2500000\n", r.at.UnixNano()/100+116444736000000000, r.id, r.size)
	}},
	"wikimedia": {"relative_unix\thashed_host_path_query\tresponse_size\ttime_firstbyte\n", func(to []byte, r request) []byte {
		return fmt.Appendf(to, "%d\t-%d\t%d\t2.5E-1\n", r.at.Unix(), r.id, r.size)
	}},
	"oracle-general": {"", func(to []byte, r request) []byte {
		le := binary.LittleEndian
		return le.AppendUint64(le.AppendUint32(le.AppendUint64(le.AppendUint32(to, uint32(r.at.Unix())), r.id), uint32(r.size)), 1<<64-1)
	}},
	"vscsi": {"", func(to []byte, r request) []byte {
		le := binary.LittleEndian
		to = le.AppendUint32(le.AppendUint32(le.AppendUint32(to, 7), uint32(r.size)), 1)
		return le.AppendUint64(le.AppendUint64(append(to, 0x28, 0, 0, 1), r.id), uint64(r.at.UnixMicro()))
	}},
	"cache2k": {"", func(to []byte, r request) []byte { return binary.BigEndian.AppendUint32(to, uint32(r.id)) }},
}

// zipf is a seeded trace, one request a second.
func zipf(requests, objects int) *trace.Batch {
	return tracetest.Zipf(1, requests, objects, 0.8, func(rank int) units.Bytes { return units.Bytes(2 + rank*7919%50_000) })
}

// write returns a trace as a file of the named format, and the options that it needs.
func write(name string, b *trace.Batch) ([]byte, trace.Options) {
	w, start := logWriters[name], time.Date(2024, 2, 28, 23, 59, 0, 0, time.UTC)
	data := []byte(w.header)
	for i, id := range b.Object {
		data = w.line(data, request{start.Add(b.Time[i]), uint64(uint32(id+1)*2654435761) >> 4, b.Size[i]})
	}
	if name == "cache2k" {
		return data, trace.Options{Format: name}
	}
	return data, trace.Options{}
}

func formatNames() []string { return slices.Sorted(maps.Keys(logWriters)) }

// drain reads a trace and keeps none of it.
func drain(tb testing.TB, data []byte, o trace.Options) {
	tb.Helper()
	o.Stdin = bytes.NewReader(data)
	r, err := trace.Open(tb.Context(), []string{"-"}, o)
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	if err := trace.Each(tb.Context(), r, func(*trace.Batch) error { return nil }); err != nil {
		tb.Fatal(err)
	}
}

// BenchmarkRead detects, parses and interns a million requests for 100,000 objects, from memory.
func BenchmarkRead(b *testing.B) {
	requests := zipf(1_000_000, 100_000)
	for _, name := range formatNames() {
		b.Run(name, func(b *testing.B) {
			data, o := write(name, requests)
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				drain(b, data, o)
			}
			b.ReportMetric(float64(b.N*requests.Len())/b.Elapsed().Seconds(), "requests/s")
		})
	}
}
