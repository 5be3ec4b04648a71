package stored_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

func writing(text string, failure error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, failure)
	}
}

func TestAFailedWriteSparesTheEarlierFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "model.json")
	if err := stored.Write(path, writing("first", nil)); err != nil {
		t.Fatal(err)
	}
	if err := stored.Write(path, writing(strings.Repeat("second", 1e5), io.ErrShortWrite)); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v", err)
	}
	kept, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(folder); string(kept) != "first" || len(files) != 1 {
		t.Errorf("the folder holds %v, and the file %.20q", files, kept)
	}
}

func TestWriteErrorsNameTheFile(t *testing.T) {
	paths := []string{filepath.Join(t.TempDir(), "absent", "out.csv"), t.TempDir()}
	if _, err := os.Stat("/dev/full"); err == nil {
		paths = append(paths, "/dev/full")
	}
	for _, path := range paths {
		if err := stored.Write(path, writing("text", nil)); err == nil || !strings.Contains(err.Error(), "cannot write "+path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestDistinct(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("in", nil, 0o600), os.Link("in", "link")); err != nil {
		t.Fatal(err)
	}
	if !usage.Is(stored.Distinct("link", "-", "./in")) || stored.Distinct("out", "in") != nil {
		t.Error("Distinct must refuse an input under any name, and nothing else")
	}
}

func TestDecodeJSON(t *testing.T) {
	type model struct{ Rate float64 }
	for text, want := range map[string]string{
		`{"schema": 2}`:                      "m.json is a model of schema 2",
		`{}`:                                 "no schema number",
		"{\"schema\": 1,\n\"rate\": \"no\"}": "m.json:2: not a valid",
		"{\n\n\"schema\": 1":                 "m.json:3: not a valid",
	} {
		if _, err := stored.DecodeJSON[model]("m.json", "model", []byte(text), 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if m, err := stored.DecodeJSON[model]("m.json", "model", []byte("\ufeff"+`{"schema": 1, "rate": 2}`), 1); err != nil || m.Rate != 2 {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestDistinctSeesThroughFoldersPatternsAndStandardInput(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.MkdirAll("logs/may", 0o755), os.WriteFile("logs/may/a.csv", nil, 0o644), os.WriteFile("other", nil, 0o644)); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open("logs/may/a.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer func(stdin *os.File) { os.Stdin, _ = stdin, file.Close() }(os.Stdin)
	os.Stdin = file
	for _, input := range []string{"logs", "logs/*", "logs/may/*.csv", "-"} {
		if stored.Distinct("logs/may/a.csv", input) == nil || stored.Distinct("other", input) != nil {
			t.Errorf("%s should stand for a.csv alone", input)
		}
	}
}

func TestReadJSONStopsAfterOneObject(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model.json")
	read := func(text string) (int, error) {
		if err := stored.Write(path, writing(text, nil)); err != nil {
			t.Fatal(err)
		}
		data, err := stored.ReadJSON(path)
		if err != nil {
			t.Fatal(err)
		}
		_, err = stored.DecodeJSON[struct{}](path, "model", data, 1)
		return len(data), err
	}
	long := "\ufeff\n" + `{"schema": 1, "x": [` + strings.Repeat("1,", 500_000) + "1]}\n"
	if n, err := read(long); n != len(long) || err != nil {
		t.Errorf("read %d of %d bytes: %v", n, len(long), err)
	}
	for _, line := range []string{`{"schema": 1}` + "\n", "1 2 3\n", "[{},\n", "{x"} {
		if n, err := read(strings.Repeat(line, 500_000)); n > 300_000 || err == nil {
			t.Errorf("of lines %q it read %d bytes: %v", line, n, err)
		}
	}
	if _, err := stored.ReadJSON(filepath.Dir(path)); err == nil {
		t.Error("it read a folder")
	}
}
