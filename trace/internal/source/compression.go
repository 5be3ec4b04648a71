package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cachecost/cachecost/trace/units"
)

type compression struct {
	name string
	open func(io.Reader, Limits) (content io.Reader, release func(), err error)
}

// compressionOf tells a compression by its magic number, or returns nil.
func compressionOf(head []byte) *compression {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("\x1f\x8b\x08"):
		return &compression{"gzip", openGzip}
	case starts("\x28\xb5\x2f\xfd"), len(head) >= 4 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18": // pzstd starts with a skippable frame
		return &compression{"zstd", openZstd}
	case starts("\xfd7zXZ\x00"):
		return &compression{"xz", openXz}
	case starts("BZh") && len(head) >= 6 && (string(head[4:6]) == "1A" || string(head[4:6]) == "\x17\x72"):
		return &compression{"bzip2", openBzip2}
	}
	return nil
}

func buffered(r io.Reader) *bufio.Reader { return bufio.NewReaderSize(r, 64<<10) }

func openGzip(r io.Reader, _ Limits) (io.Reader, func(), error) {
	content, err := gzip.NewReader(buffered(r))
	return content, func() {}, err
}

func openBzip2(r io.Reader, _ Limits) (io.Reader, func(), error) {
	return bzip2.NewReader(buffered(r)), func() {}, nil
}

// explain words an error of the stream for the user.
func (s *Stream) explain(err error) error {
	if err == io.EOF || len(s.Layers) == 0 || errors.As(err, new(*fs.PathError)) { //nolint:errorlint // only a bare EOF is the end
		return err
	}
	layers, at := strings.Join(s.Layers, " and "), units.Count(s.offset+int64(len(s.unread)))
	switch {
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return errors.New("its zstd window is larger than allowed: raise --max-zstd-window")
	case errors.As(err, new(dictionaryError)), errors.Is(err, errFilter):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %s stream is cut short after byte %s of its content: copy the file again", layers, at)
	}
	return fmt.Errorf("the %s stream is damaged or cut short after byte %s of its content (%w): copy the file again", layers, at, err)
}

// refuseArchive names the containers that hold a log but are none.
func refuseArchive(head []byte) error {
	for _, kind := range []struct {
		at            int
		magic, advice string
	}{
		{0, "PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"},
		{0, "\xd0\xcf\x11\xe0\xa1\xb1", "a spreadsheet: save it as CSV"},
		{0, "7z\xbc\xaf\x27\x1c", "a 7z archive: unpack it"},
		{0, "\x04\x22\x4d\x18", "compressed with LZ4: pipe it through lz4 -dc"},
		{0, "version https://git-lfs", "a Git LFS pointer, not the trace: run git lfs pull"},
		{257, "ustar\x00", "a tar archive: unpack it, or pipe it through tar -xO"},
		{257, "ustar  \x00", "a tar archive: unpack it, or pipe it through tar -xO"},
	} {
		if bytes.HasPrefix(head[min(kind.at, len(head)):], []byte(kind.magic)) {
			return errors.New("it is " + kind.advice)
		}
	}
	return nil
}
