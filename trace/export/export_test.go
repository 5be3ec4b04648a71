package export_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/usage"
)

var lossless = []string{".arrow", ".parquet", ".csv", ".csv.gz", ".arrow.zst"}

// sample has every column, and a time that steps back. The stored test files were converted from it.
const sample = `time,key,size,op,range_start,range_end,retrieval_seconds,cost,hit,client
1700000000.000000001,/a?x=1,6000000000,read,5,5,0.25,1.5,0,10.0.0.1
1700000003.5,"b, c",10,write,,,,0,,10.0.0.2
1700000001,01,7,read,,,0,0.1,1,
1700000004,1,7,block-write,,,,2,,10.0.0.1
1700000005,/a?x=1,0,delete,,,0.001,0,,10.0.0.2
1700000006,"b, c",10,read,0,9,12.000000001,1e+300,0,10.0.0.2
`

func put(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func convert(t *testing.T, from, extension string, o trace.Options) (string, *export.Report) {
	t.Helper()
	to := export.Target{Path: filepath.Join(t.TempDir(), "out"+extension)}
	report, err := export.Trace(t.Context(), []string{from}, o, to)
	if err != nil {
		t.Fatalf("%s to %s: %v", from, extension, err)
	}
	return to.Path, report
}

func asText(t *testing.T, from string, to export.Target) string {
	t.Helper()
	var out strings.Builder
	to.Path, to.Stdout = "-", &out
	if _, err := export.Trace(t.Context(), []string{from}, trace.Options{}, to); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func gather(t *testing.T, s trace.Stream) (all trace.Batch) {
	t.Helper()
	err := trace.Each(t.Context(), s, func(b *trace.Batch) error {
		all = trace.Batch{
			Time: append(all.Time, b.Time...), Object: append(all.Object, b.Object...), Size: append(all.Size, b.Size...), Op: append(all.Op, b.Op...),
			Retrieval: append(all.Retrieval, b.Retrieval...), Cost: append(all.Cost, b.Cost...), Client: append(all.Client, b.Client...),
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// replayed is all that a replay is given of a trace.
type replayed struct {
	rows    trace.Batch
	summary trace.Summary
}

func read(t *testing.T, path string, o trace.Options) replayed {
	t.Helper()
	r, err := trace.Open(t.Context(), []string{path}, o)
	if err != nil {
		t.Fatal(err)
	}
	rows, s := gather(t, r), r.Summary()
	s.Format, s.Files, s.Notes, s.Warnings, s.Skipped, s.Malformed = "", nil, nil, nil, 0, 0
	return replayed{rows, s}
}

func checkLossless(t *testing.T, from string, extensions []string) {
	t.Helper()
	copies := make([]string, len(extensions))
	for i, extension := range extensions {
		copies[i], _ = convert(t, from, extension, trace.Options{})
	}
	for _, o := range []trace.Options{{Clients: true}, {Writes: "store", OnResize: "miss"}} {
		want := read(t, from, o)
		for _, path := range copies {
			if got := read(t, path, o); !reflect.DeepEqual(got, want) {
				t.Errorf("%s as %s under %+v:\ngot  %+v\nwant %+v", filepath.Base(from), filepath.Base(path), o.Writes, got.summary, want.summary)
			}
		}
	}
}

func TestLosslessFormatsKeepEveryValue(t *testing.T) {
	from := put(t, "sample.csv", sample)
	checkLossless(t, from, lossless)
	for _, extension := range lossless {
		path, _ := convert(t, from, extension, trace.Options{})
		if got := asText(t, path, export.Target{}); got != sample {
			t.Errorf("through %s:\n%s", extension, got)
		}
	}
}

func TestRealTracesReplayAlikeOnceConverted(t *testing.T) {
	for _, name := range []string{
		"ibm/IBMObjectStoreSample.csv", "ibm-docker/dal09_blobs_sample.csv", "access-log/nasa-1995-20k.log.gz", "msr/wdev_3.csv",
		"meta-kv/kv_traces_1.csv", "twitter/twitter_sample.csv", "keys/lirs-multi2.trace.gz", "delayed-hits/trace.csv",
		"libcachesim/cloudPhysicsIO.vscsi.zst", "vendor/akamai-ds2.jsonl", "vendor/cloudfront.log", "vendor/s3-access.log",
		"vendor/nginx-request-time.log", "vendor/meta-cdn.csv", "vendor/wikimedia-upload.tsv",
	} {
		t.Run(name, func(t *testing.T) {
			from := tracetest.Shared(t, "traces/"+name)
			checkLossless(t, from, lossless[:3])
			want := read(t, from, trace.Options{}).rows
			for _, extension := range []string{".tr", ".oracleGeneral"} {
				path, _ := convert(t, from, extension, trace.Options{})
				got := read(t, path, trace.Options{}).rows
				if !slices.Equal(got.Object, want.Object) || !slices.Equal(got.Size, want.Size) || extension == ".tr" && !slices.Equal(got.Time, want.Time) {
					t.Errorf("as %s the requests differ", extension)
				}
			}
		})
	}
}

func TestOracleGeneralEqualsThePeersOwnFile(t *testing.T) {
	from := tracetest.Shared(t, "traces/libcachesim/cloudPhysicsIO.oracleGeneral.bin.zst")
	got := asText(t, from, export.Target{Format: "oracleGeneral"})
	if want := unzstd(t, from); got != string(want) {
		t.Errorf("the %d bytes written differ from the %d of the original", len(got), len(want))
	}
}

func TestOracleGeneralRecords(t *testing.T) {
	type record struct {
		Time uint32
		ID   uint64
		Size uint32
		Next int64
	}
	from := put(t, "in.csv", "time,key,size,op\n10.5,7,1,read\n11,x,2,read\n11,7,9,write\n13,x,2,read\n12,7,4294967295,read\n")
	path, report := convert(t, from, ".oracleGeneral.zst", trace.Options{})
	got, want := make([]record, 4), []record{{10, 1, 1, 4}, {11, 2, 2, 3}, {13, 2, 2, -1}, {13, 1, 4294967295, -1}}
	data := unzstd(t, path)
	if n, err := binary.Decode(data, binary.LittleEndian, got); err != nil || n != len(data) || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for _, loss := range []string{"numbered from 1", "writes: 1", "step back", "rounded down (1 of 4)"} {
		if !strings.Contains(strings.Join(report.Warnings, "\n"), loss) {
			t.Errorf("no warning says %q: %q", loss, report.Warnings)
		}
	}
}

func TestOddKeysStayDistinct(t *testing.T) {
	keys := []string{
		"key", "#a", "a b", " a", "a ", "a", `"a"`, "a,b", ";;", "a\nb", `a\nb`, `'a\nb`, "a\r", "\x00", "\xff", "\xfe", "=1+1", "'=1+1",
		"-5", "-", "null", "1", "01", "1.0", "é", "\ufeffa", "a\tb", "\x1a",
	}
	from := writeForeign(t, slices.Concat(keys, keys))
	if got := read(t, from, trace.Options{}).summary.Objects; got != int64(len(keys)) {
		t.Fatalf("%d objects, want %d", got, len(keys))
	}
	checkLossless(t, from, lossless[:3])
	if text := asText(t, from, export.Target{}); strings.Contains(text, "\n=") || !strings.Contains(text, "\n-5,") {
		t.Errorf("a formula is kept, or a number is not:\n%s", text)
	}
}

func TestNumberedKeysLeaveNoName(t *testing.T) {
	from := put(t, "in.csv", "url,client,size\n/secret,ann,5\n9,bo,6\n/secret,,5\n9,ann,6\n")
	want := "key,size,client\n1,5,1\n2,6,2\n1,5,\n2,6,1\n"
	if got := asText(t, from, export.Target{Keys: export.NumberedKeys}); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestReadOptionsShapeTheCopy(t *testing.T) {
	from := put(t, "sample.csv", sample)
	for _, o := range []trace.Options{{Writes: "count"}, {Writes: "read"}, {Limit: 3}, {UnitSize: true}, {Ranges: "blocks:4"}, {Reorder: time.Minute}} {
		if o.Ranges != "" {
			from = put(t, "ranges.csv", "time,key,size,range_start,range_end\n1,a,10,3,8\n2,a,10,,\n")
		}
		path, _ := convert(t, from, ".parquet", o)
		if got, want := read(t, path, trace.Options{}).rows, read(t, from, o).rows; !reflect.DeepEqual(got, want) {
			t.Errorf("under %+v:\ngot  %v\nwant %v", o, got, want)
		}
	}
}

func TestResolutionRoundsDown(t *testing.T) {
	from := put(t, "in.csv", "time,key\n-1.5,a\n-0.001,a\n0.25,a\n1.999,a\n")
	for step, want := range map[time.Duration]string{0: "-1.5 -0.001 0.25 1.999", time.Second: "-2 -1 0 1"} {
		got := asText(t, from, export.Target{Resolution: step})
		if strings.ReplaceAll(got, ",a\n", " ") != "time,key\n"+want+" " {
			t.Errorf("at a resolution of %v:\n%s", step, got)
		}
	}
}

func TestAFailureSparesTheEarlierFile(t *testing.T) {
	for _, c := range []struct{ content, out, want string }{
		{"1 a 5\n2 b 6000000000\n", "out.oracleGeneral", "request 2 has the size 6000000000"},
		{"time,key\n-1,a\n", "out.oracleGeneral.zst", "has the time -1 s"},
		{"time_seconds,key\n5000000000,a\n", "out.oracleGeneral", "has the time 5000000000 s"},
		{"time_seconds,key\n5000000000,a\n", "out.tr", "read back as milliseconds"},
		{"1 a 5\n" + strings.Repeat("2 b 5\n", 100) + strings.Repeat("2 b x\n", 20), "out.parquet", "malformed"},
		{"1 a 5\n", "out.json", "names no format"},
		{"1 a 5\n", "out.csv.xz", "read but not written"},
	} {
		out := put(t, c.out, "earlier")
		_, err := export.Trace(t.Context(), []string{put(t, "in", c.content)}, trace.Options{}, export.Target{Path: out})
		left, _ := os.ReadDir(filepath.Dir(out))
		if content, _ := os.ReadFile(out); !strings.Contains(fmt.Sprint(err), c.want) || string(content) != "earlier" || len(left) != 1 {
			t.Errorf("%s: got %v, want %q; %d files are left", c.out, err, c.want, len(left))
		}
	}
}

func TestAnInputIsNeverOverwritten(t *testing.T) {
	path := put(t, "in.csv", sample)
	for _, name := range []string{path, filepath.Dir(path), filepath.Join(filepath.Dir(path), "*.csv")} {
		if _, err := export.Trace(t.Context(), []string{name}, trace.Options{}, export.Target{Path: path}); !usage.Is(err) {
			t.Errorf("reading %s: got %v", name, err)
		}
	}
}

var errFull = errors.New("no room")

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAFailedWriteOrAnInterruptionIsAnError(t *testing.T) {
	stopped, stop := context.WithCancel(t.Context())
	stop()
	for _, name := range export.Formats() {
		for _, requests := range []int64{1, 100000} {
			w := generate.Workload{Requests: requests, Objects: 1000}
			if _, err := export.Workload(t.Context(), w, export.Target{Path: "-", Format: name, Stdout: fullDisk{}}); !errors.Is(err, errFull) {
				t.Errorf("%s: got %v", name, err)
			}
			if _, err := export.Workload(stopped, w, export.Target{Path: "-", Format: name, Stdout: new(bytes.Buffer)}); !errors.Is(err, context.Canceled) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}

func TestGeneratedFilesReadBackToTheNanosecond(t *testing.T) {
	sizes, _ := generate.ParseSizes("lognormal")
	w := generate.Workload{Requests: 70000, Objects: 9000, Zipf: 0.8, Rate: 50, Gaps: generate.Gaps{Law: generate.Weibull, Shape: 0.5}, Sizes: sizes}
	stream, err := generate.New(w)
	if err != nil {
		t.Fatal(err)
	}
	exact := gather(t, stream)
	for i, extension := range []string{".tr", ".tr.zst", ".csv", ".CSV.GZ", ".arrow", ".parquet", ".oracleGeneral", ".oracleGeneral.bin.zst"} {
		to := export.Target{Path: filepath.Join(t.TempDir(), "out"+extension), Keys: export.Keys(i % 3)}
		report, err := export.Workload(t.Context(), w, to)
		if err != nil {
			t.Fatal(err)
		}
		want, coarse := exact, report.Format == "oracle-general"
		if coarse {
			want.Time = nil
			for _, at := range exact.Time {
				want.Time = append(want.Time, at.Truncate(time.Second))
			}
		}
		if got := read(t, to.Path, trace.Options{}).rows; !reflect.DeepEqual(got, want) || report.Rows != w.Requests || coarse != (len(report.Warnings) > 0) {
			t.Errorf("%s differs from the stream; %+v", extension, report)
		}
	}
}

func BenchmarkGenerate(b *testing.B) {
	sizes, _ := generate.ParseSizes("lognormal")
	w := generate.Workload{Requests: 1e6, Objects: 1e5, Zipf: 0.8, Sizes: sizes}
	for _, name := range export.Formats() {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := export.Workload(b.Context(), w, export.Target{Path: os.DevNull, Format: name}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(int64(b.N)*w.Requests)/b.Elapsed().Seconds(), "requests/s")
		})
	}
}
