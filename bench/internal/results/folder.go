// Package results keeps the files of a study, in a local folder or a bucket.
// Each appears whole or not at all, so any number of runs may share a folder.
package results

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// Folder is where a study's files are. It is safe for concurrent use.
type Folder struct {
	address string
	bucket  *remote.Folder // nil for a local folder
}

// FolderError is a failure of the folder itself, which no trace is to blame for.
type FolderError struct{ error }

func (e FolderError) Unwrap() error { return e.error }

// Open returns the folder at a path or at s3://bucket/prefix. It need not exist.
func Open(ctx context.Context, address string) (*Folder, error) {
	if address == "" {
		return nil, usage.Errorf("name a folder for the results with --results")
	}
	if remote.IsURL(address) {
		bucket, err := remote.OpenFolder(ctx, address)
		return &Folder{strings.TrimRight(remote.Redact(address), "/"), bucket}, err
	}
	address, err := filepath.Abs(address)
	return &Folder{address: address}, err
}

// Address names the folder, whatever the working directory is.
func (f *Folder) Address() string { return f.address }

// Path names one of the folder's files.
func (f *Folder) Path(name string) string {
	if f.bucket != nil {
		return f.address + "/" + name
	}
	return filepath.Join(f.address, name)
}

// Create makes a local folder, if it is missing.
func (f *Folder) Create() error {
	if f.bucket != nil {
		return nil
	}
	if err := os.MkdirAll(f.address, 0o777); err != nil {
		return FolderError{fmt.Errorf("cannot make the folder for the results: %w; choose another with --results", err)}
	}
	return nil
}

// Get returns a file's content. If the file is absent, the error wraps [fs.ErrNotExist].
func (f *Folder) Get(ctx context.Context, name string) (data []byte, err error) {
	if f.bucket != nil {
		data, err = f.bucket.Get(ctx, name)
	} else {
		data, err = os.ReadFile(f.Path(name))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, FolderError{fmt.Errorf("cannot read the results: %w", err)}
	}
	return data, err
}

// Put writes a file, in place of any that has the name.
func (f *Folder) Put(ctx context.Context, name string, data []byte) (err error) {
	if f.bucket != nil {
		err = f.bucket.Put(ctx, name, data)
	} else {
		err = stored.Write(f.Path(name), func(w io.Writer) error {
			_, err := w.Write(data)
			return err
		})
	}
	if err != nil {
		return FolderError{fmt.Errorf("cannot keep the results: %w", err)}
	}
	return nil
}

// Update is Put, unless the file already holds data.
func (f *Folder) Update(ctx context.Context, name string, data []byte) error {
	if earlier, err := f.Get(ctx, name); err == nil && bytes.Equal(earlier, data) {
		return nil
	}
	return f.Put(ctx, name, data)
}
