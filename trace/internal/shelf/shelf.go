// Package shelf keeps byte strings in memory up to a limit, and the rest
// compressed in a temporary file.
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

// Shelf holds items. Gets may run concurrently with each other, not with a Put.
type Shelf struct {
	limit, memory units.Bytes
	slab          []byte // unused memory for further items

	file     *os.File
	named    bool // the system would not remove the file while it is open
	fileSize int64
	squeezed []byte
}

// Item finds a byte string again.
type Item struct {
	held   []byte
	offset int64
	length int
}

// Buffers is a reader's own memory for items that come from the file.
type Buffers struct{ squeezed, plain []byte }

// New returns a shelf that holds at most limit bytes in memory.
func New(limit units.Bytes) *Shelf { return &Shelf{limit: limit} }

// Memory returns the bytes held in memory.
func (s *Shelf) Memory() units.Bytes { return s.memory }

// Put stores a copy of data.
func (s *Shelf) Put(data []byte) (Item, error) {
	if s.memory+units.Bytes(len(data)) > s.limit {
		return s.spill(data)
	}
	if len(s.slab) < len(data) {
		// Slabs grow with the shelf, so that a small trace stays small and a large one gets huge pages.
		s.slab = dense.Make[byte](max(len(data), int(min(s.memory, 32*units.MiB, s.limit-s.memory))))
	}
	held := s.slab[:copy(s.slab, data)]
	s.slab = s.slab[len(held):]
	s.memory += units.Bytes(len(held))
	return Item{held: held}, nil
}

func (s *Shelf) spill(data []byte) (Item, error) {
	if s.file == nil {
		file, err := createTemporary()
		if err != nil {
			return Item{}, fileError(err)
		}
		// Without a name, the file is gone however the process ends.
		s.file, s.named = file, os.Remove(file.Name()) != nil
	}
	s.squeezed = s2.Encode(s.squeezed[:cap(s.squeezed)], data) //nolint:staticcheck // its successor is one more module, for a file that no other process reads
	if _, err := s.file.Write(s.squeezed); err != nil {
		return Item{}, fileError(err)
	}
	item := Item{offset: s.fileSize, length: len(s.squeezed)}
	s.fileSize += int64(item.length)
	return item, nil
}

// Get returns an item's bytes. They last until buffers is used again, and must not be changed.
func (s *Shelf) Get(item Item, buffers *Buffers) (data []byte, err error) {
	if item.length == 0 {
		return item.held, nil
	}
	buffers.squeezed = slices.Grow(buffers.squeezed[:0], item.length)[:item.length]
	if _, err = s.file.ReadAt(buffers.squeezed, item.offset); err == nil {
		buffers.plain, err = s2.Decode(buffers.plain, buffers.squeezed)
	}
	if err != nil {
		return nil, fileError(err)
	}
	return buffers.plain, nil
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
