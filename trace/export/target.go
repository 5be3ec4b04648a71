// Package export writes traces: converted from other files, or generated. A
// value that a format cannot hold is an error, and whatever else a format
// forces to be lost is named in a warning.
package export

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// Target says where and how to write a trace.
type Target struct {
	// Path names the file, or is "-" for Stdout. A last extension of .zst or .gz compresses it.
	Path string
	// Format is one of [Formats]. By default the extension tells, and Stdout gets csv.
	Format string
	// Resolution, if set, rounds times down to its multiples.
	Resolution time.Duration
	// Keys says what stands for an object.
	Keys Keys
	// Stdout is the process's own by default.
	Stdout io.Writer
	// Progress, if set, hears how far each stage has come. total is 0 if unknown.
	Progress func(stage string, done, total int64)
}

// Keys is a way to name objects.
type Keys int

// The ways to name objects.
const (
	// OwnKeys keeps a log's keys. A generated object's key is its rank.
	OwnKeys Keys = iota
	// NumberedKeys numbers objects, and clients, from 1 in order of first appearance.
	NumberedKeys
	// ScatteredKeys spreads such numbers, or the ranks, over 63 bits, as hashed keys are.
	ScatteredKeys
)

// Report says what was written.
type Report struct {
	Format string
	Rows   int64
	// Warnings name what was lost or changed, and what was in doubt in the input.
	Warnings []string
}

// kind is a format that can be written.
type kind struct {
	name string
	// extensions are in lower case.
	extensions []string
	// bare marks a format that holds only each request's time, size and a number for its key.
	bare bool
	// lookAhead marks one that also holds the position of the next request.
	lookAhead bool
	write     func(io.Writer, *table) error
}

var kinds = []kind{
	{name: "arrow", extensions: []string{".arrow", ".feather", ".ipc"}, write: writeArrow},
	{name: "parquet", extensions: []string{".parquet"}, write: writeParquet},
	{name: "csv", extensions: []string{".csv"}, write: writeCSV},
	{name: "oracle-general", extensions: []string{".oraclegeneral", ".oraclegeneral.bin"}, bare: true, lookAhead: true, write: writeOracleGeneral},
	{name: "time-id-size", extensions: []string{".tr"}, bare: true, write: writeTimeIDSize},
}

// Formats returns the names of the formats that can be written.
func Formats() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

var compressors = map[string]func(io.Writer) (io.WriteCloser, error){
	".gz":  func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriterLevel(w, gzip.DefaultCompression) },
	".zst": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) },
}

// splitName returns the path in lower case without its compression, and that extension.
func (t Target) splitName() (stem, compression string) {
	stem = strings.ToLower(t.Path)
	if extension := filepath.Ext(stem); compressors[extension] != nil {
		return strings.TrimSuffix(stem, extension), extension
	}
	return stem, ""
}

// kind checks the target, and returns its format.
func (t Target) kind() (kind, error) {
	stem, _ := t.splitName()
	switch {
	case t.Resolution < 0:
		return kind{}, usage.Errorf("--time-resolution cannot be negative")
	case slices.Contains([]string{".xz", ".bz2"}, filepath.Ext(stem)):
		return kind{}, usage.Errorf("%s: this compression can be read but not written: end the name with .zst or .gz", t.Path)
	case t.Path == "-":
		t.Format = cmp.Or(t.Format, "csv")
	}
	plain := strings.NewReplacer("-", "", "_", "").Replace
	for _, k := range kinds {
		named := strings.EqualFold(plain(t.Format), plain(k.name)) || slices.Contains(k.extensions, "."+strings.ToLower(t.Format))
		if named || t.Format == "" && slices.ContainsFunc(k.extensions, func(e string) bool { return strings.HasSuffix(stem, e) }) {
			return k, nil
		}
	}
	if t.Format != "" {
		return kind{}, usage.Unknown("format to write", t.Format, Formats())
	}
	return kind{}, usage.Errorf("%s: its extension names no format: end it with .arrow, .parquet, .csv, .oracleGeneral or .tr, then .zst or .gz to compress", t.Path)
}

// create gives fill the target's content to write.
func (t Target) create(fill func(io.Writer) error) error {
	if t.Path == "-" {
		out := bufio.NewWriterSize(cmp.Or[io.Writer](t.Stdout, os.Stdout), 64<<10)
		if err := fill(out); err != nil {
			return err
		}
		return out.Flush()
	}
	_, compression := t.splitName()
	if compression == "" {
		return stored.Write(t.Path, fill)
	}
	return stored.Write(t.Path, func(w io.Writer) error {
		compressor, err := compressors[compression](w)
		if err != nil {
			return err
		}
		err = fill(compressor)
		return cmp.Or(err, compressor.Close())
	})
}

// write writes the rows that open yields. It opens them only once the file is
// known to be writable, since that may take a whole pass over the input.
func (t Target) write(k kind, open func(*table) error) (*Report, error) {
	rows := &table{target: t}
	defer rows.close()
	err := t.create(func(w io.Writer) error {
		if err := open(rows); err != nil {
			return err
		}
		return k.write(w, rows)
	})
	if _, unfit := errors.AsType[unfitError](err); unfit {
		return nil, fmt.Errorf("cannot write %s as %s: %w", t.Path, k.name, err)
	} else if err != nil {
		return nil, err
	}
	return &Report{Format: k.name, Rows: rows.written, Warnings: rows.warnings}, nil
}

// unfitError is a value that a format cannot hold.
type unfitError struct {
	row     int64
	problem string
}

func (e unfitError) Error() string {
	return fmt.Sprintf("request %d %s; .arrow and .parquet hold every value", e.row, e.problem)
}

func (t Target) progress(stage string, done, total int64) {
	if t.Progress != nil {
		t.Progress(stage, done, total)
	}
}

// key returns what stands for the object of the given number, which is below 2^63.
func (t Target) key(number uint64) uint64 {
	if t.Keys != ScatteredKeys {
		return number
	}
	// Each step is one-to-one on 63 bits, so no two objects share a key.
	const mask = 1<<63 - 1
	number = number * 0x9e3779b97f4a7c15 & mask
	number = (number ^ number>>31) * 0xbf58476d1ce4e5b9 & mask
	return number ^ number>>29
}
