package formats

import (
	"bytes"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "wikimedia", About: "Wikimedia's CDN traces of 2019, upload and text, and of 2016",
		Detect: func(in format.Input) format.Match {
			if _, ok := wikimediaHeader(in); ok {
				return format.Certain
			}
			if _, ok := shaped(in, isWikimediaUpload); !ok || describesColumns(in.Settings) {
				return format.No
			}
			_, header := findHeader(in)
			return when(!header, format.Likely)
		},
		Open: openWikimedia,
	})
}

func wikimediaHeader(in format.Input) (*table, bool) {
	if t, ok := headed(in, "relative_unix"); ok {
		return t, true
	}
	return headed(in, "uri_query", "content_type", "response_size", "x_cache")
}

func isWikimediaUpload(fields [][]byte) bool {
	return len(fields) == 5 && numericAt(fields, 0, 1, 3, 4) && !isNumeric(fields[2]) && bytes.ContainsAny(fields[4], ".eE")
}

func openWikimedia(in format.Input) (format.Layout, error) {
	t, ok := wikimediaHeader(in)
	if !ok {
		if t = steadiest(in); t.width() == 5 {
			t.named("relative_unix", "hashed_path_query", "image_type", "response_size", "time_firstbyte")
		} else {
			t.named("relative_unix", "hashed_host_path_query", "response_size", "time_firstbyte")
		}
	}
	return t.layout(preset{timeUnit: time.Second, retrievalUnit: time.Second, columns: map[role]string{
		roleTime: "relative_unix", roleKey: "hashed_path_query|hashed_host_path_query|hashed_host_and_path|hashed_host_path|2",
		roleQuery: "uri_query", roleSize: "response_size", roleRetrieval: "time_firstbyte",
	}}, nil)
}
