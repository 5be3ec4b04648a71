package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/usage"
)

// Input is one file of a trace, wherever it is kept.
type Input struct {
	// Name is what messages and results call it.
	Name string
	// Size is its length in bytes, or 0 if that is unknown.
	Size int64
	// Version changes when its content does: a file's time of modification, or an
	// object's ETag. It is empty if there is no means to tell.
	Version string
	// Once is set if it cannot be opened a second time, as a pipe cannot.
	Once bool
	// Open starts to read it from its first byte. A result that is also an
	// [io.ReaderAt] spares a temporary copy for formats that need random access.
	Open func(context.Context) (io.ReadCloser, error)
}

// Inputs returns the files that a name stands for: itself, those in a folder and
// below (hidden ones aside), those that match a pattern, or standard input for "-".
// A name may also be an s3://, http:// or https:// address (package remote).
func Inputs(ctx context.Context, name string, o Options) ([]Input, error) {
	if o.Locate != nil {
		if inputs, err := o.Locate(ctx, name); err != nil || len(inputs) > 0 {
			return inputs, err
		}
	}
	if name == "-" {
		stdin := io.NopCloser(cmp.Or[io.Reader](o.Stdin, os.Stdin))
		return []Input{{Name: "standard input", Once: true, Open: func(context.Context) (io.ReadCloser, error) { return stdin, nil }}}, nil
	}
	find := localMatches
	if remote.IsURL(name) {
		find = remoteInputs
	}
	inputs, err := find(ctx, name)
	slices.SortStableFunc(inputs, func(a, b Input) int { return strings.Compare(naturalKey(a.Name), naturalKey(b.Name)) })
	return inputs, err
}

func remoteInputs(ctx context.Context, address string) ([]Input, error) {
	objects, err := remote.Locate(ctx, address)
	if err != nil {
		return nil, err
	}
	inputs := make([]Input, len(objects))
	for i, o := range objects {
		inputs[i] = Input{Name: o.Name, Size: o.Size, Version: o.Version, Once: o.Version == "", Open: o.Open}
	}
	return inputs, nil
}

func localMatches(ctx context.Context, name string) ([]Input, error) {
	paths := []string{name}
	if _, err := os.Stat(name); err != nil && strings.ContainsAny(name, "*?[") {
		if paths, _ = filepath.Glob(name); len(paths) == 0 {
			return nil, fmt.Errorf("%s: no file matches this pattern: %w", Printable(name), fs.ErrNotExist)
		}
	}
	var inputs []Input
	for _, path := range paths {
		found, err := localInputs(ctx, path, nil)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, found...)
	}
	if len(inputs) == 0 {
		return nil, fmt.Errorf("%s: the folder holds no files: name a trace", Printable(name))
	}
	return inputs, nil
}

// localInputs lists the files at or below path. above holds the folders that led to it.
func localInputs(ctx context.Context, path string, above []fs.FileInfo) ([]Input, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w: check the name", Printable(path), withoutPath(err))
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case info.Mode().IsRegular():
		return []Input{{Name: path, Size: info.Size(), Version: info.ModTime().UTC().Format(time.RFC3339Nano), Open: fileOpener(path)}}, nil
	case !info.IsDir() && len(above) == 0:
		return []Input{{Name: path, Once: true, Open: fileOpener(path)}}, nil
	case !info.IsDir() || slices.ContainsFunc(above, func(folder fs.FileInfo) bool { return os.SameFile(folder, info) }):
		return nil, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Printable(path), withoutPath(err))
	}
	var inputs []Input
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		found, err := localInputs(ctx, filepath.Join(path, entry.Name()), append(above, info))
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, found...)
	}
	return inputs, nil
}

func fileOpener(path string) func(context.Context) (io.ReadCloser, error) {
	return func(context.Context) (io.ReadCloser, error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, withoutPath(err)
		}
		return file, nil
	}
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

var digitRun = regexp.MustCompile(`[0-9]+`)

// naturalKey sorts part2 before part10.
func naturalKey(name string) string {
	return digitRun.ReplaceAllStringFunc(name, func(digits string) string { return fmt.Sprintf("%024s", digits) })
}

// rotation matches what logrotate adds to the name of a log.
var rotation = regexp.MustCompile(`([.-][0-9][0-9-]*)?(\.(gz|zst|xz|bz2))?$`)

// rotated reports whether the names are one log and its older parts, as a shell expands access.log*.
func rotated(names []string) bool {
	base := rotation.ReplaceAllString(names[0], "")
	return len(names) > 1 && !slices.ContainsFunc(names, func(name string) bool { return rotation.ReplaceAllString(name, "") != base })
}

// inputGroups returns the inputs of the names. Those of one group are to be read in order of time.
func inputGroups(ctx context.Context, names []string, o Options) ([][]Input, error) {
	if len(names) == 0 {
		return nil, usage.Errorf("no trace given: name a file, or - for standard input")
	}
	if first := slices.Index(names, "-"); first >= 0 && slices.Contains(names[first+1:], "-") {
		return nil, usage.Errorf("standard input can be read only once: give - once")
	}
	groups := make([][]Input, len(names))
	for i, name := range names {
		var err error
		if groups[i], err = Inputs(ctx, name, o); err != nil {
			return nil, err
		}
	}
	if rotated(names) && !o.ClientIsName {
		return [][]Input{slices.Concat(groups...)}, nil
	}
	return groups, nil
}
