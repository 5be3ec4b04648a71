package formats

import (
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
)

func init() {
	register(format.Format{
		Name: "vscsi", About: "CloudPhysics block traces: binary vscsi records, versions 1 and 2",
		Detect: func(in format.Input) format.Match {
			return when(!in.Text && vscsiVersionOf(in.Head) != nil, format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			if _, ok := headed(in, "lbn", "op"); ok {
				return openCSV(in)
			}
			v := vscsiVersionOf(in.Head)
			if v == nil {
				return format.Layout{}, errors.New("its first records are of neither version 1 nor version 2: check --format")
			}
			has := format.HasTime | format.HasSize | format.HasOp
			return binaryLayout(in, v.size, has, "version "+strconv.Itoa(int(v.number))+"; times are in microseconds",
				func() format.Parser { return &vscsiParser{vscsiVersion: *v} })
		},
	})
}

// vscsiVersion gives a record's length and the offsets of its little-endian
// fields. Both versions have the block at byte 16 and the time at byte 24.
type vscsiVersion struct {
	number                byte
	size, command, length int
}

// numberAt is the offset of the version's high byte.
func (v *vscsiVersion) numberAt() int { return v.command + 3 }

// vscsiVersionOf returns the version that all of the first records have, most with a command that reads or writes.
func vscsiVersionOf(head []byte) *vscsiVersion {
	for _, v := range []vscsiVersion{{number: 2, size: 40, command: 0, length: 8}, {number: 1, size: 32, command: 12, length: 4}} {
		records, versioned, commands := min(len(head)/v.size, 64), 0, 0
		for i := range records {
			if record := head[i*v.size:]; record[v.numberAt()] == v.number {
				versioned++
				if _, ok := scsiOp(binary.LittleEndian.Uint16(record[v.command:])); ok {
					commands++
				}
			}
		}
		if commands > 0 && versioned == records {
			return &v
		}
	}
	return nil
}

// scsiOp reads the READ and WRITE commands of 6, 10, 12 and 16 bytes.
func scsiOp(command uint16) (op format.Op, ok bool) {
	switch command {
	case 0x08, 0x28, 0xa8, 0x88:
		return format.Read, true
	case 0x0a, 0x2a, 0xaa, 0x8a:
		return format.BlockWrite, true
	}
	return format.Read, false
}

type vscsiParser struct {
	vscsiVersion
	key []byte
}

func (p *vscsiParser) Parse(record []byte, row *format.Row) error {
	micros := binary.LittleEndian.Uint64(record[24:])
	op, ok := scsiOp(binary.LittleEndian.Uint16(record[p.command:]))
	switch {
	case record[p.numberAt()] != p.number:
		return errors.New("its version is not that of the first record")
	case micros > math.MaxInt64/uint64(time.Microsecond):
		return errors.New("its time is more than 292 years from 0")
	case !ok:
		return format.Skip("other SCSI commands")
	}
	p.key = strconv.AppendUint(p.key[:0], binary.LittleEndian.Uint64(record[16:]), 10)
	row.Time, row.Key, row.Op = time.Duration(micros)*time.Microsecond, p.key, op
	row.Size = units.Bytes(binary.LittleEndian.Uint32(record[p.length:]))
	return nil
}
