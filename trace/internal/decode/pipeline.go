package decode

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/internal/source"
	"github.com/cachecost/cachecost/trace/units"
)

const (
	// chunkSize keeps a chunk and its rows in a core's own cache.
	chunkSize = 256 << 10
	// slack is the capacity that a chunk has past its end, so that a parser can load whole words.
	slack = 256
)

// chunk is a run of whole lines or records, and the rows in it.
type chunk struct {
	data  []byte      // lent by the worker while it parses
	spans []scan.Span // the rows that run over several lines
	block rows.Block
	lines int64
	// err ends the file after these rows.
	err    error
	parsed chan struct{}
}

// pipeline parses a file on several workers. Each in turn reads a chunk, queues
// it, and parses it while the next one reads, so that bytes never change core.
type pipeline struct {
	file   *File
	opened *opened
	where  *rows.File
	ctx    context.Context
	cancel context.CancelFunc
	ended  chan struct{}

	free, queue chan *chunk
	current     *chunk
	line        int64

	reading sync.Mutex // guards the fields below, and the file
	carry   []byte
	offset  int64
	drained bool
}

func (f *File) start() *pipeline {
	depth := 2*f.config.Workers + 2
	p := &pipeline{
		file: f, opened: f.opened, where: &rows.File{Name: f.Name, RecordSize: f.Layout.RecordSize},
		ended: make(chan struct{}), free: make(chan *chunk, depth), queue: make(chan *chunk, depth),
	}
	p.ctx, p.cancel = context.WithCancel(f.ctx)
	for range depth {
		c, ok := f.config.spare.Get().(*chunk)
		if !ok {
			c = &chunk{parsed: make(chan struct{}, 1)}
		}
		p.free <- c
	}
	var workers sync.WaitGroup
	if f.Layout.Scan != nil {
		p.where.RecordSize = -1
		workers.Go(p.scanTable)
	} else {
		f.config.Done.Add(p.opened.counter.count)
		p.opened.counter.total = &f.config.Done
		heading := make([]byte, f.Layout.Start)
		_, _ = source.Fill(p.opened.content, heading) // it is part of Head; an error shows again at the next read
		p.line = int64(bytes.Count(heading, []byte{'\n'}))
		for range f.config.Workers {
			workers.Go(p.work)
		}
	}
	go func() {
		workers.Wait()
		p.opened.close()
		close(p.ended)
	}()
	return p
}

func (p *pipeline) stop(wait bool) {
	p.cancel()
	if !wait {
		p.opened.closeRaw()
		return
	}
	<-p.ended
	for len(p.free) > 0 {
		p.file.config.spare.Put(<-p.free)
	}
}

// take returns an empty chunk, or nil once the reading is stopped.
func (p *pipeline) take() *chunk {
	select {
	case c := <-p.free:
		c.block.Shape, c.spans, c.lines, c.err = p.file.config.Shape, c.spans[:0], 0, nil
		c.block.Reset()
		return c
	case <-p.ctx.Done():
		return nil
	}
}

func (p *pipeline) work() {
	parser := p.file.Layout.NewParser()
	var buffer []byte
	for c := p.take(); c != nil; c = p.take() {
		p.reading.Lock()
		if p.drained {
			p.reading.Unlock()
			p.free <- c
			return
		}
		if size := p.file.Layout.RecordSize; size > 0 {
			c.data, c.err = p.readRecords(buffer[:0], size)
		} else {
			c.data, c.err = p.readLines(buffer[:0], &c.spans)
		}
		p.drained = c.err != nil
		p.queue <- c
		p.reading.Unlock()
		p.file.parse(c, parser)
		buffer, c.data = c.data, nil
		c.parsed <- struct{}{}
	}
}

var errLongLine = errors.New("long line")

// readRecords appends the next whole records to data.
func (p *pipeline) readRecords(data []byte, size int) ([]byte, error) {
	want := max(1, min(chunkSize/size, 16<<10)) * size
	data = slices.Grow(data, want)
	n, err := source.Fill(p.opened.content, data[:want])
	if p.offset += int64(n); errors.Is(err, io.EOF) && n%size != 0 {
		err = fmt.Errorf("it is cut short: the record at byte %d has %d of its %d bytes: copy the file again, or check --format",
			p.offset-int64(n%size), n%size, size)
	}
	return data[:n-n%size], err
}

// readLines appends the next whole rows of text to data, and lists those that span lines.
func (p *pipeline) readLines(data []byte, spans *[]scan.Span) ([]byte, error) {
	data = append(data, p.carry...)
	for lines := bytes.LastIndexByte(data, '\n') + 1; ; {
		from := len(data)
		data = slices.Grow(data, chunkSize+1+slack)
		n, err := source.Fill(p.opened.content, data[from:from+chunkSize])
		data = data[:from+n]
		if errors.Is(err, io.EOF) && len(data) > 0 && data[len(data)-1] != '\n' {
			data = append(data, '\n')
		}
		if last := bytes.LastIndexByte(data[from:], '\n'); last >= 0 {
			lines = from + last + 1
		}
		long := units.Bytes(len(data)-lines) > p.file.config.Limits.Line
		var end int
		if *spans, end = p.file.spansOf(*spans, data[:lines], err == nil && !long); end > 0 || err != nil {
			p.carry = append(p.carry[:0], data[end:]...)
			return data[:end], err
		} else if long {
			return data[:0], errLongLine
		}
	}
}

// next returns the next block, with its lines numbered from the start of the file.
func (p *pipeline) next() (*rows.Block, error) {
	if c := p.current; c != nil {
		err := c.err
		p.current = nil
		if p.free <- c; err != nil {
			return nil, p.explain(err)
		}
	}
	select {
	case p.current = <-p.queue:
	case <-p.ctx.Done():
		return nil, context.Cause(p.ctx)
	}
	c := p.current
	<-c.parsed
	for i := range c.block.Drops {
		c.block.Drops[i].File = p.where
		c.block.Drops[i].Line += p.line
	}
	if config := p.file.config; p.file.Layout.LineClock {
		for i := range c.block.Time {
			c.block.Time[i] += time.Duration(config.steps) * time.Second
		}
		config.steps += c.lines
	}
	if client := p.file.Client; client != nil {
		for i := range c.block.Client {
			c.block.Client[i] = *client
		}
	}
	p.line += c.lines
	c.block.Lines = int64(c.block.Len() + len(c.block.Drops))
	return &c.block, nil
}

func (p *pipeline) explain(err error) error {
	switch {
	case err == io.EOF: //nolint:errorlint // only a bare EOF is the end
		return err
	case p.ctx.Err() != nil:
		return context.Cause(p.ctx)
	case errors.Is(err, errLongLine):
		return fmt.Errorf("%s:%d: the line is %w", p.file.Name, p.line+1, source.LongLine(p.file.config.Limits.Line))
	case errors.Is(err, io.EOF): // wrapped, it would pass for the end of the trace
		return fmt.Errorf("%s: it is cut short: %s", p.file.Name, err.Error())
	}
	return fmt.Errorf("%s: %w", p.file.Name, err)
}
