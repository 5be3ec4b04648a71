package trace_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/cachecost/cachecost/trace"
)

// saving is a way in which people and their programs save a file.
type saving struct {
	name string
	// only lists the formats to which it can be done; by default, all text.
	only   string
	change func(text, header string) string
}

const (
	commaFormats  = "csv ibm-docker meta-cdn meta-kv msr twitter"
	headerFormats = "csv ibm-docker meta-cdn meta-kv wikimedia cloudfront"
	timedLines    = commaFormats + " time-id-size ibm access-log s3 cloudfront akamai wikimedia jsonl"
)

func replacing(pairs ...string) func(string, string) string {
	return func(text, _ string) string { return strings.NewReplacer(pairs...).Replace(text) }
}

func rewriting(pattern, with string) func(string, string) string {
	return func(text, _ string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
}

func utf16(order unicode.Endianness, mark unicode.BOMPolicy) func(string, string) string {
	return func(text, _ string) string {
		encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")) // ASCII cannot fail
		return encoded
	}
}

func halves(text string) (first, second string) {
	middle := len(text)/2 + strings.IndexByte(text[len(text)/2:], '\n') + 1
	return text[:middle], text[middle:]
}

func joining(between func(header string) string) func(string, string) string {
	return func(text, header string) string {
		first, second := halves(text)
		return first + between(header) + second
	}
}

var savings = []saving{
	{"BOM", "", func(text, _ string) string { return "\ufeff" + text }},
	{"UTF-16LE", "", utf16(unicode.LittleEndian, unicode.UseBOM)},
	{"UTF-16BE", "", utf16(unicode.BigEndian, unicode.UseBOM)},
	{"UTF-16 without a mark", "", utf16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"CRLF", "", replacing("\n", "\r\n")},
	{"CR", "", replacing("\n", "\r")},
	{"trailing blanks", "", replacing("\n", "  \n")},
	{"no final newline", "", func(text, _ string) string { return strings.TrimSuffix(text, "\n") }},
	{"blank rows", timedLines + " keys", replacing("\n", "\n\n \n")},
	{"empty cells", commaFormats, joining(func(string) string { return ",,,\n" })},
	{"semicolons", commaFormats, replacing(",", ";")},
	{"semicolons and decimal commas", commaFormats, replacing(",", ";", ".0,", ",0;", "0.25", "0,25")},
	{"tabs", commaFormats, replacing(",", "\t")},
	{"blanks after commas", commaFormats, replacing(",", ", ")},
	{"a trailing delimiter", commaFormats, replacing("\n", ",\n")},
	{"quotes", commaFormats + " keys", rewriting(`[^,\n]+`, `"$0"`)},
	{"upper case", commaFormats + " time-id-size wikimedia jsonl", func(text, _ string) string { return strings.ToUpper(text) }},
	{"lower case", commaFormats + " ibm akamai cloudfront access-log s3", func(text, _ string) string { return strings.ToLower(text) }},
	{"a title", timedLines, func(text, _ string) string { return "Requests of last week\n\n" + text }},
	{"a header repeated", headerFormats, joining(func(header string) string { return header })},
	{"a header repeated after a BOM", headerFormats, joining(func(header string) string { return "\ufeff" + header })},
	{"whole numbers with a point", "csv time-id-size meta-kv", rewriting(`(?m)(\d)$`, "$1.0")},
	{"an array", "jsonl", func(text, _ string) string { return "[" + strings.ReplaceAll(strings.TrimSpace(text), "\n", ",") + "]" }},
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	requests := zipf(60, 20)
	for _, name := range formatNames() {
		data, o := write(name, requests)
		clean, cleanSummary, _ := readText(t, o, string(data))
		check := func(how, text string) {
			got, s, err := readText(t, o, text)
			if err != nil || spell(got) != spell(clean) || len(s.Warnings) > 0 || s.Skipped > 0 || s.Timed() != cleanSummary.Timed() {
				t.Errorf("%s with %s: error %v, warnings %q, read as %s: %.80s, want %.80s", name, how, err, s.Warnings, s.Format, spell(got), spell(clean))
			}
		}
		for _, kind := range []string{"gzip", "zstd", "xz"} {
			check("joined "+kind+" members", compress(t, kind, string(data[:101]))+compress(t, kind, string(data[101:])))
		}
		for _, s := range savings {
			binary := name == "oracle-general" || name == "vscsi" || name == "cache2k"
			if s.only == "" && !binary || slices.Contains(strings.Fields(s.only), name) {
				check(s.name, s.change(string(data), logWriters[name].header))
			}
		}
	}
}

func TestSavedFilesThatCannotBeReadNameTheCause(t *testing.T) {
	checkReadings(t, []reading{
		{name: "joined with other columns", text: "time,key,size\n1,a,5\nkey,size,time\nb,6,2\n", err: "input:3: a header with other columns"},
		{name: "a spreadsheet", text: "PK\x03\x04\x14\x00", err: "save it as CSV"},
		{name: "a tar archive", text: compress(t, "gzip", strings.Repeat("\x00", 257)+"ustar\x00"), err: "tar archive"},
		{name: "a pointer", text: "version https://git-lfs.github.com/spec/v1\n", err: "Git LFS pointer"},
		{name: "a title above keys", text: "blocks\n" + numbered(20, "#\n"), warning: `"blocks", is read as a key`},
		{name: "text as records", text: numbered(50, "# 1 1\n"), options: trace.Options{Format: "oracleGeneral"}, err: "the file is text"},
	})
}

func TestBzip2(t *testing.T) {
	const stream = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xde\xaf\x1a\xf1\x00\x00\x02\x41\x00\x00\x10\x30\x01\xa0\x00\x21\x29\xa6\xd0\x66\x81\x4f\xe8\x51\xc2\xee\x48\xa7\x0a\x12\x1b\xd5\xe3\x5e\x20" // "ann\nbo\nann\n"
	checkReadings(t, []reading{
		{name: "two streams", text: stream + stream, rows: "0:1@0 1:1@1 0:1@2 0:1@3 1:1@4 0:1@5", note: "bzip2"},
		{name: "cut short", text: stream[:len(stream)-5], err: "bzip2 stream is cut short"},
	})
}
