package source

import (
	"io"
	"io/fs"
	"sync"
	"weak"

	"github.com/klauspost/compress/zstd"

	"github.com/cachecost/cachecost/trace/units"
)

// zstdDecoder is a decoder and the largest window that it accepts.
type zstdDecoder struct {
	*zstd.Decoder
	window uint64
}

// idleDecoders holds the decoders of closed streams until the collector takes them.
// Each has its window, gigabytes even for a small file, which the next file need
// not allocate again. A [sync.Pool] would keep one for each core.
type idleDecoders struct {
	sync.Mutex
	stack []weak.Pointer[zstdDecoder]
}

var idleZstd idleDecoders

func (i *idleDecoders) put(d *zstdDecoder) {
	i.Lock()
	defer i.Unlock()
	i.stack = append(i.stack, weak.Make(d))
}

// take returns a decoder for this window, or nil.
func (i *idleDecoders) take(window uint64) *zstdDecoder {
	i.Lock()
	defer i.Unlock()
	for len(i.stack) > 0 {
		d := i.stack[len(i.stack)-1].Value()
		if i.stack = i.stack[:len(i.stack)-1]; d != nil && d.window == window {
			return d
		}
	}
	return nil
}

// zstdStream lends a decoder until it is released, so that it can never read the next borrower's file.
type zstdStream struct{ decoder *zstdDecoder }

func (s *zstdStream) Read(p []byte) (int, error) {
	if s.decoder == nil {
		return 0, fs.ErrClosed
	}
	return s.decoder.Read(p)
}

func (s *zstdStream) release() {
	if s.decoder != nil && s.decoder.Reset(nil) == nil {
		idleZstd.put(s.decoder)
	}
	s.decoder = nil
}

// zstdWindow returns the window of the frame that head starts, or 0 if it starts none.
func zstdWindow(head []byte) units.Bytes {
	var frame zstd.Header
	if frame.Decode(head) != nil {
		return 0
	} else if frame.SingleSegment {
		return units.Bytes(min(frame.FrameContentSize, uint64(units.TiB)))
	}
	return units.Bytes(frame.WindowSize)
}

func openZstd(r io.Reader, limits Limits) (io.Reader, func(), error) {
	window := uint64(max(limits.ZstdWindow, zstd.MinWindowSize))
	s := &zstdStream{idleZstd.take(window)}
	if s.decoder == nil {
		// One goroutine: the parsers beside it use the other cores, and a release cannot wait on a blocked pipe.
		decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
			zstd.WithDecoderMaxWindow(window), zstd.WithDecoderMaxMemory(window))
		if err != nil {
			return nil, nil, err
		}
		s.decoder = &zstdDecoder{decoder, window}
	}
	return s, s.release, s.decoder.Reset(buffered(r))
}
