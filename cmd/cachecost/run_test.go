//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/cmd/internal/cli"
)

// studyPieces is 3 traces × (4 policies × 3 sizes + the bounds).
const studyPieces = 39

// studyFolder returns a folder with an experiment file and its traces, and what an undisturbed run prints.
func studyFolder(t *testing.T) (dir, table string) {
	t.Helper()
	dir = t.TempDir()
	for seed := range 3 {
		cmd, _, stderr := inFolder(t, dir, "cachecost", "generate", fmt.Sprint(seed, ".csv"), "--seed", strconv.Itoa(seed), "--requests", "20000", "--objects", "2000", "--object-sizes", "lognormal")
		if err := cmd.Run(); err != nil {
			t.Fatal(err, stderr)
		}
	}
	if err := os.WriteFile(filepath.Join(dir, "study.yaml"), []byte("traces: '*.csv'\npolicies: lru, gds, random, belady\nsizes: 1%, 5%, 20%\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	table, _ = finishStudy(t, dir, "undisturbed", studyPieces)
	return dir, table
}

var piecesToDo = regexp.MustCompile(`(\d+) to do`)

// finishStudy runs the study, which must find so many pieces to do.
func finishStudy(t *testing.T, dir, results string, toDo int) (table, messages string) {
	t.Helper()
	cmd, stdout, stderr := inFolder(t, dir, "cachecost", "run", "study.yaml", "--results", results)
	err := cmd.Run()
	if said := piecesToDo.FindStringSubmatch(stderr.String()); err != nil || said == nil || said[1] != strconv.Itoa(toDo) {
		t.Fatalf("got %v, want %d pieces to do:\n%s", err, toDo, stderr)
	}
	return stdout.String(), stderr.String()
}

func piecesIn(t *testing.T, folder string) map[string]os.FileInfo {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(folder, "*_*.json"))
	pieces := map[string]os.FileInfo{}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			t.Fatal(err)
		}
		pieces[path] = info
	}
	return pieces
}

func checkUntouched(t *testing.T, pieces map[string]os.FileInfo) {
	t.Helper()
	for path, before := range pieces {
		if now, err := os.Stat(path); err != nil || !os.SameFile(before, now) || !now.ModTime().Equal(before.ModTime()) {
			t.Errorf("%s was finished, and has been written again", path)
		}
	}
}

func TestRunResumesAfterAKill(t *testing.T) {
	dir, want := studyFolder(t)
	midway := 0
	for _, after := range []int{0, 1, 5, 12, 13, 20, 27, 33, 38, 39} {
		results := filepath.Join(dir, fmt.Sprint("killed", after))
		cmd, _, _ := inFolder(t, dir, "cachecost", "run", "study.yaml", "--results", results)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(2 * time.Minute); len(piecesIn(t, results)) < after && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
		_, _ = cmd.Process.Kill(), cmd.Wait() // it may have ended by itself
		finished := piecesIn(t, results)
		if len(finished) > 0 && len(finished) < studyPieces {
			midway++
		}
		if got, _ := finishStudy(t, dir, results, studyPieces-len(finished)); got != want {
			t.Errorf("killed with %d pieces finished, it then prints\n%s\nwant\n%s", len(finished), got, want)
		}
		checkUntouched(t, finished)
	}
	if t.Logf("%d kills came midway", midway); midway == 0 {
		t.Error("no kill came midway")
	}
}

func TestRunRedoesDamagedPieces(t *testing.T) {
	dir, want := studyFolder(t)
	pieces := piecesIn(t, filepath.Join(dir, "undisturbed"))
	paths, _ := filepath.Glob(filepath.Join(dir, "undisturbed", "*_lru_*"))
	texts := []string{"", readFile(t, paths[1])[:500], strings.Replace(readFile(t, paths[2]), `"misses": `, `"misses": 1`, 1), readFile(t, paths[8]), "{}"}
	for i, text := range texts {
		if err := os.WriteFile(paths[i], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		delete(pieces, paths[i])
	}
	got, messages := finishStudy(t, dir, "undisturbed", len(texts))
	if got != want || strings.Count(messages, "is damaged") != len(texts) {
		t.Errorf("got\n%s%s\nwant\n%s", messages, got, want)
	}
	checkUntouched(t, pieces)
	finishStudy(t, dir, "undisturbed", 0)
}

func TestRunsShareAFolder(t *testing.T) {
	dir, want := studyFolder(t)
	var waits []func()
	for range 3 {
		cmd, stdout, stderr := inFolder(t, dir, "cachecost", "run", "study.yaml", "--results", "shared")
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		waits = append(waits, func() {
			if err := cmd.Wait(); err != nil || stdout.String() != want || strings.Contains(stderr.String(), "damaged") {
				t.Errorf("got %v\n%s%s", err, stderr, stdout)
			}
		})
	}
	for _, wait := range waits {
		wait()
	}
	files, err := os.ReadDir(filepath.Join(dir, "shared"))
	if err != nil || len(files) != studyPieces+1 {
		t.Fatalf("the folder holds %v: %v", files, err)
	}
	for _, file := range files {
		if readFile(t, filepath.Join(dir, "shared", file.Name())) != readFile(t, filepath.Join(dir, "undisturbed", file.Name())) {
			t.Errorf("%s differs from a lone run's", file.Name())
		}
	}
}

func TestEveryFlagOfReplayIsAKey(t *testing.T) {
	replay, _, err := cli.NewRoot().Find([]string{"replay"})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "study.yaml")
	replay.Flags().VisitAll(func(flag *pflag.Flag) {
		if err := os.WriteFile(path, []byte(flag.Name+":\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := bench.ReadStudy(path, 0); err == nil || !strings.Contains(err.Error(), flag.Name+" has no value") {
			t.Errorf("--%s: %v", flag.Name, err)
		}
	})
}
