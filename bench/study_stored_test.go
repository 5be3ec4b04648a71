package bench

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
)

// storedStudy is an experiment file, its trace, and the results that schema 1 left of them.
const storedStudy = "../testdata/stored/study-1"

func storedFile(tb testing.TB, pattern string) (name string, data []byte) {
	tb.Helper()
	paths, _ := filepath.Glob(filepath.Join(storedStudy, pattern))
	if len(paths) != 1 {
		tb.Fatalf("%s matches %v", pattern, paths)
	}
	data, err := os.ReadFile(paths[0])
	if err != nil {
		tb.Fatal(err)
	}
	return filepath.Base(paths[0]), data
}

func TestStoredStudyOpens(t *testing.T) {
	s, err := ReadStudy(storedStudy+"/experiment.yaml", 0)
	if err != nil {
		t.Fatal(err)
	}
	if e := s.Settings; s.Output != reports.CSV || e.Costs.Latency != 20*time.Millisecond || e.Sizes[0] != units.Exactly(200) || s.Traces[1].Read.Limit != 9 {
		t.Errorf("the experiment file was read as %+v", s)
	}
	// With room for two of three objects, LRU misses all six requests of the loop, and Belady four.
	piece, err := results.DecodePiece(storedFile(t, "results/*_belady_*"))
	if err != nil || piece.Results[0].Misses != 4 {
		t.Errorf("the piece was read as %+v, %v", piece, err)
	}
	summary, err := ReadResults(t.Context(), storedStudy+"/results")
	if err != nil || summary.Traces[0].Results[0].Misses != 6 || summary.Standings[1].Better != 2 {
		t.Errorf("the summary was read as %+v, %v", summary, err)
	}
	folder, _ := results.Open(t.Context(), storedStudy+"/results")
	name, _ := storedFile(t, "results/job_*")
	if job, err := readJob(t.Context(), folder, name); err != nil || job.Traces[0].Name != "twice" || job.Batches[1] != (jobBatch{1, 0, 2}) {
		t.Errorf("the job was read as %+v, %v", job, err)
	}
}

func TestEveryDamagedByteOfAPieceIsNoticed(t *testing.T) {
	name, whole := storedFile(t, "results/*_belady_*")
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		for _, data := range [][]byte{flipped, whole[:i]} {
			if _, err := results.DecodePiece(name, data); !errors.Is(err, results.ErrDamaged) {
				t.Fatalf("at byte %d of %d: got %v", i, len(data), err)
			}
		}
	}
	if _, err := results.DecodePiece("another.json", whole); !errors.Is(err, results.ErrDamaged) {
		t.Errorf("under another piece's name: got %v", err)
	}
	_, err := results.DecodePiece(name, bytes.Replace(whole, []byte(`"schema": 1`), []byte(`"schema": 99`), 1))
	if err == nil || !strings.Contains(err.Error(), name+" is a result of schema 99") {
		t.Errorf("with a newer schema: got %v", err)
	}
}

func FuzzDecodePiece(f *testing.F) {
	name, whole := storedFile(f, "results/*_belady_*")
	f.Add(whole)
	f.Add([]byte(`{"schema": 1, "piece": {"file": "` + name + `", "checksum": ""}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := results.DecodePiece(name, data); (err == nil) != bytes.Equal(data, whole) {
			t.Errorf("got %v", err)
		}
	})
}

func parseStudy(text string) (Study, error) {
	file := newStudyFile()
	if err := yamlfile.Parse("x.yaml", []byte(text), 64*units.KiB, file); err != nil {
		return Study{}, err
	}
	return file.study()
}

var badStudies = map[string]string{
	"traces: a\ntrain: 0%":                          "x.yaml:2: train: nothing",
	"policies: lru":                                 "x.yaml:1: no traces",
	"traces: a\npolicys: lru":                       "x.yaml:2: unknown key \"policys\": did you mean policies",
	"traces: a\n\npolicies: [lru, lur]":             "x.yaml:3: policies: unknown policy \"lur\"",
	"traces: a\nsizes: 1%, 4 apples":                "x.yaml:2: sizes: ",
	"traces: a\noptimize: speed":                    "x.yaml:2: optimize: unknown cost",
	"traces: a\ncapacity: soft":                     "x.yaml:2: unknown --capacity",
	"traces: a\nseed: 1\nformat: nope":              "x.yaml:3: unknown format",
	"traces: a\nbandwidth: 0":                       "x.yaml:2: --bandwidth must be above 0",
	"traces: a\ncolumns: key":                       "x.yaml:2: columns: \"key\" has no =",
	"traces: a\noutput: pdf":                        "x.yaml:2: output: unknown output",
	"traces:\n- a\n- '-'":                           "x.yaml:3: an entry of traces: a study cannot come back to standard input",
	"traces:\n- a\n- [b, c]":                        "x.yaml:3: an entry of traces takes one value",
	"traces:\n- {each: a, parts: b}":                "x.yaml:2: an entry of traces needs either",
	"traces:\n- {each: a, name: b}":                 "x.yaml:2: name is for a single trace",
	"traces:\n- each: a\n  writes: never":           "x.yaml:3: unknown --writes",
	"traces:\n- each: a\n  policies: lru":           "x.yaml:3: unknown key \"policies\"",
	"traces: &a [*a]\ncolumns: {key: 1, size: 2}\n": "x.yaml:1: the alias *a is inside its own anchor",
}

func TestExperimentFileErrorsNameTheLine(t *testing.T) {
	for text, want := range badStudies {
		if _, err := parseStudy(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestAnEntryOverridesOnlyTheKeysThatItHas(t *testing.T) {
	s, err := parseStudy("unit-size: true\nlimit: 5\ncolumns: key=url, size=2\ntraces:\n- {each: a, unit-size: false, fields: 'x,y'}\n- {each: b, columns: {key: id}}")
	if err != nil {
		t.Fatal(err)
	}
	a, b := s.Traces[0].Read, s.Traces[1].Read
	got := fmt.Sprint(a.UnitSize, a.Limit, a.Columns, a.Fields, b.UnitSize, b.Columns)
	if want := "false 5 map[key:url size:2] [x y] true map[key:id]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzExperimentFile(f *testing.F) {
	_, stored := storedFile(f, "experiment.yaml")
	f.Add(string(stored))
	f.Add("traces: a\nwarmup: 1.5h\ntrain: 7\ndelay: 1ns\nsample: 0.1%\nbandwidth: 1Gbit/s\nhdd-read-seek: 1e-9\nevery: inf")
	for text := range badStudies {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parseStudy(text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "x.yaml:") {
				t.Errorf("no place in %v", err)
			}
			return
		}
		// What a file can say, a job must carry to a worker unchanged.
		s.Settings.Plan = ""
		l, err := newLineup(s.Settings)
		if err != nil {
			t.Fatal(err)
		}
		if len(l.entries)*len(l.Sizes) > 1000 {
			return
		}
		ours := newStudied(l, "", "", []string{"a"}, l.Read)
		if err := ours.divide(); err != nil {
			t.Fatal(err)
		}
		job, _, err := (&studyRun{traces: []*studied{ours}}).describe(10)
		if err == nil {
			_, err = job.studied(0, WorkerOptions{})
		}
		if err != nil {
			t.Error(err)
		}
	})
}

// TestVersionsFollowBehaviour fails if a policy's results change under the name
// by which studies store them. CACHECOST_UPDATE=1 records new policies and versions.
func TestVersionsFollowBehaviour(t *testing.T) {
	if runtime.GOARCH != "amd64" || testing.Short() {
		t.Skip("the record is of amd64's rounding, and of every policy")
	}
	const record = "../testdata/behaviour.txt"
	data, err := os.ReadFile(record)
	if err != nil {
		t.Fatal(err)
	}
	recorded, now := strings.SplitAfter(string(data), "\n"), behaviourLines(t)
	for _, line := range now {
		name, _, _ := strings.Cut(line, ":")
		at := slices.IndexFunc(recorded, func(old string) bool { return strings.HasPrefix(old, name+":") })
		switch {
		case at >= 0 && recorded[at] != line:
			t.Errorf("%s decides otherwise than before: raise its Version, or for a change to all policies bench's behaviour", name)
		case at < 0 && os.Getenv("CACHECOST_UPDATE") == "":
			t.Errorf("%s is not on record: run this test with CACHECOST_UPDATE=1", name)
		}
	}
	if os.Getenv("CACHECOST_UPDATE") != "" && !t.Failed() {
		const head = "# Policy, behaviour.version: a digest of its misses on a generated trace. TestVersionsFollowBehaviour writes this.\n"
		if err := os.WriteFile(record, []byte(head+strings.Join(now, "")), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func behaviourLines(t *testing.T) (lines []string) {
	t.Helper()
	dir, misses := putFiles(t, t.TempDir(), map[string]string{"a.tr": studyLog(1, 6000)}), map[string][]byte{}
	for _, unitSize := range []bool{false, true} {
		e := Experiment{Traces: []string{filepath.Join(dir, "a.tr")}, Policies: []string{"all"}, Sizes: []units.Size{units.OfFootprint(10 * units.Percent)}, Bounds: NoBounds}
		e.Read.UnitSize = unitSize
		c, err := Run(t.Context(), e)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range c.Results {
			misses[r.Policy] = fmt.Appendln(misses[r.Policy], r.Misses, int64(r.MissedBytes))
		}
	}
	for _, p := range policies.All() {
		if p.Source != "" && misses[p.Name] != nil { // one that an example registered has no source
			lines = append(lines, fmt.Sprintf("%s %d.%d: %.12s\n", p.Name, behaviour, p.Version, results.Digest(misses[p.Name])))
		}
	}
	return lines
}
