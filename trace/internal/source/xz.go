package source

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"

	"github.com/cachecost/cachecost/trace/units"
)

func openXz(r io.Reader, limits Limits) (io.Reader, func(), error) {
	frames := &xzFrames{in: buffered(r), limit: limits.XzDictionary}
	frames.next = frames.stream
	content, err := xz.NewReader(frames)
	return content, func() {}, err
}

// xzFrames passes xz streams on while it follows their framing. The library takes
// whatever memory a block asks for, and takes a cut between blocks for the end.
type xzFrames struct {
	in    *bufio.Reader
	limit units.Bytes

	// left is how much of the current part is yet to be passed on. Then next looks at the part after it.
	left   int
	next   func() error
	offset int64
	check  int    // the length of a block's checksum
	index  uint64 // the numbers left in the index
	err    error
}

// dictionaryError is the size of a dictionary past the limit.
type dictionaryError units.Bytes

func (e dictionaryError) Error() string {
	return fmt.Sprintf("its xz dictionary of %s bytes is larger than allowed: raise --max-xz-dictionary", units.Count(units.Bytes(e)))
}

var errFraming = errors.New("its framing is broken")

func (x *xzFrames) Read(p []byte) (int, error) {
	for x.left == 0 && x.err == nil {
		x.err = x.next()
	}
	if x.err != nil {
		return 0, x.err
	}
	n, err := x.in.Read(p[:min(len(p), x.left)])
	x.left, x.offset = x.left-n, x.offset+int64(n)
	return n, cutShort(err)
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// padded lengthens a part so that it ends at a multiple of four bytes.
func (x *xzFrames) padded(length int) int { return length + int(-(x.offset+int64(length))&3) }

func (x *xzFrames) stream() error {
	const headerLength = 12
	head, err := x.in.Peek(headerLength)
	switch {
	case len(head) == 0:
		return err
	case len(head) >= 4 && binary.LittleEndian.Uint32(head) == 0:
		x.left = 4
	case err != nil:
		return cutShort(err)
	default:
		x.left, x.next, x.check = headerLength, x.block, 0
		if kind := head[7] & 15; kind > 0 {
			x.check = 4 << ((kind - 1) / 3)
		}
	}
	return nil
}

func (x *xzFrames) block() error {
	const lzma2 = 0x21
	head, err := x.in.Peek(1 + binary.MaxVarintLen64) // an index and a footer follow in any case
	if err != nil {
		return cutShort(err)
	}
	if head[0] == 0 {
		blocks, n := binary.Uvarint(head[1:])
		x.left, x.next, x.index = 1+max(n, 0), x.indexNumber, 2*blocks
		return nil
	}
	if head, err = x.in.Peek(4 * (int(head[0]) + 1)); err != nil {
		return cutShort(err)
	}
	fields := head[:len(head)-4]
	if crc32.ChecksumIEEE(fields) != binary.LittleEndian.Uint32(head[len(fields):]) {
		return errFraming
	}
	// The block's two sizes are optional. Then come the first filter's id and length.
	var numbers []uint64
	fields = fields[2:]
	for range head[1]>>7 + head[1]>>6&1 + 2 {
		number, n := binary.Uvarint(fields)
		numbers, fields = append(numbers, number), fields[max(n, 0):]
	}
	if len(fields) == 0 || numbers[len(numbers)-2] != lzma2 {
		return errFilter
	}
	if size, err := lzma.DecodeDictCap(fields[0]); err == nil && units.Bytes(size) > x.limit {
		return dictionaryError(size)
	}
	x.left, x.next = len(head), x.chunk
	return nil
}

var errFilter = errors.New("its xz stream has a filter other than LZMA2: pipe it through xz -dc")

func (x *xzFrames) chunk() error {
	head, err := x.in.Peek(5)
	switch {
	case err != nil:
		return cutShort(err)
	case head[0] == 0:
		x.left, x.next = x.padded(1)+x.check, x.block
	case head[0] <= 2: // stored
		x.left = 3 + int(binary.BigEndian.Uint16(head[1:])) + 1
	case head[0] >= 0x80: // compressed, from 0xc0 on with a byte of settings
		x.left = 5 + int(head[0]>>6&1) + int(binary.BigEndian.Uint16(head[3:])) + 1
	default:
		return errFraming
	}
	return nil
}

func (x *xzFrames) indexNumber() error {
	const checksumAndFooter = 4 + 12
	if x.index == 0 {
		x.left, x.next = x.padded(0)+checksumAndFooter, x.stream
		return nil
	}
	head, err := x.in.Peek(1)
	if err != nil {
		return cutShort(err)
	}
	if x.left = 1; head[0] < 0x80 {
		x.index--
	}
	return nil
}
