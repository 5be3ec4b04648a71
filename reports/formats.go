package reports

import (
	"io"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/stored"
)

// WriteFormats lists the formats of traces.
func WriteFormats(w io.Writer, output Format, formats []format.Format) error {
	type entry struct {
		Name     string `json:"name"`
		About    string `json:"about"`
		Detected bool   `json:"detected"`
	}
	listing := struct {
		Schema  int     `json:"schema"`
		Formats []entry `json:"formats"`
	}{Schema: 1}
	table := Table{
		Columns: []Column{{Name: "Format"}, {Name: "What it is"}, {Name: "Detected"}},
		Notes:   []string{"Any of them may be compressed with gzip, zstd, xz or bzip2. --format NAME overrides the detection."},
	}
	for _, f := range formats {
		listing.Formats = append(listing.Formats, entry{f.Name, f.About, f.Detect != nil})
		table.Rows = append(table.Rows, []string{f.Name, f.About, map[bool]string{true: "yes", false: "no"}[f.Detect != nil]})
	}
	if output == JSON {
		return stored.EncodeJSON(w, listing)
	}
	return WriteTables(w, output, table)
}
