package decode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/rows"
)

// temporary is a copy of an input, for a format that needs random access.
type temporary struct {
	*os.File
	size int64
}

func (t *temporary) remove() {
	if t != nil {
		_ = t.Close()
		_ = os.Remove(t.Name())
	}
}

// randomAccess returns the file itself if it allows that, and else a copy of its content.
func (f *File) randomAccess(o *opened) (io.ReaderAt, int64, error) {
	if direct, ok := o.raw.(io.ReaderAt); ok && !f.Once && f.Size > 0 && len(f.Layers) == 0 {
		return direct, f.Size, nil
	}
	if o.copy == nil {
		file, err := os.CreateTemp("", "cachecost-input-")
		if err != nil {
			return nil, 0, fmt.Errorf("making a temporary copy (set TMPDIR to move it): %w", err)
		}
		_ = os.Remove(file.Name()) // where an open file can be removed, no crash leaves it behind
		o.copy = &temporary{File: file}
		if o.copy.size, err = io.Copy(file, o.content); err != nil {
			return nil, 0, err
		}
	}
	return o.copy, o.copy.size, nil
}

var errSeenEnough = errors.New("seen enough")

// examineTable scans up to the first row.
func (f *File) examineTable() error {
	file, size, err := f.randomAccess(f.opened)
	if err == nil {
		err = f.Layout.Scan(f.ctx, file, size, firstRow{f})
	}
	if errors.Is(err, errSeenEnough) {
		return nil
	}
	return err
}

type firstRow struct{ file *File }

func (s firstRow) Begin(has format.Fields, notes, warnings []string) error {
	s.file.Layout.Has, s.file.Layout.Notes, s.file.Layout.Warnings = has, notes, warnings
	return nil
}

func (s firstRow) Add(row *format.Row, problem error) error {
	if problem != nil {
		return nil //nolint:nilerr // the row is counted when the file is read
	}
	s.file.Start = row.Time
	return errSeenEnough
}

// scanTable is the one worker of a format that scans its file itself.
func (p *pipeline) scanTable() {
	s := &tableSink{pipeline: p}
	file, size, err := p.file.randomAccess(p.opened)
	if err == nil {
		err = p.file.Layout.Scan(p.ctx, &progressAt{file, p.file, size}, size, s)
	}
	if err == nil {
		err = io.EOF
	} else if errors.Is(err, io.EOF) {
		err = fmt.Errorf("reading it: %w", err)
	}
	if s.ready() {
		s.flush(err)
	}
}

// progressAt counts the bytes read at any place as progress through the input.
type progressAt struct {
	io.ReaderAt
	file *File
	size int64
}

func (r *progressAt) ReadAt(p []byte, offset int64) (int, error) {
	r.file.config.Done.Add(int64(float64(len(p)) / float64(max(r.size, 1)) * float64(r.file.Size)))
	return r.ReaderAt.ReadAt(p, offset)
}

type tableSink struct {
	*pipeline
	filling *chunk
	item    rows.Item
}

func (*tableSink) Begin(format.Fields, []string, []string) error { return nil }

func (s *tableSink) ready() bool {
	if s.filling == nil {
		s.filling = s.take()
	}
	return s.filling != nil
}

func (s *tableSink) Add(row *format.Row, problem error) error {
	const chunkRows = 8192
	if !s.ready() {
		return context.Cause(s.ctx)
	}
	if s.filling.lines++; problem == nil {
		s.item.Row = *row
	}
	if s.file.config.add(&s.filling.block, &s.item, problem, s.filling.lines); s.filling.lines == chunkRows {
		s.flush(nil)
	}
	return nil
}

func (s *tableSink) flush(err error) {
	s.filling.err = err
	s.filling.parsed <- struct{}{}
	s.queue <- s.filling
	s.filling = nil
}
