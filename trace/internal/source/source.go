// Package source turns a file's bytes into what a format reads: decompressed,
// and if it is text, in UTF-8 with lines that end in a line feed.
package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/cachecost/cachecost/trace/units"
)

// headSize is how much of a file is read to tell its format.
const headSize = 128 << 10

// Limits bound the memory that an input can claim.
type Limits struct {
	Line, ZstdWindow, XzDictionary units.Bytes
}

// Stream is a file's content. Reading starts at the first byte of Head.
type Stream struct {
	// Head is the first bytes; of text, whole lines.
	Head []byte
	// Whole says that Head is everything, and Text that it is not binary.
	Whole, Text bool
	// Layers names what was undone, such as gzip or UTF-16.
	Layers []string
	// Window is the memory that the first zstd frames ask for.
	Window units.Bytes

	unread  []byte
	rest    io.Reader
	err     error // what rest ended with
	offset  int64
	release []func()
}

// Open looks at the first bytes of raw and undoes what they show.
func Open(raw io.Reader, limits Limits) (*Stream, error) {
	s := &Stream{rest: raw}
	if err := s.unwrap(limits); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Stream) unwrap(limits Limits) error {
	const mostLayers = 4
	for {
		s.peek(512)
		c := compressionOf(s.unread)
		if c == nil {
			break
		} else if len(s.Layers) == mostLayers {
			return fmt.Errorf("it is compressed more than %d times over: decompress it first", mostLayers)
		}
		s.Window += zstdWindow(s.unread)
		inner, release, err := c.open(s.detach(), limits)
		if s.push(c.name, inner); err != nil {
			return s.explain(err)
		}
		s.release = append(s.release, release)
	}
	if err := refuseArchive(s.unread); err != nil {
		return err
	}
	s.peek(headSize)
	s.decodeText()
	for s.Text && s.err == nil && bytes.Count(s.unread, []byte{'\n'}) < 3 && units.Bytes(len(s.unread)/4) <= limits.Line {
		s.peek(2 * len(s.unread))
	}
	if s.Whole = errors.Is(s.err, io.EOF); s.err != nil && !s.Whole {
		return s.explain(s.err)
	}
	if s.Head = s.unread; s.Text && !s.Whole {
		s.Head = s.Head[:bytes.LastIndexByte(s.Head, '\n')+1]
		if len(s.Head) == 0 {
			return fmt.Errorf("line 1 is %w", LongLine(limits.Line))
		}
	}
	return nil
}

// LongLine is the error for a line past the limit.
func LongLine(limit units.Bytes) error {
	return fmt.Errorf("longer than %s bytes: raise --max-line, or give --format if the file is not text", units.Count(limit))
}

// peek reads until n bytes are unread, or the stream ends.
func (s *Stream) peek(n int) {
	if have := len(s.unread); have < n && s.err == nil {
		grown := append(make([]byte, 0, n), s.unread...)
		got, err := Fill(s.rest, grown[have:n])
		s.unread, s.err = grown[:have+got], err
	}
}

// detach returns what is left of the stream, for a new layer to read.
func (s *Stream) detach() io.Reader {
	return &Stream{unread: s.unread, rest: s.rest, err: s.err}
}

func (s *Stream) push(layer string, content io.Reader) {
	s.Layers, s.unread, s.rest, s.err = append(s.Layers, layer), nil, content, nil
}

// Read implements [io.Reader].
func (s *Stream) Read(p []byte) (n int, err error) {
	if len(s.unread) > 0 {
		n = copy(p, s.unread)
		s.unread = s.unread[n:]
	} else if s.err == nil {
		n, s.err = s.rest.Read(p)
	}
	if s.offset += int64(n); n > 0 || s.err == nil {
		return n, nil
	}
	return 0, s.explain(s.err)
}

// Close frees the decompressors. It does not close the file.
func (s *Stream) Close() {
	for _, release := range s.release {
		release()
	}
	s.release = nil
}

// Fill reads until p is full. Unlike [io.ReadFull] it returns the reader's own
// error, so that a stream that was cut short is never taken for one that ended.
func Fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var got int
		got, err = r.Read(p[n:])
		n += got
	}
	return n, err
}
