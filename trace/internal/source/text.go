package source

import (
	"bytes"
	"encoding/binary"
	"io"

	"golang.org/x/text/encoding/unicode"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\xef\xbb\xbf"

// decodeText sets Text, and brings text to UTF-8 with line feeds.
func (s *Stream) decodeText() {
	for order, endian := range map[binary.ByteOrder]unicode.Endianness{
		binary.LittleEndian: unicode.LittleEndian, binary.BigEndian: unicode.BigEndian,
	} {
		if isUTF16(s.unread, order) {
			s.push("UTF-16", unicode.UTF16(endian, unicode.UseBOM).NewDecoder().Reader(s.detach()))
			s.peek(headSize)
			break
		}
	}
	if s.Text = isText(s.unread); !s.Text {
		return
	}
	s.unread = bytes.TrimPrefix(s.unread, []byte(BOM))
	if bytes.Count(s.unread, []byte{'\r'}) > 1+2*bytes.Count(s.unread, []byte{'\n'}) {
		s.push("CR line ends", carriageReturns{s.detach()})
		s.peek(headSize)
	}
	s.unfoldJSON()
}

func isControl(c byte) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' }

// isText allows a few control bytes, and the run of zeros that a crash or a rotation leaves in a log.
func isText(head []byte) bool {
	control, counted := 0, 0
	for i, c := range head {
		if c == 0 && i >= 32 && head[i-1] == 0 && head[i-32] == 0 && head[i-16] == 0 && head[i-7] == 0 {
			continue
		}
		if counted++; isControl(c) {
			control++
		}
	}
	return control*25 <= counted
}

// isUTF16 reports whether head is nearly all ASCII in 16-bit units, or mostly so after a byte-order mark.
func isUTF16(head []byte, order binary.ByteOrder) bool {
	total, ascii, control := len(head)/2, 0, 0
	for i := range total {
		if unit := order.Uint16(head[2*i:]); unit < 0x80 && isControl(byte(unit)) {
			control++
		} else if unit < 0x80 {
			ascii++
		}
	}
	if total == 0 || control*100 > total {
		return false
	}
	return ascii*10 >= total*9 || order.Uint16(head) == 0xFEFF && ascii*5 >= total-1
}

// carriageReturns reads text whose lines end as on the first Macs.
type carriageReturns struct{ io.Reader }

func (c carriageReturns) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for i := range p[:n] {
		if p[i] == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
