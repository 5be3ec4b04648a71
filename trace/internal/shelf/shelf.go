// Package shelf keeps byte strings: the first few in memory, and the rest in a temporary file.
package shelf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// resident is what a shelf keeps in memory while its file takes the rest.
const resident = 4 * units.MiB

// Shelf holds items. Gets may run concurrently with each other, not with a Put.
//
// The file is plain up to the shelf's limit, as the system can cache that much
// of it, and compressed from there on. Memory up to the limit stands in for a file that fails.
type Shelf struct {
	limit, memory units.Bytes
	slab          []byte // unused memory for further items

	file     *os.File
	named    bool // the system would not remove the file while it is open
	fileSize int64
	failure  error // why the file takes no more
	squeezed []byte
}

// Item finds a byte string again.
type Item struct {
	held     []byte
	offset   int64
	length   int
	squeezed bool
}

// Buffers is a reader's own memory for items that come from the file.
type Buffers struct{ stored, plain []byte }

// New returns a shelf that holds at most limit bytes in memory.
func New(limit units.Bytes) *Shelf { return &Shelf{limit: limit} }

// Memory returns the bytes held in memory.
func (s *Shelf) Memory() units.Bytes { return s.memory }

// Put stores a copy of data.
func (s *Shelf) Put(data []byte) (item Item, err error) {
	needed, room := s.memory+units.Bytes(len(data)), min(s.limit, resident)
	if needed > room && s.failure == nil {
		if item, s.failure = s.spill(data); s.failure == nil {
			return item, nil
		}
	}
	if s.failure != nil {
		room = s.limit
	}
	if needed > room {
		return Item{}, fileError(s.failure)
	}
	if len(s.slab) < len(data) {
		// Slabs grow with the shelf, so that a small trace stays small and a large one gets huge pages.
		s.slab = dense.Make[byte](max(len(data), int(min(s.memory, 32*units.MiB, room-s.memory))))
	}
	held := s.slab[:copy(s.slab, data)]
	s.slab, s.memory = s.slab[len(held):], needed
	return Item{held: held}, nil
}

func (s *Shelf) spill(data []byte) (Item, error) {
	if s.file == nil {
		file, err := createTemporary()
		if err != nil {
			return Item{}, err
		}
		// Without a name, the file is gone however the process ends.
		s.file, s.named = file, os.Remove(file.Name()) != nil
	}
	item := Item{offset: s.fileSize, squeezed: units.Bytes(s.fileSize)+units.Bytes(len(data)) > s.limit}
	if item.squeezed {
		s.squeezed = s2.Encode(s.squeezed[:cap(s.squeezed)], data) //nolint:staticcheck // its successor is one more module, for a file that no other process reads
		data = s.squeezed
	}
	if _, err := s.file.Write(data); err != nil {
		return Item{}, err
	}
	item.length = len(data)
	s.fileSize += int64(item.length)
	return item, nil
}

// Get returns an item's bytes. They last until buffers is used again, and must not be changed.
func (s *Shelf) Get(item Item, buffers *Buffers) (data []byte, err error) {
	if item.length == 0 {
		return item.held, nil
	}
	buffers.stored = slices.Grow(buffers.stored[:0], item.length)[:item.length]
	data = buffers.stored
	if _, err = s.file.ReadAt(data, item.offset); err == nil && item.squeezed {
		buffers.plain, err = s2.Decode(buffers.plain, data)
		data = buffers.plain
	}
	if err != nil {
		return nil, fileError(err)
	}
	return data, nil
}

// Close frees the temporary file.
func (s *Shelf) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if s.named {
		_ = os.Remove(s.file.Name()) // Windows has removed it on closing
	}
	s.file = nil
	return err
}

func fileError(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot keep the trace in a temporary file in %s: %w; make room there, set TMPDIR to another folder, raise --memory or use --sample",
		os.TempDir(), err)
}
