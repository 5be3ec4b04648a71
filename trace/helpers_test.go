package trace_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
)

// readAll returns a whole trace as one batch.
func readAll(tb testing.TB, o trace.Options, names ...string) (trace.Batch, trace.Summary, error) {
	tb.Helper()
	var all trace.Batch
	r, err := trace.Open(tb.Context(), names, o)
	if err != nil {
		return all, trace.Summary{}, err
	}
	defer func() { _ = r.Close() }()
	err = trace.Each(tb.Context(), r, func(b *trace.Batch) error {
		if b.Len() == 0 || b.First != int64(all.Len()) {
			tb.Errorf("a batch of %d rows starts at %d, after %d rows", b.Len(), b.First, all.Len())
		}
		all.Time, all.Object, all.Size = append(all.Time, b.Time...), append(all.Object, b.Object...), append(all.Size, b.Size...)
		all.Op, all.Retrieval = append(all.Op, b.Op...), append(all.Retrieval, b.Retrieval...)
		all.Cost, all.Client, all.Objects = append(all.Cost, b.Cost...), append(all.Client, b.Client...), b.Objects
		return nil
	})
	return all, r.Summary(), err
}

func mustRead(tb testing.TB, o trace.Options, names ...string) (trace.Batch, trace.Summary) {
	tb.Helper()
	all, summary, err := readAll(tb, o, names...)
	if err != nil {
		tb.Fatal(err)
	}
	return all, summary
}

// readText reads text as standard input.
func readText(tb testing.TB, o trace.Options, text string) (trace.Batch, trace.Summary, error) {
	tb.Helper()
	o.Stdin = strings.NewReader(text)
	return readAll(tb, o, "-")
}

// spell writes each row as object:size@seconds, with a letter before it unless it is a read.
func spell(b trace.Batch) string {
	var rows []string
	for i, id := range b.Object {
		row := fmt.Sprintf("%s%d:%d@%g", []string{"", "R", "W", "D"}[b.OpAt(i)], id, b.Size[i], b.Time[i].Seconds())
		if len(b.Retrieval) > 0 && b.Retrieval[i] >= 0 {
			row += "/" + b.Retrieval[i].String()
		}
		if len(b.Cost) > 0 {
			row += fmt.Sprint("$", b.Cost[i])
		}
		rows = append(rows, row)
	}
	return strings.Join(rows, " ")
}

// reading is a file, and what must come of it.
type reading struct {
	name, text string
	options    trace.Options
	// format and rows, as spell writes them, are checked if set.
	format, rows string
	// note must be among the notes. Warnings and an error must be those, and are allowed only if, named.
	note, warning, err string
}

func checkReadings(t *testing.T, cases []reading) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			b, s, err := readText(t, c.options, c.text)
			if c.err != "" || err != nil {
				if err == nil || c.err == "" || !regexp.MustCompile(c.err).MatchString(err.Error()) {
					t.Fatalf("the error is %v, want %q (rows %.200s)", err, c.err, spell(b))
				}
				return
			}
			if got := spell(b); c.rows != "" && got != c.rows || c.format != "" && s.Format != c.format {
				t.Errorf("read as %s: %s\nwant %s: %s\nnotes: %q", s.Format, got, c.format, c.rows, s.Notes)
			}
			if !strings.Contains(strings.Join(s.Notes, "\n"), c.note) {
				t.Errorf("the notes are %q, want %q", s.Notes, c.note)
			}
			if got := strings.Join(s.Warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("the warnings are %q, want %q", got, c.warning)
			}
		})
	}
}

func columns(pairs string) trace.Options {
	o := trace.Options{Settings: format.Settings{Columns: map[string]string{}}}
	for pair := range strings.SplitSeq(pairs, ",") {
		role, column, _ := strings.Cut(pair, "=")
		o.Columns[role] = column
	}
	return o
}

func with(s format.Settings) trace.Options { return trace.Options{Settings: s} }

// numbered returns n lines, each with its number from 1 in place of every #.
func numbered(n int, line string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(line, "#", strconv.Itoa(i+1)))
	}
	return text.String()
}

// compress takes gzip, zstd or xz.
func compress(tb testing.TB, kind, text string) string {
	tb.Helper()
	var out bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&out)
	var err error
	switch kind {
	case "zstd":
		w, err = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<17))
	case "xz":
		w, err = xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&out)
	}
	if err == nil {
		_, err = io.WriteString(w, text)
	}
	if err = errors.Join(err, w.Close()); err != nil {
		tb.Fatal(err)
	}
	return out.String()
}

// folder makes the files, and moves to where they are.
func folder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
}
