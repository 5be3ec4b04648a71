package formats

import (
	"bytes"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

// s3Fields are the first fields of a line. Amazon adds others at the end from time to time.
var s3Fields = []string{
	"owner", "bucket", "time", "ip", "requester", "request id", "operation", "key", "request", "status", "error",
	"bytes sent", "object size", "total time", "turn-around time",
}

func init() {
	table := func(in format.Input) *table {
		return newTable(in, func() splitter { return &grouped{most: len(s3Fields)} }).named(s3Fields...)
	}
	register(format.Format{
		Name: "s3", About: "Amazon S3 server access logs",
		Detect: func(in format.Input) format.Match {
			return when(table(in).mostly(func(fields [][]byte) bool {
				return len(fields) == len(s3Fields) && isLogDate(fields[2]) && bytes.Count(fields[6], []byte{'.'}) >= 2
			}), format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			layout, err := table(in).layout(preset{retrievalUnit: time.Millisecond, columns: map[role]string{
				roleTime: "time", roleKey: "bucket+key", roleOp: "operation", roleStatus: "status", roleSize: "object size",
				roleRetrieval: "total time", roleClient: "ip",
			}}, atLeast(len(s3Fields)))
			layout.Notes = append(layout.Notes, "the log does not say which bytes a range request asked for: it is charged the whole object")
			return layout, err
		},
	})
}
