package formats

import (
	"encoding/binary"
	"errors"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// oracleSize is the length of a record: u32 seconds, u64 id, u32 size, i64 next request, all little-endian.
const oracleSize = 24

func init() {
	register(format.Format{
		Name: "oracle-general", About: "libCacheSim's binary oracleGeneral records",
		Detect: detectOracle,
		Open: func(in format.Input) (format.Layout, error) {
			if strings.Contains(strings.ToLower(filepath.Base(in.Name)), "oraclegeneralopns") && !looksOracle(in.Head) {
				return format.Layout{}, errors.New("oracleGeneralOpNS has records of 27 bytes, and is not read: convert it to oracleGeneral or CSV")
			}
			return binaryLayout(in, oracleSize, format.HasTime|format.HasSize, "times are in seconds", func() format.Parser { return new(oracleParser) })
		},
	})
}

// binaryLayout is the layout of fixed records, about whose fields the user has nothing to say.
func binaryLayout(in format.Input, size int, has format.Fields, note string, newParser func() format.Parser) (format.Layout, error) {
	s := in.Settings
	if len(s.Columns)+len(s.Fields) > 0 || s.LogFormat+s.Delimiter+s.TimeUnit+s.TimeFormat != "" || s.SizeUnit > 1 || s.KeepHost {
		return format.Layout{}, usage.Errorf("its records are fixed: leave out the flags that describe columns and their units")
	}
	if in.Text && len(in.Head) > 4*oracleSize && strings.Contains(string(in.Head), "\n") {
		return format.Layout{}, errors.New("the file is text, not binary records: check --format")
	}
	return format.Layout{Has: has, RecordSize: size, Notes: []string{note}, NewParser: newParser}, nil
}

func detectOracle(in format.Input) format.Match {
	switch {
	case in.Text:
		return format.No
	case looksOracle(in.Head):
		return format.Likely
	}
	return when(strings.Contains(strings.ToLower(filepath.Base(in.Name)), "oraclegeneral"), format.Possible)
}

// looksOracle reports whether times seldom fall, and each next request is either never or not far ahead.
func looksOracle(head []byte) bool {
	const farthest = 1 << 40
	records, falls, last := len(head)/oracleSize, 0, uint32(0)
	for i := range records {
		record := head[i*oracleSize:]
		at, next := binary.LittleEndian.Uint32(record), int64(binary.LittleEndian.Uint64(record[16:]))
		if next != -1 && next != math.MaxInt64 && (next <= int64(i) || next > farthest) {
			return false
		}
		if at < last {
			falls++
		}
		last = at
	}
	return records > 0 && falls <= 1+records/10
}

type oracleParser struct{ key []byte }

func (p *oracleParser) Parse(record []byte, row *format.Row) error {
	p.key = strconv.AppendUint(p.key[:0], binary.LittleEndian.Uint64(record[4:]), 10)
	row.Time, row.Key = time.Duration(binary.LittleEndian.Uint32(record))*time.Second, p.key
	row.Size = units.Bytes(binary.LittleEndian.Uint32(record[12:]))
	return nil
}

// Bulk implements decode.Bulk.
func (*oracleParser) Bulk(data []byte, out *rows.Block) int {
	before := out.Len()
	times, keys, sizes := out.Extend(len(data) / oracleSize)
	keys, sizes = keys[:len(times)], sizes[:len(times)]
	n := 0
	for ; n < len(times); n++ {
		record := (*[oracleSize]byte)(data[n*oracleSize:])
		size := binary.LittleEndian.Uint32(record[12:])
		if size == 0 {
			break
		}
		times[n] = time.Duration(binary.LittleEndian.Uint32(record[:])) * time.Second
		keys[n], sizes[n] = binary.LittleEndian.Uint64(record[4:]), units.Bytes(size)
	}
	out.Settle(before + n)
	return n * oracleSize
}
