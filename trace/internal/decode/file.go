// Package decode reads one file into blocks of rows: it tells the format, cuts
// the bytes into chunks, and parses these on several cores.
package decode

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/internal/source"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// ErrEmpty says that a file holds nothing but blanks.
var ErrEmpty = errors.New("the file is empty")

// Config is what the files of one trace share.
type Config struct {
	// Formats holds the candidates; with Named, the one that the user chose.
	Formats  []format.Format
	Named    bool
	Settings format.Settings
	Limits   source.Limits
	// MaxRepeat bounds a row's repeat count, and MaxBlocks the blocks of BlockSize that it touches.
	MaxRepeat, MaxBlocks int64
	BlockSize            units.Bytes
	// Shape and Workers are set between [File.Probe] and [File.Next].
	Shape   rows.Shape
	Workers int

	// Done counts the input bytes that have been read.
	Done atomic.Int64

	// certain is the format that the leading file showed beyond doubt. Where another
	// file shows it too, no more are tried: a CDN leaves its log in thousands of files.
	certain *format.Format

	steps int64 // the lines of earlier files, for formats whose clock is the line
	spare sync.Pool
}

// File is one input. After [File.Probe] it is a [rows.Stream].
type File struct {
	Name string
	Open func(context.Context) (io.ReadCloser, error)
	// Once says that it cannot be opened again.
	Once bool
	// Leads says that it is probed before all others.
	Leads bool
	// Size is its length in bytes, or 0 if unknown.
	Size int64
	// Client, if set, is the client of every row.
	Client *uint32

	// Format, Layout, Layers and Start are what Probe found. Start is the time of the first row.
	Format string
	Layout format.Layout
	Layers []string
	Start  time.Duration
	// Window is the memory that its decompression takes, where that can be large.
	Window units.Bytes

	config    *Config
	ctx       context.Context
	opened    *opened
	pipeline  *pipeline
	multiline byte // see [Multiline]
}

// opened is a file that is being read.
type opened struct {
	raw     io.ReadCloser
	counter *counter
	content *source.Stream
	copy    *temporary
	once    sync.Once
}

func (o *opened) closeRaw() { o.once.Do(func() { _ = o.raw.Close() }) }

func (o *opened) close() {
	o.closeRaw()
	o.content.Close()
	o.copy.remove()
}

// counter adds what is read to the trace's progress, once total is set.
type counter struct {
	io.Reader
	ctx   context.Context
	count int64
	total *atomic.Int64
}

func (c *counter) Read(p []byte) (int, error) {
	if c.ctx.Err() != nil {
		return 0, context.Cause(c.ctx)
	}
	n, err := c.Reader.Read(p)
	if c.count += int64(n); c.total != nil {
		c.total.Add(int64(n))
	}
	return n, err
}

func (f *File) open() (*opened, error) {
	raw, err := f.Open(f.ctx)
	if err != nil {
		return nil, err
	}
	o := &opened{raw: raw, counter: &counter{Reader: raw, ctx: f.ctx}}
	if o.content, err = source.Open(o.counter, f.config.Limits); err != nil {
		o.closeRaw()
		return nil, err
	}
	return o, nil
}

// Probe finds how to read the file. Unless stayOpen or Once is set it closes
// it again. ctx governs all later reading too.
func (f *File) Probe(ctx context.Context, config *Config, stayOpen bool) (err error) {
	f.ctx, f.config = ctx, config
	if f.opened, err = f.open(); err == nil {
		err = f.examine()
	}
	if err != nil || !stayOpen && !f.Once {
		f.Close()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	return nil
}

func (f *File) examine() error {
	content := f.opened.content
	if content.Whole && len(bytes.TrimSpace(content.Head)) == 0 {
		return ErrEmpty
	}
	in := format.Input{Name: f.Name, Head: content.Head, Whole: content.Whole, Text: content.Text, Settings: f.config.Settings}
	chosen, err := f.config.choose(in)
	if err != nil {
		return err
	}
	if f.Leads && !f.config.Named && chosen.Detect(in) == format.Certain {
		f.config.certain = &chosen
	}
	f.Format, f.Layers, f.Window = chosen.Name, content.Layers, content.Window
	if f.Layout, err = chosen.Open(in); err != nil {
		return fmt.Errorf("as %s: %w", chosen.Name, err)
	}
	if f.Layout.Scan != nil {
		return f.examineTable()
	}
	head := chunk{data: append(make([]byte, 0, len(in.Head)+1+slack), in.Head[f.Layout.Start:]...)}
	if f.Layout.RecordSize == 0 {
		head.data = append(head.data, '\n')
	}
	parser := f.Layout.NewParser()
	if table, ok := parser.(Multiline); ok {
		f.multiline = table.Multiline()
	}
	head.spans, _ = f.spansOf(nil, head.data, false)
	if f.parse(&head, parser); head.block.Len() > 0 {
		f.Start = head.block.Time[0]
	}
	return nil
}

// choose returns the format that fits best.
func (c *Config) choose(in format.Input) (format.Format, error) {
	if c.Named {
		return c.Formats[0], nil
	} else if c.certain != nil && c.certain.Detect(in) == format.Certain {
		return *c.certain, nil
	}
	var chosen format.Format
	var names []string
	best := format.Fallback
	for _, candidate := range c.Formats {
		if candidate.Detect == nil {
			continue
		}
		if match := candidate.Detect(in); match > best {
			chosen, best, names = candidate, match, []string{candidate.Name}
		} else if match == best {
			chosen, names = candidate, append(names, candidate.Name)
		}
	}
	switch {
	case len(names) > 1:
		return chosen, usage.Errorf("it fits the formats %s alike: choose with --format", strings.Join(names, " and "))
	case len(names) == 1:
		return chosen, nil
	case in.Text:
		line, _, _ := bytes.Cut(bytes.TrimSpace(in.Head), []byte{'\n'})
		return chosen, fmt.Errorf("no known format fits lines such as %.80q: name one with --format (see cachecost formats), "+
			"or describe the lines with --columns or --log-format", line)
	}
	return chosen, errors.New("it is binary, and no known format fits: name one with --format, " +
		"such as oracle-general, or cache2k for 32-bit keys (see cachecost formats)")
}

// Next implements [rows.Stream]. It closes the file at its end.
func (f *File) Next() (*rows.Block, error) {
	if f.pipeline == nil {
		if f.opened == nil {
			var err error
			if f.opened, err = f.open(); err != nil {
				return nil, fmt.Errorf("%s: %w", f.Name, err)
			}
		}
		f.pipeline = f.start()
	}
	block, err := f.pipeline.next()
	if err != nil {
		f.Close()
	}
	return block, err
}

// Close stops the reading. It does not wait for an input that may block for ever.
func (f *File) Close() {
	if f.pipeline != nil {
		f.pipeline.stop(!f.Once)
	} else if f.opened != nil {
		f.opened.close()
	}
	f.opened, f.pipeline = nil, nil
}

// Join yields the blocks of the files, one file after another.
func Join(files []*File) rows.Stream { return &joined{slices.Clone(files)} }

type joined struct{ files []*File }

func (j *joined) Next() (*rows.Block, error) {
	for ; len(j.files) > 0; j.files = j.files[1:] {
		if block, err := j.files[0].Next(); err != io.EOF { //nolint:errorlint // only a bare EOF is the end
			return block, err
		}
	}
	return nil, io.EOF
}
