package remote_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/tracetest"
)

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func TestBucketNames(t *testing.T) {
	dir := tracetest.S3(t)
	for _, key := range []string{"logs/a 1+.tr", "logs/b.tr", "logs/.hidden", "logs/old/c.tr", "logs2/d.tr"} {
		writeFile(t, filepath.Join(dir, "bucket", key), "1 1 10\n2 2 10\n3 1 10\n")
	}
	for name, files := range map[string]int{
		"/logs/a 1+.tr": 1, "/logs": 3, "/logs/": 3, "/logs/*.tr": 2, "/logs*": 4, "/*/old/": 1, "/": 4, "": 4,
	} {
		if got, err := readTrace(t, "s3://bucket"+name); err != nil || len(got.Files) != files || got.Requests != int64(3*files) {
			t.Errorf("%q: got %d requests in %v, want %d files: %v", name, got.Requests, got.Files, files, err)
		}
	}
	for name, says := range map[string]string{
		"s3://bucket/logs/none.tr": "does not exist", "s3://bucket/log": "add *", "s3://bucket/none/": "does not exist",
		"s3://absent/key": "no such bucket", "s3://": "s3://bucket/key", "s3://id:secret@bucket/key": "s3://bucket/key: keys do not go",
	} {
		if _, err := readTrace(t, name); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", name, err, says)
		}
	}
}

func TestLongPrefixIsReadWhole(t *testing.T) {
	const parts = 1100
	dir := tracetest.S3(t)
	for i := range parts {
		writeFile(t, filepath.Join(dir, "bucket", "logs", fmt.Sprint(i%11), fmt.Sprint("part", i)), fmt.Sprintf("%d %d 10\n%d 0 10\n", 2*i, i, 2*i+1))
	}
	got, err := readTrace(t, "s3://bucket/logs/")
	if err != nil || got.Requests != 2*parts || got.Objects != parts || got.OutOfOrder != 0 {
		t.Errorf("got %d requests for %d objects, %d out of order: %v", got.Requests, got.Objects, got.OutOfOrder, err)
	}
}

func TestKeys(t *testing.T) {
	writeFile(t, filepath.Join(tracetest.S3(t), "bucket", "log"), "1 1 10\n2 2 10\n")
	id, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")

	t.Setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
	if _, err := readTrace(t, "s3://bucket/log"); !errors.Is(err, fs.ErrPermission) || strings.Contains(err.Error(), "wrong-secret") || strings.Contains(err.Error(), id) {
		t.Errorf("with a wrong key: %v", err)
	}
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	if _, err := readTrace(t, "s3://bucket/log"); err == nil || !strings.Contains(err.Error(), "anonymous") {
		t.Errorf("without keys: %v", err)
	}
	t.Setenv("AWS_PROFILE", "logs")
	writeFile(t, os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), "[logs]\naws_access_key_id="+id+"\naws_secret_access_key="+secret+"\n")
	if got, err := readTrace(t, "s3://bucket/log"); err != nil || got.Requests != 2 {
		t.Errorf("with a profile: %d requests, %v", got.Requests, err)
	}
}

func TestFolder(t *testing.T) {
	writeFile(t, filepath.Join(tracetest.S3(t), "bucket", "other"), "x")
	folder, err := remote.OpenFolder(t.Context(), "s3://bucket/study")
	if err != nil {
		t.Fatal(err)
	}
	if names, err := folder.List(t.Context()); err != nil || len(names) != 0 {
		t.Errorf("a new folder lists %v: %v", names, err)
	}
	if _, err := folder.Get(t.Context(), "a.json"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent file gives %v", err)
	}
	if err := errors.Join(folder.Put(t.Context(), "a.json", []byte("first")), folder.Put(t.Context(), "a.json", []byte("new"))); err != nil {
		t.Fatal(err)
	}
	if data, err := folder.Get(t.Context(), "a.json"); err != nil || string(data) != "new" {
		t.Errorf("got %q: %v", data, err)
	}
	if names, err := folder.List(t.Context()); err != nil || !slices.Equal(names, []string{"a.json"}) {
		t.Errorf("the folder lists %v: %v", names, err)
	}
}
