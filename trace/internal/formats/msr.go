package formats

import (
	"bytes"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "msr", About: "Microsoft Research Cambridge block traces (SNIA IOTTA)",
		Detect: func(in format.Input) format.Match {
			if _, ok := shaped(in, isMSR); !ok || describesColumns(in.Settings) {
				return format.No
			}
			t, header := findHeader(in)
			return when(!header || find(t.columns, "offset", roleKey) == 4, format.Likely)
		},
		Open: func(in format.Input) (format.Layout, error) {
			const tick = 100 * time.Nanosecond
			t, _ := shaped(in, isMSR)
			return t.named("time", "host", "disk", "type", "offset", "size", "response time").layout(preset{
				block: true, timeUnit: tick, retrievalUnit: tick,
				columns: map[role]string{roleTime: "time", roleKey: "host+disk+offset", roleOp: "type", roleSize: "size", roleRetrieval: "response time"},
			}, atLeast(7))
		},
	})
}

func isMSR(fields [][]byte) bool {
	return len(fields) >= 7 && len(fieldAt(fields, 7)) == 0 && numericAt(fields, 0, 2, 4, 5, 6) &&
		(bytes.EqualFold(fields[3], []byte("read")) || bytes.EqualFold(fields[3], []byte("write")))
}
