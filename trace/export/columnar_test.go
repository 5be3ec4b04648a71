package export_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/klauspost/compress/zstd"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/tracetest"
)

func contentOf(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func unzstd(t *testing.T, path string) []byte {
	t.Helper()
	data, err := zstd.DecodeTo(nil, contentOf(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// writeForeign writes an Arrow file of one binary column, which holds any key.
func writeForeign(t *testing.T, keys []string) string {
	t.Helper()
	schema := arrow.NewSchema([]arrow.Field{{Name: "key", Type: arrow.BinaryTypes.Binary}}, nil)
	batch := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	batch.Field(0).(*array.BinaryBuilder).AppendStringValues(keys, nil)
	file, err := os.Create(filepath.Join(t.TempDir(), "keys.arrow"))
	if err != nil {
		t.Fatal(err)
	}
	writer, err := ipc.NewFileWriter(file, ipc.WithSchema(schema))
	if err != nil || writer.Write(batch.NewRecord()) != nil || writer.Close() != nil || file.Close() != nil {
		t.Fatal("cannot write", file.Name())
	}
	return file.Name()
}

func storedFile(tb testing.TB, extension string) string {
	tb.Helper()
	return filepath.Join(tracetest.ModuleRoot(tb), "testdata", "stored", "trace-1"+extension)
}

// The files of every release must open for ever: add new ones, and never rewrite these.
func TestStoredFilesOpen(t *testing.T) {
	for _, extension := range []string{".arrow", ".parquet", ".csv"} {
		if got := asText(t, storedFile(t, extension), export.Target{}); got != sample {
			t.Errorf("%s holds\n%s", extension, got)
		}
	}
}

// inMemory is a file that needs no temporary copy.
type inMemory struct{ *bytes.Reader }

func (inMemory) Close() error { return nil }

// readAll returns how many requests data holds.
func readAll(t *testing.T, data []byte, format string) (int64, error) {
	t.Helper()
	input := trace.Input{Name: "file", Size: int64(len(data)), Open: func(context.Context) (io.ReadCloser, error) { return inMemory{bytes.NewReader(data)}, nil }}
	locate := func(context.Context, string) ([]trace.Input, error) { return []trace.Input{input}, nil }
	r, err := trace.Open(t.Context(), []string{"file"}, trace.Options{Locate: locate, Format: format, Limit: 1e5, Threads: 1})
	if err != nil {
		return 0, err
	}
	err = trace.Each(t.Context(), r, func(*trace.Batch) error { return nil })
	return r.Summary().Requests, err
}

func TestANewerSchemaIsRefusedByName(t *testing.T) {
	for extension, version := range map[string]string{".arrow": "\x01\x00\x00\x001\x00", ".parquet": "cachecost.schema\x18\x011"} {
		newer := bytes.ReplaceAll(contentOf(t, storedFile(t, extension)), []byte(version), []byte(strings.Replace(version, "1", "2", 1)))
		if _, err := readAll(t, newer, ""); !strings.Contains(fmt.Sprint(err), "schema 2") {
			t.Errorf("%s: got %v", extension, err)
		}
	}
}

func TestAFileCutShortIsAnError(t *testing.T) {
	for _, extension := range []string{".arrow", ".parquet"} {
		whole := contentOf(t, storedFile(t, extension))
		for length := 8; length < len(whole); length += 23 {
			if _, err := readAll(t, whole[:length], ""); !strings.Contains(fmt.Sprint(err), "cut short") {
				t.Fatalf("%d bytes of %s: got %v", length, extension, err)
			}
		}
	}
}

func TestJoinedFilesAreRefused(t *testing.T) {
	for _, extension := range []string{".arrow", ".parquet"} {
		whole := contentOf(t, storedFile(t, extension))
		for _, times := range []int{2, 3} {
			if _, err := readAll(t, bytes.Repeat(whole, times), ""); !strings.Contains(fmt.Sprint(err), "several files joined") {
				t.Errorf("%s, %d times: got %v", extension, times, err)
			}
		}
	}
}

func TestDamageNeverPanics(t *testing.T) {
	for _, extension := range []string{".arrow", ".parquet"} {
		whole, refused := contentOf(t, storedFile(t, extension)), 0
		for at := 0; at < len(whole)-4; at += 11 {
			damaged := bytes.Clone(whole)
			copy(damaged[at:], []string{"\xff\xff\xff\x7f", "\x00", "\x7f", "\xfe\xff\xff\xff\x07"}[at%4])
			if _, err := readAll(t, damaged, extension[1:]); strings.Contains(fmt.Sprint(err), "damaged") {
				refused++
			}
		}
		if refused < 25 {
			t.Errorf("%s: only %d damaged files were refused as such", extension, refused)
		}
	}
}

func FuzzColumnarFiles(f *testing.F) {
	f.Add(contentOf(f, storedFile(f, ".arrow")), uint16(900), []byte{0x7f})
	f.Add(contentOf(f, storedFile(f, ".parquet")), uint16(90), []byte{0xff})
	f.Fuzz(func(t *testing.T, data []byte, at uint16, patch []byte) {
		data = bytes.Clone(data)
		copy(data[int(at)%(len(data)+1):], patch) // it keeps every offset in its place
		if requests, err := readAll(t, data, ""); err == nil && requests == 0 {
			t.Error("neither a request nor an error")
		}
	})
}

// python runs a script of testdata/ with pyarrow and DuckDB.
func python(t *testing.T, script, folder string) {
	t.Helper()
	if testing.Short() {
		t.Skip("starts Python")
	}
	interpreter := os.Getenv("CACHECOST_PYTHON")
	if interpreter == "" {
		interpreter = "python3"
	}
	if exec.CommandContext(t.Context(), interpreter, "-c", "import pyarrow, duckdb").Run() != nil {
		tracetest.Missing(t, "a python3 (or $CACHECOST_PYTHON) with pyarrow and duckdb")
	}
	if output, err := exec.CommandContext(t.Context(), interpreter, filepath.Join("testdata", script), folder).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
}

func TestOtherProgramsOpenOurFiles(t *testing.T) {
	folder, from := t.TempDir(), put(t, "sample.csv", sample)
	for _, extension := range []string{".arrow", ".parquet", ".csv"} {
		if _, err := export.Trace(t.Context(), []string{from}, trace.Options{}, export.Target{Path: filepath.Join(folder, "sample"+extension)}); err != nil {
			t.Fatal(err)
		}
		long := generate.Workload{Requests: 1_100_000, Objects: 1000, Zipf: 1} // two row groups
		if _, err := export.Workload(t.Context(), long, export.Target{Path: filepath.Join(folder, "long"+extension)}); err != nil {
			t.Fatal(err)
		}
	}
	python(t, "read_ours.py", folder)
}

// Each folder holds one table, as table.csv and in many other ways.
func TestWeOpenTheFilesOfOtherPrograms(t *testing.T) {
	folder := t.TempDir()
	python(t, "write_theirs.py", folder)
	paths, _ := filepath.Glob(filepath.Join(folder, "*", "*.[ap]*"))
	if len(paths) < 20 {
		t.Fatalf("only %d files were written", len(paths))
	}
	tables := map[string]replayed{}
	for _, path := range paths {
		name, _ := filepath.Rel(folder, path)
		t.Run(name, func(t *testing.T) {
			if filepath.Dir(name) == "refused" {
				if _, err := readAll(t, contentOf(t, path), strings.TrimPrefix(filepath.Ext(name), ".")); !strings.Contains(fmt.Sprint(err), ": write ") {
					t.Errorf("got %v, want a remedy", err)
				}
				return
			}
			want, known := tables[filepath.Dir(path)]
			if !known {
				want = read(t, filepath.Join(filepath.Dir(path), "table.csv"), trace.Options{})
				tables[filepath.Dir(path)] = want
			}
			if got := read(t, path, trace.Options{}); !reflect.DeepEqual(got, want) {
				t.Errorf("got  %+v\nwant %+v", got.summary, want.summary)
			}
		})
	}
}

func BenchmarkRead(b *testing.B) {
	w := generate.Workload{Requests: 2e6, Objects: 2e5, Zipf: 0.8}
	for _, name := range []string{"arrow", "parquet"} {
		path := filepath.Join(b.TempDir(), "trace."+name)
		if _, err := export.Workload(b.Context(), w, export.Target{Path: path}); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				r, err := trace.Open(b.Context(), []string{path}, trace.Options{})
				for batch := new(trace.Batch); err == nil; {
					err = r.Read(batch)
				}
				if err != io.EOF { //nolint:errorlint // only a bare EOF is the end
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(int64(b.N)*w.Requests)/b.Elapsed().Seconds(), "requests/s")
		})
	}
}
