package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/cachecost/cachecost/cmd/internal/cli"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/tracetest"
)

// vocabulary lists the words that a script may rely on.
func vocabulary() (words []string) {
	for _, cmd := range cli.NewRoot().Commands() {
		words = append(words, "command "+cmd.Name())
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { words = append(words, "command "+cmd.Name()+" --"+flag.Name) })
	}
	for _, policy := range policies.All() {
		for _, name := range append([]string{policy.Name}, policy.Aliases...) {
			words = append(words, "policy "+name)
		}
		for _, param := range policy.Params {
			words = append(words, "policy "+policy.Name+":"+param.Name)
		}
	}
	for _, format := range trace.Formats() {
		words = append(words, "format "+format.Name)
	}
	slices.Sort(words)
	return words
}

// TestReleasedWordsStay fails when a command, flag, policy, parameter or format is gone. make api-record adds new ones.
func TestReleasedWordsStay(t *testing.T) {
	path, now := filepath.Join(tracetest.ModuleRoot(t), "testdata", "api", "words.txt"), vocabulary()
	for line := range strings.Lines(readFile(t, path)) {
		if !slices.Contains(now, strings.TrimSpace(line)) {
			t.Errorf("gone: %s", line)
		}
	}
	if os.Getenv("CACHECOST_UPDATE") != "" && !t.Failed() {
		if err := os.WriteFile(path, []byte(strings.Join(now, "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
