package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/cmd/internal/cli"
	"github.com/cachecost/cachecost/trace/tracetest"
)

// block is a fenced block of a page. It is adjacent if only blank lines part it from the one before.
type block struct {
	language, text string
	adjacent       bool
}

var fenced = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")

// eachPage runs a test on the README and on every page under docs.
func eachPage(t *testing.T, test func(t *testing.T, path, text string)) {
	t.Helper()
	root := tracetest.ModuleRoot(t)
	pages, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range append(pages, filepath.Join(root, "README.md")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			test(t, path, readFile(t, path))
		})
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func blocksOf(page string) (blocks []block) {
	end := 0
	for _, at := range fenced.FindAllStringSubmatchIndex(page, -1) {
		blocks = append(blocks, block{page[at[2]:at[3]], page[at[4]:at[5]], strings.TrimSpace(page[end:at[0]]) == ""})
		end = at[1]
	}
	return blocks
}

// inClone stands in for the go command. This test is part of "go test", and make install-check runs "go install".
const inClone = `go() { case "$1 $2" in
	"run ./cmd/cachecost") shift 2; (cd "$CLONE" && cachecost "$@") ;;
	"test ./..." | "install ./cmd/"*) ;;
	*) return 1 ;;
esac; }
`

// TestDocsCommandsRun runs each page's sh blocks in one empty folder. A text block
// right after one must hold lines of its output; a line with "…" stands for any.
func TestDocsCommandsRun(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		tracetest.Missing(t, "bash")
	}
	eachPage(t, func(t *testing.T, _, page string) {
		t.Helper()
		dir, blocks := t.TempDir(), blocksOf(page)
		for i, b := range blocks {
			if b.language != "sh" {
				continue
			}
			shell := exec.CommandContext(t.Context(), "bash", "-euc", inClone+b.text)
			shell.Dir, shell.Env = dir, append(os.Environ(), "CLONE="+tracetest.ModuleRoot(t))
			output, err := shell.CombinedOutput()
			if err != nil {
				t.Fatalf("%s\n%s\n%v", b.text, output, err)
			}
			if i+1 < len(blocks) && blocks[i+1].language == "text" && blocks[i+1].adjacent {
				checkShown(t, blocks[i+1].text, string(output))
			}
		}
	})
}

func checkShown(t *testing.T, shown, output string) {
	t.Helper()
	words := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	for line := range strings.Lines(shown) {
		if !strings.Contains(line, "…") && !strings.Contains(words(output), words(line)) {
			t.Errorf("the page shows\n%sbut the output is\n%s", line, output)
			return
		}
	}
}

var (
	commandLine = regexp.MustCompile(`(?:^|[ (])cachecost ([a-z-]+)([^|;&>#]*)`)
	flagName    = regexp.MustCompile(` --([a-z][a-z0-9-]*)`)
	makeTarget  = regexp.MustCompile(`(?:^|[$ ] )(?:[A-Z_]+=\S+ )*make ([a-z-]+)`)
	inlineCode  = regexp.MustCompile("`([^`\n]+)`")
)

// commandsIn returns the commands that a page shows and no test runs.
func commandsIn(page string) (commands []string) {
	for _, b := range blocksOf(page) {
		for line := range strings.Lines(strings.ReplaceAll(b.text, "\\\n", " ")) {
			if b.language == "console" && strings.HasPrefix(line, "$ ") {
				commands = append(commands, line)
			}
		}
	}
	for _, code := range inlineCode.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		commands = append(commands, code[1])
	}
	return commands
}

func TestDocsNameRealCommands(t *testing.T) {
	makefile := readFile(t, filepath.Join(tracetest.ModuleRoot(t), "Makefile"))
	eachPage(t, func(t *testing.T, _, page string) {
		t.Helper()
		for _, line := range commandsIn(page) {
			checkCommandLine(t, line)
			if target := makeTarget.FindStringSubmatch(line); target != nil && !strings.Contains(makefile, "\n"+target[1]+":") {
				t.Errorf("no such target: %s", line)
			}
		}
	})
}

func checkCommandLine(t *testing.T, line string) {
	t.Helper()
	for _, call := range commandLine.FindAllStringSubmatch(line, -1) {
		root := cli.NewRoot()
		root.InitDefaultCompletionCmd()
		root.InitDefaultHelpCmd()
		cmd, _, err := root.Find([]string{call[1]})
		if err != nil {
			t.Errorf("no such command: %s", line)
			continue
		}
		cmd.InitDefaultHelpFlag()
		for _, flag := range flagName.FindAllStringSubmatch(call[2], -1) {
			if cmd.Flags().Lookup(flag[1]) == nil {
				t.Errorf("no flag --%s: %s", flag[1], line)
			}
		}
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range cli.NewRoot().Commands() {
		if !strings.Contains(cmd.Example, "cachecost "+cmd.Name()) {
			t.Errorf("%s has no example", cmd.Name())
		}
		for line := range strings.Lines(strings.ReplaceAll(cmd.Example, "\\\n", " ")) {
			checkCommandLine(t, line)
		}
	}
}

var localLink = regexp.MustCompile(`\]\(([^):#]+)[)#]`)

func TestDocsLinksLeadSomewhere(t *testing.T) {
	readme := readFile(t, filepath.Join(tracetest.ModuleRoot(t), "README.md"))
	eachPage(t, func(t *testing.T, path, page string) {
		t.Helper()
		for _, link := range localLink.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Error(err)
			}
		}
		if name := filepath.Base(path); name != "README.md" && !strings.Contains(readme, "(docs/"+name+")") {
			t.Error("the README does not list this page")
		}
	})
}
