package formats

import (
	"encoding/binary"
	"strconv"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/rows"
)

const cache2kSize = 4

func init() {
	register(format.Format{
		Name: "cache2k", About: "binary 32-bit big-endian keys, as cache2k and Caffeine's simulator use",
		Open: func(in format.Input) (format.Layout, error) {
			return binaryLayout(in, cache2kSize, 0, "keys of 32 bits, big-endian", func() format.Parser { return new(cache2kParser) })
		},
	})
}

type cache2kParser struct{ key []byte }

func (p *cache2kParser) Parse(record []byte, row *format.Row) error {
	p.key = strconv.AppendUint(p.key[:0], uint64(binary.BigEndian.Uint32(record)), 10)
	row.Key = p.key
	return nil
}

// Bulk implements decode.Bulk.
func (*cache2kParser) Bulk(data []byte, out *rows.Block) int {
	times, keys, sizes := out.Extend(len(data) / cache2kSize)
	for i := range keys {
		times[i], keys[i], sizes[i] = 0, uint64(binary.BigEndian.Uint32(data[i*cache2kSize:])), 1
	}
	out.Settle(out.Len())
	return len(keys) * cache2kSize
}
