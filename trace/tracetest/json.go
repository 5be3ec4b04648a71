package tracetest

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

var extremes = strings.Fields(`null 0 1 -1 2 0.5 1e-300 1e-100 1e-9 1e9 9000000000000000000 1e100 1e300 "" "inf" "x" true false [] {} [null] [0] [{}]`)

// EditJSON lets a fuzz test reach past the syntax of a JSON file, which changes of
// bytes seldom do. Each four bytes of edits, up to six times, replace one value
// of text with an extreme one, or with another of its values.
func EditJSON(text, edits []byte) []byte {
	for edit := range slices.Chunk(edits[:min(len(edits), 24)], 4) {
		values := valuesOf(text)
		if len(edit) < 4 || len(values) == 0 {
			break
		}
		at, choice := values[int(binary.LittleEndian.Uint16(edit))%len(values)], int(binary.LittleEndian.Uint16(edit[2:]))
		value := []byte(extremes[choice/4%len(extremes)])
		if other := values[choice/4%len(values)]; choice%4 == 3 {
			value = text[other[0]:other[1]]
		}
		text = slices.Concat(text[:at[0]], value, text[at[1]:])
	}
	return text
}

// valuesOf returns where each value starts and ends. It takes any bytes.
func valuesOf(text []byte) (values [][2]int) {
	var open []int
	for at := 0; at < len(text); {
		from := at
		switch at++; text[from] {
		case ' ', '\n', ',', ':':
		case '{', '[':
			open = append(open, from)
		case '}', ']':
			if last := len(open) - 1; last >= 0 {
				values, open = append(values, [2]int{open[last], at}), open[:last]
			}
		case '"':
			if at += bytes.IndexByte(text[at:], '"') + 1; !bytes.HasPrefix(text[at:], []byte{':'}) {
				values = append(values, [2]int{from, at})
			}
		default:
			at += max(0, bytes.IndexAny(text[at:], ",]}\n"))
			values = append(values, [2]int{from, at})
		}
	}
	return values
}
