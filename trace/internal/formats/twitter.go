package formats

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "twitter", About: "Twitter's cache traces (Yang, Yue and Rashmi)",
		Detect: func(in format.Input) format.Match {
			if _, ok := shaped(in, isTwitter); !ok || describesColumns(in.Settings) {
				return format.No
			}
			t, header := findHeader(in)
			return when(!header || len(t.columns) == 7 && strings.HasPrefix(plain(t.columns[2].Name), "key"), format.Likely)
		},
		Open: func(in format.Input) (format.Layout, error) {
			t, _ := shaped(in, isTwitter)
			return t.named("time", "key", "key size", "value size", "client", "operation", "ttl").layout(preset{
				timeUnit: time.Second,
				columns:  map[role]string{roleTime: "time", roleKey: "key", roleSize: "key size+value size", roleClient: "client", roleOp: "operation"},
			}, joinTwitterKey)
		},
	})
}

func isTwitter(fields [][]byte) bool {
	fields = filled(fields, 7)
	n := len(fields)
	return n >= 7 && numericAt(fields, 0, n-5, n-4, n-1) && !isNumeric(fields[n-2]) && len(fields[n-2]) > 2 && operationOf(fields[n-2]).cached
}

// joinTwitterKey puts together a key that holds commas: it is all but one field on the left and five on the right.
func joinTwitterKey(fields [][]byte) ([][]byte, error) {
	fields = filled(fields, 7)
	if n := len(fields); n > 7 {
		fields[1] = bytes.Join(fields[1:n-5], []byte{','})
		return slices.Delete(fields, 2, n-5), nil
	} else if n < 7 {
		return fields, errShortRow
	}
	return fields, nil
}
