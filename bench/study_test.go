package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// studyLog returns a generated trace as "time id size" lines.
func studyLog(seed uint64, requests int) string {
	b := tracetest.Zipf(seed, requests, requests/10, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank*7919%1000) })
	var text strings.Builder
	for i, id := range b.Object {
		fmt.Fprintln(&text, i/3, id, int64(b.Size[i]))
	}
	return text.String()
}

func studyPlan(timer int) string {
	return fmt.Sprintf(`{"schema": 1, "method": "che", "capacity": 9000, "timers": [{"timer": %d}]}`, timer)
}

func putFiles(t *testing.T, dir string, files map[string]string) string {
	t.Helper()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// studyIn reads an experiment file that it puts in dir, with dir/results for the results.
func studyIn(t *testing.T, dir, file string) Study {
	t.Helper()
	s, err := ReadStudy(filepath.Join(putFiles(t, dir, map[string]string{"study.yaml": file}), "study.yaml"), 0)
	if err != nil {
		t.Fatal(err)
	}
	s.Results = filepath.Join(dir, "results")
	return s
}

// runCounting runs a study that must succeed, and counts the pieces that it had to do.
func runCounting(t *testing.T, s Study) (study *replay.Study, done int) {
	t.Helper()
	done = -1 // the first report is of what was there
	s.Settings.Progress = func(string, int64, int64) { done++ }
	study, err := RunStudy(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return study, done
}

func asJSON[T any](t *testing.T, value T) string {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// inTurn is a scheduler that has one worker do every batch.
func inTurn(ctx context.Context, todo Backlog) (map[int]string, error) {
	w, err := NewWorker(WorkerOptions{})
	if err != nil {
		return nil, err
	}
	defer w.Close()
	failures := map[int]string{}
	for _, number := range todo.Batches {
		missing, err := w.Start(ctx, Batch{todo.Job, number})
		for ; err == nil && len(missing) > 0; missing = missing[1:] {
			err = w.Finish(ctx, Batch{todo.Job, number}, missing[0])
		}
		if err != nil {
			failures[number] = err.Error()
		}
	}
	return failures, nil
}

func TestStudyEqualsReplay(t *testing.T) {
	dir := putFiles(t, t.TempDir(), map[string]string{"a.tr": studyLog(1, 3000), "b.tr": studyLog(2, 2000), "plan.json": studyPlan(40)})
	t.Chdir(dir)
	for name, settings := range map[string]string{
		"defaults":     "",
		"all":          "policies: all\nsizes: 5%\noptimize: time",
		"fitted":       "policies: lru, ttl-che, belady\nsizes: 9000, 10%, 9000\ntrain: 5m\nwarmup: 10%",
		"train on all": "policies: ttl-che, lru\ntrain: all\ncapacity: mean",
		"without lru":  "policies: [sieve, gds]\nbounds: off\nlatency: 1ms\nbandwidth: 1kB/s\nhdd-read-seek: 0.5",
		"seeds":        "policies: [random, qlru]\nrepeat: 3\nseed: 7\nevery: 3m\ndelay: 1.5s",
		"sampled":      "policies: lru, fifo\nsample: 30%\nsample-seed: 2\nsizes: 20kB, 0.0001%\nfrom: 1m\nlimit: 400",
		"plan":         "policies: fifo\nplan: plan.json",
		"in waves":     "policies: lru, gds, arc\nmemory: 60kB\nthreads: 1",
	} {
		t.Run(name, func(t *testing.T) {
			if name == "all" && testing.Short() {
				t.Skip("it replays every policy")
			}
			s := studyIn(t, dir, "traces: '*.tr'\n"+settings)
			s.Results, s.TracesAtOnce = t.TempDir(), 1+len(name)%2
			study, _ := runCounting(t, s)
			for i, file := range []string{"a.tr", "b.tr"} {
				e := s.Settings
				e.Traces, e.Memory = []string{file}, 0
				want, err := Run(t.Context(), e)
				if err != nil {
					t.Fatal(err)
				}
				if got, want := asJSON(t, study.Traces[i].Comparison), asJSON(t, want); got != want {
					t.Errorf("%s:\n got %s\nwant %s", file, got, want)
				}
			}
			if again, done := runCounting(t, s); done != 0 || asJSON(t, again) != asJSON(t, study) {
				t.Errorf("a second run did %d pieces, or has other results", done)
			}
			if read, err := ReadResults(t.Context(), s.Results); err != nil || asJSON(t, read) != asJSON(t, study) {
				t.Errorf("the stored summary differs: %v", err)
			}
			s.Results = t.TempDir()
			if spread, err := SpreadStudy(t.Context(), s, Scheduler{3, inTurn}); err != nil || asJSON(t, spread) != asJSON(t, study) {
				t.Errorf("a worker's results differ: %v", err)
			}
		})
	}
}

func TestStudyDoesOnlyWhatAChangeTouches(t *testing.T) {
	dir := putFiles(t, t.TempDir(), map[string]string{"a.tr": studyLog(1, 600), "plan.json": studyPlan(40)})
	const base = "traces: a.tr\npolicies: lru, gds, random"
	for _, step := range []struct {
		more string
		want int // of 3 policies at 2 sizes, and the bounds
	}{
		{"", 7},
		{"\nthreads: 1\nmemory: 1GB\nmax-line: 1kB\ntrain: 50%\nlatency: 50ms\ncapacity: hard", 0},
		{", sieve", 2},
		{"\nsizes: 1%, 10%, 20%", 4},
		{"\noptimize: time", 2},
		{"\nrepeat: 2", 2},
		{"\nbounds: on", 1},
		{"\nseed: 1", 7},
		{"\nhdd-seek: 1ms", 7},
		{"\nunit-size: true", 7},
		{"\nsize-unit: 512", 7},
		{"\nwarmup: 10%", 7},
		{", ttl-che", 9}, // its training share is the warm-up of all
		{", ttl-che\ntrain: 50%", 9},
		{"\nplan: plan.json\nsizes: 1%, 10%", 9},
	} {
		if _, done := runCounting(t, studyIn(t, dir, base+step.more)); done != step.want {
			t.Errorf("%q: did %d pieces, want %d", step.more, done, step.want)
		}
	}
	putFiles(t, dir, map[string]string{"plan.json": studyPlan(41)})
	if _, done := runCounting(t, studyIn(t, dir, base+"\nplan: plan.json\nsizes: 1%, 10%")); done != 9 {
		t.Errorf("with another plan under the same name: did %d pieces, want 9", done)
	}
	moved := filepath.Join(t.TempDir(), "moved [1]")
	if err := os.CopyFS(moved, os.DirFS(dir)); err != nil {
		t.Fatal(err)
	}
	if _, done := runCounting(t, studyIn(t, moved, strings.Replace(base, "a.tr", "a.t?", 1))); done != 0 {
		t.Errorf("in a copy of the folder: did %d pieces, want 0", done)
	}
}

// storeOf locates one trace in memory, whose version is what version returns at the time.
func storeOf(text string, opened *atomic.Int64, version func() string) func(context.Context, string) ([]trace.Input, error) {
	return func(context.Context, string) ([]trace.Input, error) {
		return []trace.Input{{Name: "stored", Size: int64(len(text)), Version: version(), Open: func(context.Context) (io.ReadCloser, error) {
			opened.Add(1)
			return io.NopCloser(strings.NewReader(text)), nil
		}}}, nil
	}
}

func TestPiecesShareOneDecode(t *testing.T) {
	var opened atomic.Int64
	s := studyIn(t, t.TempDir(), "traces: stored\npolicies: lru, gds, belady, ttl-che")
	s.Settings.Read.Locate = storeOf(studyLog(1, 600), &opened, func() string { return "1" })
	for _, want := range []int64{1, 0} {
		if runCounting(t, s); opened.Swap(0) != want {
			t.Errorf("the trace was not opened %d times", want)
		}
	}
}

func TestATraceThatChangesWhileItIsReadLeavesNoPiece(t *testing.T) {
	var opened atomic.Int64
	s := studyIn(t, t.TempDir(), "traces: stored")
	s.Settings.Read.Locate = storeOf(studyLog(1, 600), &opened, func() string { return fmt.Sprint(opened.Load()) })
	_, err := RunStudy(t.Context(), s)
	if files, _ := os.ReadDir(s.Results); err == nil || !strings.Contains(err.Error(), errChanged.Error()) || len(files) != 1 {
		t.Errorf("got %v and the files %v", err, files)
	}
}

func TestStudyListsTracesAndGoesOnPastBadOnes(t *testing.T) {
	dir := putFiles(t, t.TempDir(), map[string]string{
		"logs/2.tr": studyLog(1, 100), "logs/10.tr": studyLog(2, 200), "logs/deep/3.tr": studyLog(3, 300), "empty.tr": "",
	})
	s := studyIn(t, dir, `
traces:
  - .
  - logs/2.tr
  - none*.tr
  - {name: both, parts: [logs/2.tr, logs/10.tr], limit: 250}
  - parts: logs
policies: lru
limit: 1000`)
	for range 2 { // the second time, the folder holds results too
		study, err := RunStudy(t.Context(), s)
		if study == nil || err == nil || usage.Is(err) {
			t.Fatalf("got %v, want a result and a failure", err)
		}
		var got []string
		for _, studied := range study.Traces {
			got = append(got, fmt.Sprint(filepath.ToSlash(studied.Name), " ", studied.Trace.Requests))
		}
		for _, failed := range study.Failed {
			got = append(got, failed.Name)
		}
		if want := []string{"logs/2.tr 100", "logs/10.tr 200", "logs/deep/3.tr 300", "both 250", "logs 600", "empty.tr", "none*.tr"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestStudyInABucket(t *testing.T) {
	files := map[string]string{"bucket/logs/a.tr": studyLog(1, 600), "bucket/logs/b.tr": studyLog(2, 600)}
	store := putFiles(t, tracetest.S3(t), files)
	s := studyIn(t, t.TempDir(), "traces: s3://bucket/logs/\npolicies: lru, gds")
	local, _ := runCounting(t, s)
	s.Results = "s3://bucket/results/"
	expect := func(when string, want int) {
		if study, done := runCounting(t, s); done != want || asJSON(t, study) != asJSON(t, local) {
			t.Errorf("%s: did %d pieces, want %d and the local results", when, done, want)
		}
	}
	expect("at first", 10)
	expect("again", 0)
	pieces, _ := filepath.Glob(filepath.Join(store, "bucket/results/a.tr_gds_*"))
	if len(pieces) != 2 || os.Truncate(pieces[0], 100) != nil || os.Remove(pieces[1]) != nil {
		t.Fatalf("cannot damage %v", pieces)
	}
	expect("after damage", 2)
	if read, err := ReadResults(t.Context(), s.Results); err != nil || asJSON(t, read) != asJSON(t, local) {
		t.Errorf("the stored summary differs: %v", err)
	}
	s.Results = "s3://bucket/spread"
	if spread, err := SpreadStudy(t.Context(), s, Scheduler{2, inTurn}); err != nil || asJSON(t, spread) != asJSON(t, local) {
		t.Errorf("a worker's results differ: %v", err)
	}
	putFiles(t, store, map[string]string{"bucket/logs/b.tr": studyLog(3, 600)})
	if _, done := runCounting(t, s); done != 5 {
		t.Errorf("after an object changed: did %d pieces, want 5", done)
	}
	s.Results = "s3://no-such-bucket/results"
	if study, err := RunStudy(t.Context(), s); study != nil || err == nil {
		t.Errorf("with no bucket for the results: got %v", err)
	}
}

func TestAnAddressKeepsItsSecretsAndItsQueryCounts(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"the same for all"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader("1 1 100\n2 "+r.URL.Query().Get("second")+" 100\n"))
	}))
	defer server.Close()
	dir := t.TempDir()
	for second, objects := range map[string]int64{"1": 1, "2": 2} {
		s := studyIn(t, dir, "policies: lru\ntraces: "+strings.Replace(server.URL, "//", "//me:hunter2@", 1)+"/a.tr?key=hunter2&second="+second)
		var said bytes.Buffer
		s.Log = func(line string) { said.WriteString(line) }
		if study, _ := runCounting(t, s); study.Traces[0].Trace.Objects != objects {
			t.Errorf("second=%s was answered from another address's result", second)
		}
		s.Settings.Seed++
		if _, err := SpreadStudy(t.Context(), s, Scheduler{1, inTurn}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("spreading it gave %v", err)
		}
		files, _ := filepath.Glob(filepath.Join(s.Results, "*"))
		for _, file := range files {
			data, _ := os.ReadFile(file)
			said.WriteString(file + string(data))
		}
		if strings.Contains(said.String(), "hunter2") {
			t.Error("the secret is in the log or the results")
		}
	}
}
