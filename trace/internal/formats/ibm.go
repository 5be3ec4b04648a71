package formats

import (
	"bytes"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "ibm", About: "IBM Cloud Object Storage traces (SNIA IOTTA)",
		Detect: func(in format.Input) format.Match {
			_, ok := shaped(in, isIBM)
			return when(ok, format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			t, _ := shaped(in, isIBM)
			return t.named("time", "operation", "id", "size", "first", "last").layout(preset{
				timeUnit: time.Millisecond,
				columns:  map[role]string{roleTime: "time", roleOp: "operation", roleKey: "id", roleSize: "size", roleFirst: "first", roleLast: "last"},
			}, nil)
		},
	})
}

func isIBM(fields [][]byte) bool {
	return len(fields) >= 3 && len(fields[1]) > 5 && bytes.EqualFold(fields[1][:5], []byte("REST.")) && isNumeric(fields[0])
}
