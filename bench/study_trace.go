package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/remote"
)

// studied is one trace of a study.
type studied struct {
	name   string
	dir    string
	files  []string        // as trace.Open takes them, from dir
	inputs [][]trace.Input // of each of files, when the study began
	lineup *lineup         // its own

	identity string
	pieces   []piece
	parts    []*replay.Comparison // for each piece; nil until it is finished
	failure  error
}

func newStudied(shared *lineup, dir, name string, files []string, read trace.Options) *studied {
	l := *shared
	l.Read, l.Progress = read, nil
	l.Read.Threads = shared.Read.Threads
	if name == "" {
		if name = remote.Redact(files[0]); len(files) > 1 {
			name += fmt.Sprintf(" and %d more", len(files)-1)
		}
	}
	return &studied{name: trace.Printable(name), dir: dir, files: files, lineup: &l}
}

func (t *studied) missing() (pieces []int) {
	for i, part := range t.parts {
		if part == nil {
			pieces = append(pieces, i)
		}
	}
	return pieces
}

var patternEscaper = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")

// inputsOf is [trace.Inputs] as seen from t.dir. Relative names stay so, and no result depends on where a study is kept.
func (t *studied) inputsOf(ctx context.Context, name string) ([]trace.Input, error) {
	if locate := t.lineup.Read.Locate; locate != nil {
		if inputs, err := locate(ctx, name); err != nil || len(inputs) > 0 {
			return inputs, err
		}
	}
	path := results.Within(t.dir, name)
	if path == name {
		return trace.Inputs(ctx, name, trace.Options{})
	}
	if _, err := os.Stat(path); err != nil && strings.ContainsAny(name, "*?[") {
		path = filepath.Join(patternEscaper.Replace(t.dir), name)
	}
	inputs, err := trace.Inputs(ctx, path, trace.Options{})
	for i := range inputs {
		if relative, err := filepath.Rel(t.dir, inputs[i].Name); err == nil {
			inputs[i].Name = relative
		}
	}
	return inputs, err
}

func (t *studied) locate(ctx context.Context) ([][]trace.Input, error) {
	groups := make([][]trace.Input, len(t.files))
	for i, name := range t.files {
		var err error
		if groups[i], err = t.inputsOf(ctx, name); err != nil {
			return nil, err
		}
	}
	return groups, nil
}

// errChanged refuses a trace whose result would be stored under the name of another.
var errChanged = errors.New("the trace has changed since the study began: run the study again, on files that nothing writes to")

// checkIdentity returns an error unless the trace is still what it was.
func (t *studied) checkIdentity(ctx context.Context) error {
	groups, err := t.locate(ctx)
	if err != nil {
		return err
	}
	identity, err := results.Identify(ctx, t.dir, groups)
	if err == nil && identity != t.identity {
		return errChanged
	}
	return err
}
