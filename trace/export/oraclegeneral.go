package export

import (
	"encoding/binary"
	"io"
	"math"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// writeOracleGeneral writes libCacheSim's records: u32 seconds, u64 id, u32 size,
// and the i64 number from 1 of the id's next request, or −1.
func writeOracleGeneral(w io.Writer, t *table) error {
	var out []byte
	var cut int64
	err := t.each(func(c *chunk) error {
		out = out[:0]
		for i, at := range c.times {
			seconds, next := at/time.Second, int64(-1)
			switch {
			case at < 0 || seconds > math.MaxUint32:
				return t.unfit(i, "has the time %.0f s, and the format holds 0 to %d", at.Seconds(), uint32(math.MaxUint32))
			case c.sizes[i] > math.MaxUint32:
				return t.unfit(i, "has the size %d, and the format holds up to %d bytes", int64(c.sizes[i]), uint32(math.MaxUint32))
			case at%time.Second != 0:
				cut++
			}
			if c.next[i] != trace.Never {
				next = c.next[i] + 1
			}
			out = binary.LittleEndian.AppendUint32(out, uint32(seconds))
			out = binary.LittleEndian.AppendUint64(out, c.numbers[i])
			out = binary.LittleEndian.AppendUint32(out, uint32(c.sizes[i]))
			out = binary.LittleEndian.AppendUint64(out, uint64(next))
		}
		_, err := w.Write(out)
		return err
	})
	if cut > 0 {
		t.warn("oracle-general holds whole seconds, so times are rounded down (%s of %s); --time-resolution 1s asks for that", units.Count(cut), units.Count(t.written))
	}
	return err
}
