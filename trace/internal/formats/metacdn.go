package formats

import "github.com/cachecost/cachecost/trace/format"

func init() {
	register(format.Format{
		Name: "meta-cdn", About: "Meta's CDN traces, from CacheLib",
		Detect: func(in format.Input) format.Match {
			_, ok := headed(in, "cacheKey", "timestamp", "objectSize", "OpType")
			return when(ok, format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			t, err := headedOr(in, "cacheKey", "objectSize")
			if err != nil {
				return format.Layout{}, err
			}
			size := find(t.columns, "objectSize", roleSize)
			return t.layout(preset{columns: map[role]string{
				roleTime: "timestamp", roleKey: "cacheKey", roleSize: "objectSize", roleFirst: "rangeStart", roleLast: "rangeEnd", roleHit: "cache_hit",
			}}, func(fields [][]byte) ([][]byte, error) {
				if size >= 0 && string(fieldAt(fields, size)) == "-1" {
					return fields, format.Skip("size -1, which stands for unknown")
				}
				return fields, nil
			})
		},
	})
}
