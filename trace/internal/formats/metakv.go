package formats

import (
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "meta-kv", About: "Meta's key-value traces, from CacheLib; a row stands for op_count requests",
		Detect: func(in format.Input) format.Match {
			t, ok := headed(in, "key", "op", "size")
			if !ok || !hasColumns(t.columns, "op_count") && !hasColumns(t.columns, "key_size") {
				return format.No
			}
			return when(!hasColumns(t.columns, "time") && !hasColumns(t.columns, "timestamp"), format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			t, err := headedOr(in, "key", "op", "size")
			if err != nil {
				return format.Layout{}, err
			}
			return t.layout(preset{timeUnit: time.Second, countsHits: true, columns: map[role]string{
				roleTime: "op_time", roleKey: "key", roleOp: "op", roleSize: "size+key_size|size", roleCount: "op_count", roleHit: "cache_hits",
			}}, nil)
		},
	})
}
