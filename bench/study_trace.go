package bench

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/units"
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

// within returns what name means to a process whose working directory is dir.
func within(dir, name string) string {
	if remote.IsURL(name) || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

var patternEscaper = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")

// inputsOf is [trace.Inputs] as seen from t.dir. Relative names stay so, and no result depends on where a study is kept.
func (t *studied) inputsOf(ctx context.Context, name string) ([]trace.Input, error) {
	if locate := t.lineup.Read.Locate; locate != nil {
		if inputs, err := locate(ctx, name); err != nil || len(inputs) > 0 {
			return inputs, err
		}
	}
	path := within(t.dir, name)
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
	identity, err := identify(ctx, t.dir, groups)
	if err == nil && identity != t.identity {
		return errChanged
	}
	return err
}

// identify returns a digest that changes when a trace's files do.
func identify(ctx context.Context, dir string, groups [][]trace.Input) (string, error) {
	var lines []byte
	for i, group := range groups {
		for _, in := range group {
			stamp, err := stampOf(ctx, dir, in)
			if err != nil {
				return "", fmt.Errorf("%s: %w", in.Name, err)
			}
			lines = fmt.Appendf(lines, "%d %q %d %q\n", i, in.Name, in.Size, stamp)
		}
	}
	return results.Digest(lines), nil
}

// A local file up to wholeDigest is known by its content. A larger one is known
// by its time and by samples, so that resuming does not read terabytes.
const (
	wholeDigest = 64 * units.MiB
	samples     = 16
	sampleSize  = int64(64 * units.KiB)
)

func stampOf(ctx context.Context, dir string, in trace.Input) (string, error) {
	if in.Once {
		return "", errors.New("a study cannot come back to a pipe: save it in a file, as with cachecost convert")
	}
	// A store vouches for its objects' versions, but a hidden query may choose another object.
	if _, err := os.Stat(within(dir, in.Name)); err != nil && in.Version != "" && !strings.HasSuffix(in.Name, "?...") {
		return in.Version, nil
	}
	file, err := in.Open(ctx)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	stop := context.AfterFunc(ctx, func() { _ = file.Close() })
	defer stop()
	content, stamp := io.Reader(file), ""
	if at, ok := file.(io.ReaderAt); ok && in.Version != "" && units.Bytes(in.Size) > wholeDigest {
		spans := make([]io.Reader, samples)
		for i := range spans {
			spans[i] = io.NewSectionReader(at, (in.Size-sampleSize)*int64(i)/(samples-1), sampleSize)
		}
		content, stamp = io.MultiReader(spans...), in.Version+" "
	}
	hash := xxh3.New()
	_, err = io.Copy(hash, content)
	sum := hash.Sum128().Bytes()
	return stamp + hex.EncodeToString(sum[:]), cmp.Or(context.Cause(ctx), err)
}
