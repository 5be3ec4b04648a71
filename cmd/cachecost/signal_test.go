//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const earlier = "an earlier file\n"

// folderWithEarlierFile returns a folder that holds out.csv, and a check that it still holds only that.
func folderWithEarlierFile(t *testing.T) (dir string, untouched func()) {
	t.Helper()
	dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "out.csv"), []byte(earlier), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir, func() {
		t.Helper()
		if entries, err := os.ReadDir(dir); err != nil || len(entries) != 1 || readFile(t, filepath.Join(dir, "out.csv")) != earlier {
			t.Errorf("the folder holds %v, or its file changed: %v", entries, err)
		}
	}
}

func inFolder(t *testing.T, dir, program string, args ...string) (cmd *exec.Cmd, stdout, stderr *bytes.Buffer) {
	t.Helper()
	cmd, stdout, stderr = exec.CommandContext(t.Context(), program, args...), new(bytes.Buffer), new(bytes.Buffer)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(os.Environ(), "TMPDIR="+dir), stdout, stderr
	return cmd, stdout, stderr
}

func interrupt(t *testing.T, cmd *exec.Cmd, stdout *bytes.Buffer) {
	t.Helper()
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 130 || stdout.Len() > 0 {
		t.Errorf("ended with %v and printed %q", err, stdout)
	}
}

func TestInterruptWhileWriting(t *testing.T) {
	dir, untouched := folderWithEarlierFile(t)
	cmd, stdout, _ := inFolder(t, dir, "cachecost", "generate", "out.csv", "--requests", "1e9", "--rate", "1000")
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for entries := []os.DirEntry(nil); len(entries) < 2; time.Sleep(5 * time.Millisecond) {
		entries, _ = os.ReadDir(dir)
	}
	interrupt(t, cmd, stdout)
	untouched()
}

func TestInterruptWhileWaitingForInput(t *testing.T) {
	for _, args := range []string{"replay - --memory 1MB", "convert - out.csv", "fit - --save out.csv", "stats -", "curve -"} {
		t.Run(args, func(t *testing.T) {
			dir, untouched := folderWithEarlierFile(t)
			cmd, stdout, stderr := inFolder(t, dir, "cachecost", strings.Fields(args)...)
			stdin, err := cmd.StdinPipe()
			if err == nil {
				err = cmd.Start()
			}
			if err == nil { // it is more than a pipe holds, so the command has started to read
				_, err = stdin.Write(bytes.Repeat([]byte("1 7 100\n2 8 100\n"), 1<<17))
			}
			if err != nil {
				t.Fatal(err, stderr)
			}
			interrupt(t, cmd, stdout)
			untouched()
		})
	}
}

// A limit on the size of files stands in for a full disk.
func TestFullDisk(t *testing.T) {
	const log = "cachecost generate - --requests 300000 --objects 1000 --object-sizes lognormal | "
	for script, says := range map[string]string{
		"cachecost generate out.csv":                           "cannot write out.csv",
		log + "cachecost convert - out.csv":                    "cannot write out.csv",
		log + "cachecost fit - --save out.csv":                 "cannot write out.csv",
		log + "cachecost replay - --policies lru --memory 1MB": "TMPDIR",
		log + "cachecost replay - --policies lru 1</dev/null":  "cannot write the results",
	} {
		t.Run(script, func(t *testing.T) {
			dir, untouched := folderWithEarlierFile(t)
			cmd, stdout, stderr := inFolder(t, dir, "sh", "-c", "trap '' XFSZ; ulimit -f 1; "+script)
			if err := cmd.Run(); cmd.ProcessState.ExitCode() != 1 || stdout.Len() > 0 || !strings.Contains(stderr.String(), says) {
				t.Errorf("ended with %v and printed %q and %q", err, stdout, stderr)
			}
			untouched()
		})
	}
}

func TestClosedPipe(t *testing.T) {
	dir, untouched := folderWithEarlierFile(t)
	cmd, stdout, stderr := inFolder(t, dir, "sh", "-c", "cachecost generate - --requests 1e12 --rate 1e6 | head -n 2")
	if err := cmd.Run(); err != nil || strings.Count(stdout.String(), "\n") != 2 || stderr.Len() > 0 {
		t.Errorf("ended with %v and printed %q and %q", err, stdout, stderr)
	}
	untouched()
}
