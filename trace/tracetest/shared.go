// Package tracetest helps to test code that reads traces: it builds small
// traces in memory, and finds the real ones that are kept outside the repository.
package tracetest

import (
	"os"
	"path/filepath"
	"testing"
)

// Shared returns the path of a file in the folder of real traces and expected
// results: "shared" beside the module's root, or $CACHECOST_SHARED. If the file
// is missing it calls [Missing].
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	folder := os.Getenv("CACHECOST_SHARED")
	if folder == "" {
		folder = filepath.Join(ModuleRoot(tb), "..", "shared")
	}
	path := filepath.Join(folder, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "the shared file "+name)
	}
	return path
}

// Missing skips a test that needs something which this machine lacks. Where
// CI=true it fails the test instead, so that CI cannot pass by skipping.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("%s is missing, and CI=true", what)
	}
	tb.Skipf("skipped: %s is missing", what)
}

// ModuleRoot returns the nearest folder with a go.mod, from the test's own upwards.
func ModuleRoot(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			tb.Fatal("no go.mod above the test's folder")
		}
		dir = filepath.Dir(dir)
	}
}
