// Package columnar reads the columns of Arrow IPC files and Parquet files
// through one interface. The libraries beneath it trust their input, so it
// checks what they would allocate from, and turns their panics into errors.
package columnar

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// File is an open Arrow or Parquet file.
type File struct {
	// Fields are the columns that hold one plain value a row. The members of a
	// struct are columns of their own, named as in "request.path".
	Fields []arrow.Field
	// Metadata holds the file's key-value pairs.
	Metadata map[string]string

	kind string
	next func(fields []int) ([]arrow.Array, error)
}

// errEnd follows the last row. An io.EOF from a library means a file cut short.
var errEnd = errors.New("no more rows")

var littleEndian = binary.LittleEndian

// Input is the whole of a file.
type Input interface {
	io.ReaderAt
	Size() int64
}

// Visit calls visit with the next rows of the given fields, which must be the
// same in every call. After the last row it returns [io.EOF]. Nothing checks
// the offsets within an array until they are used, so visit runs under the same
// guard as the libraries.
func (f *File) Visit(fields []int, visit func(columns []arrow.Array) error) (err error) {
	defer f.guard(&err)
	columns, err := f.next(fields)
	if errors.Is(err, errEnd) {
		return io.EOF
	} else if err != nil {
		return f.damaged(err)
	}
	return visit(columns)
}

func (f *File) guard(err *error) {
	if failure := recover(); failure != nil {
		*err = f.damaged(fmt.Errorf("%v", failure))
	}
}

// damaged does not wrap, so that a library's io.EOF cannot pass for a clean end.
func (f *File) damaged(cause error) error {
	if _, ok := errors.AsType[unsupported](cause); ok {
		return cause
	}
	return fmt.Errorf("the %s file is damaged or cut short (%.160s): copy or write it again", f.kind, cause.Error())
}

// unsupported is the error for a sound file that uses what the libraries lack.
type unsupported string

func (u unsupported) Error() string { return string(u) }

// footer returns the metadata at the end of a file, which its length and then magic follow.
func footer(in Input, magic string) ([]byte, error) {
	const largest = 256 << 20
	tail := make([]byte, 4+len(magic))
	end := in.Size() - int64(len(tail))
	if end < int64(len(magic)) {
		return nil, errors.New("it has no footer")
	}
	if n, err := in.ReadAt(tail, end); n < len(tail) {
		return nil, err
	}
	if string(tail[4:]) != magic {
		return nil, fmt.Errorf("it does not end with %q", magic)
	}
	length := int64(littleEndian.Uint32(tail))
	if length > min(end, largest) {
		return nil, fmt.Errorf("its footer claims %d bytes", length)
	}
	data := make([]byte, length)
	if n, err := in.ReadAt(data, end-length); n < len(data) {
		return nil, err
	}
	return data, nil
}

// refuseJoined looks for the seam between files that were joined, as by cat: the
// last one's footer would be applied to the first one's rows. spare is the bytes
// that the footer does not account for, which is at least all that precedes its own file.
func refuseJoined(in Input, magic string, spare int64) error {
	const step = 1 << 20
	seam := []byte(magic + magic)
	buffer := make([]byte, min(max(spare, 0), step)+int64(len(seam)))
	for at := int64(0); at < min(spare, in.Size()); at += step {
		n, err := in.ReadAt(buffer, at)
		if bytes.Contains(buffer[:n], seam) {
			return unsupported("it is several files joined into one, which this format does not allow: name each of them")
		} else if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

// boundedAllocator refuses a buffer that no sound file of its size would need,
// since running out of memory cannot be recovered from.
type boundedAllocator struct {
	memory.Allocator
	limit int64
}

func allocatorFor(in Input) memory.Allocator {
	const bestRatio, slack, most = 1024, 256 << 20, 2 << 30
	return boundedAllocator{memory.NewGoAllocator(), min(in.Size()*bestRatio+slack, max(in.Size(), most))}
}

func (a boundedAllocator) Allocate(size int) []byte {
	a.check(size)
	return a.Allocator.Allocate(size)
}

func (a boundedAllocator) Reallocate(size int, b []byte) []byte {
	a.check(size)
	return a.Allocator.Reallocate(size, b)
}

// check panics, as an allocator has no other way to fail; File.guard recovers.
func (a boundedAllocator) check(size int) {
	if size < 0 || int64(size) > a.limit {
		panic(fmt.Sprintf("it claims a block of %d bytes", size))
	}
}

// SchemaKey is the metadata under which cachecost's own files give the version
// of their columns, and Schema is the version that this release writes.
const (
	SchemaKey = "cachecost.schema"
	Schema    = 1
)
