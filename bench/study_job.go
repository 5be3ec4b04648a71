package bench

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/stored"
)

const jobSchema = 1

// jobFile tells workers what a study's pieces are. Its name is a digest of it.
type jobFile struct {
	Schema int    `json:"schema"`
	Dir    string `json:"dir"`
	Plan   []byte `json:"plan,omitempty"`
	// Settings holds each distinct set of settings.
	Settings []map[string]json.RawMessage `json:"settings"`
	Traces   []jobTrace                   `json:"traces"`
	Batches  []jobBatch                   `json:"batches"`
}

type jobTrace struct {
	Name     string   `json:"name"`
	Files    []string `json:"files"`
	Settings int      `json:"settings"`
	Identity string   `json:"identity"`
	// Pieces is a digest of their names, by which a worker knows that it means the same ones.
	Pieces string `json:"pieces"`
}

// jobBatch holds the pieces [From, To) of a trace.
type jobBatch struct {
	Trace int `json:"trace"`
	From  int `json:"from"`
	To    int `json:"to"`
}

func jobName(data []byte) string { return "job_" + results.Digest(data) + ".json" }

// describe returns the study's job, and the trace behind each of the job's.
// The largest come first, so that no worker is left with one at the end.
func (r *studyRun) describe(batchSize int) (*jobFile, []*studied, error) {
	owners := slices.DeleteFunc(slices.Clone(r.traces), func(t *studied) bool { return t.failure != nil })
	slices.SortStableFunc(owners, func(a, b *studied) int { return cmp.Compare(b.bytes(), a.bytes()) })
	file := &jobFile{Schema: jobSchema, Dir: r.Dir, Plan: r.Settings.planData}
	for i, t := range owners {
		if slices.ContainsFunc(t.files, func(name string) bool { return remote.Redact(name) != name }) {
			return nil, nil, fmt.Errorf("%s has a password or a query, which workers could only be told through the results: copy it to a bucket or a shared folder", t.name)
		}
		settings := settingsOf(t.lineup.Experiment)
		delete(settings, "threads") // each worker has its own
		delete(settings, "memory")
		at := slices.IndexFunc(file.Settings, func(s map[string]json.RawMessage) bool { return sameSettings(s, settings) })
		if at < 0 {
			at, file.Settings = len(file.Settings), append(file.Settings, settings)
		}
		file.Traces = append(file.Traces, jobTrace{t.name, t.files, at, t.identity, t.piecesDigest()})
		for from := 0; from < len(t.pieces); from += batchSize {
			file.Batches = append(file.Batches, jobBatch{i, from, from + min(batchSize, len(t.pieces)-from)})
		}
	}
	return file, owners, nil
}

func sameSettings(a, b map[string]json.RawMessage) bool {
	return maps.EqualFunc(a, b, func(x, y json.RawMessage) bool { return bytes.Equal(x, y) })
}

func (t *studied) bytes() (total int64) {
	for _, group := range t.inputs {
		for _, in := range group {
			total += in.Size
		}
	}
	return total
}

func (t *studied) piecesDigest() string {
	var names []byte
	for _, p := range t.pieces {
		names = append(names, p.file...)
	}
	return results.Digest(names)
}

func readJob(ctx context.Context, folder *results.Folder, name string) (*jobFile, error) {
	data, err := folder.Get(ctx, name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("a worker cannot see %s: put --results in a bucket, or in a folder that all machines have at one path", folder.Path(name))
	case err != nil:
		return nil, err
	case jobName(data) != name:
		return nil, fmt.Errorf("%s is damaged: run the study again", folder.Path(name))
	}
	return stored.DecodeJSON[jobFile](folder.Path(name), "job", data, jobSchema)
}

// studied returns one of the job's traces, for a worker with the given resources.
func (f *jobFile) studied(number int, o WorkerOptions) (*studied, error) {
	const remedy = "run the same release, with the same policies, on every machine"
	described := f.Traces[number]
	e := Experiment{planData: f.Plan}
	for _, key := range yamlfile.Keys(&e) {
		if value, ok := f.Settings[described.Settings][key.Name]; ok {
			if err := json.Unmarshal(value, key.Field.Addr().Interface()); err != nil {
				return nil, fmt.Errorf("a worker cannot read the setting %s (%w): %s", key.Name, err, remedy)
			}
		}
	}
	e.Read.Threads, e.Memory = o.Threads, o.Memory
	l, err := newLineup(e)
	if err != nil {
		return nil, fmt.Errorf("a worker refuses the settings (%w): %s", err, remedy)
	}
	t := newStudied(l, f.Dir, described.Name, described.Files, l.Read)
	t.identity = described.Identity
	if err := t.divide(); err != nil {
		return nil, err
	}
	if t.piecesDigest() != described.Pieces {
		return nil, errors.New("a worker's policies differ from those that the study was started with: " + remedy)
	}
	return t, nil
}
