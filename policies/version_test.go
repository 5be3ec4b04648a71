package policies

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cachecost/cachecost/policies/spec"
)

func TestAPolicyWithoutAVersionFollowsItsProgram(t *testing.T) {
	builtIn := slices.Clone(registry.entries)
	t.Cleanup(func() { registry.entries = builtIn })
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct{ given, want int }{"draft": {0, versionOf(self)}, "settled": {3, 3}} {
		if err := Register(spec.Policy{Name: name, Version: c.given, New: builtIn[0].New}); err != nil {
			t.Fatal(err)
		}
		if p, _ := Find(name); p.Version != c.want {
			t.Errorf("%s has version %d, want %d", name, p.Version, c.want)
		}
	}
	path := filepath.Join(t.TempDir(), "program")
	after := func(code string) int {
		if err := os.WriteFile(path, []byte(code), 0o600); err != nil {
			t.Fatal(err)
		}
		return versionOf(path)
	}
	if first, edited, again := after("a"), after("b"), after("a"); first == edited || first != again {
		t.Errorf("got versions %d, %d after an edit and %d after undoing it", first, edited, again)
	}
}
