package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace/tracetest"
)

const module = "github.com/cachecost/cachecost/"

func goList(t *testing.T, args ...string) string {
	t.Helper()
	list := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	list.Dir = tracetest.ModuleRoot(t)
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	return string(output)
}

// TestImportsFlowOneWay holds the table in docs/architecture.md.
func TestImportsFlowOneWay(t *testing.T) {
	mayImport := map[string][]string{
		"trace":    {},
		"fit":      {"trace"},
		"replay":   {"trace"},
		"policies": {"trace", "fit", "replay"},
		"reports":  {"trace", "fit", "replay", "policies"},
		"bench":    {"trace", "fit", "replay", "policies", "reports"},
		"cmd":      {"trace", "fit", "replay", "policies", "reports", "bench"},
	}
	folder := func(path string) string { return strings.Split(strings.TrimPrefix(path, module), "/")[0] }
	for line := range strings.Lines(goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")) {
		paths := strings.Fields(line)
		allowed, known := mayImport[folder(paths[0])]
		if !known {
			t.Errorf("%s lies outside the layout", paths[0])
		}
		for _, path := range paths[1:] {
			if strings.HasPrefix(path, module) && folder(path) != folder(paths[0]) && !slices.Contains(allowed, folder(path)) {
				t.Errorf("%s imports %s", paths[0], path)
			}
		}
	}
}

func TestMainProgramLinksNoServerOrTestKit(t *testing.T) {
	for path := range strings.Lines(goList(t, "-deps", "./cmd/cachecost")) {
		for _, unwanted := range []string{"go.temporal.io/", "github.com/chromedp/", "pgregory.net/", module + "trace/tracetest"} {
			if strings.HasPrefix(path, unwanted) {
				t.Errorf("it links %s", path)
			}
		}
	}
}
