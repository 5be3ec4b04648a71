// Package stored writes and checks the files that cachecost keeps: converted
// traces, models, plans and results. A file appears whole or not at all, and
// carries a schema number.
package stored

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/cachecost/cachecost/trace/usage"
)

// pending holds the temporary names of the writes under way, for Abandon.
var pending struct {
	sync.Mutex
	names     map[string]bool
	abandoned bool
}

// Write gives fill a buffered writer for path. The data goes to a temporary
// name that is renamed on success, so a failure leaves no half file and spares
// an earlier one. A device or a named pipe is written directly, and a symbolic
// link is followed.
func Write(path string, fill func(io.Writer) error) error {
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	earlier, err := os.Stat(path)
	if err == nil && !earlier.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return writeError(path, err)
		}
		return fillAndClose(path, file, fill, false)
	}
	file, err := createBeside(target)
	if err != nil {
		return writeError(path, err)
	}
	defer forget(file.Name())
	if earlier != nil {
		_ = file.Chmod(earlier.Mode().Perm()) // some file systems have no modes
	}
	if err := fillAndClose(path, file, fill, true); err != nil {
		return err
	}
	return writeError(path, os.Rename(file.Name(), target))
}

// Abandon removes the temporary files of all writes under way and makes later
// writes fail. A program calls it just before it exits on a signal.
func Abandon() {
	pending.Lock()
	defer pending.Unlock()
	pending.abandoned = true
	for name := range pending.names {
		_ = os.Remove(name) // the process is ending; nobody is left to tell
	}
}

// Distinct returns a usage error if output is the same file as one of the inputs.
// An input may also be a folder, a pattern, or "-" for standard input.
func Distinct(output string, inputs ...string) error {
	out, err := os.Stat(output)
	if err != nil || !out.Mode().IsRegular() {
		return nil //nolint:nilerr // what does not exist is no input
	}
	if slices.ContainsFunc(inputs, func(input string) bool { return standsFor(input, out) }) {
		return usage.Errorf("%s is also an input: choose another name for the output", output)
	}
	return nil
}

// standsFor reports whether reading the named input would read file.
func standsFor(input string, file fs.FileInfo) bool {
	if input == "-" {
		in, err := os.Stdin.Stat()
		return err == nil && os.SameFile(in, file)
	}
	paths := []string{input}
	if _, err := os.Stat(input); err != nil {
		paths, _ = filepath.Glob(input) // what is no pattern matches nothing
	}
	return slices.ContainsFunc(paths, func(path string) bool { return holds(path, file, nil) })
}

// holds reports whether file is at or below path, hidden names aside. above holds the folders that led to it.
func holds(path string, file fs.FileInfo, above []fs.FileInfo) bool {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return err == nil && os.SameFile(info, file)
	}
	if slices.ContainsFunc(above, func(folder fs.FileInfo) bool { return os.SameFile(folder, info) }) {
		return false
	}
	entries, _ := os.ReadDir(path) // what cannot be listed cannot be read either
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		return !strings.HasPrefix(entry.Name(), ".") && holds(filepath.Join(path, entry.Name()), file, append(above, info))
	})
}

func createBeside(target string) (*os.File, error) {
	pending.Lock()
	defer pending.Unlock()
	if pending.abandoned {
		return nil, errors.New("interrupted")
	}
	name := filepath.Join(filepath.Dir(target), ".cachecost-"+rand.Text()+".tmp")
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	if pending.names == nil {
		pending.names = map[string]bool{}
	}
	pending.names[name] = true
	return file, nil
}

func forget(name string) {
	pending.Lock()
	defer pending.Unlock()
	_ = os.Remove(name) // already gone after a rename
	delete(pending.names, name)
}

func fillAndClose(path string, file *os.File, fill func(io.Writer) error, flushToDisk bool) error {
	out := bufio.NewWriterSize(namedWriter{path, file}, 256<<10)
	err := fill(out)
	if err == nil {
		err = out.Flush()
	}
	if err == nil && flushToDisk {
		err = writeError(path, file.Sync())
	}
	if closeErr := file.Close(); err == nil {
		err = writeError(path, closeErr)
	}
	return err
}

// namedWriter reports failures under the name that the user gave.
type namedWriter struct {
	path string
	file *os.File
}

func (w namedWriter) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	return n, writeError(w.path, err)
}

func writeError(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w; check that its folder exists, is writable and has room", path, err)
}
