package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/cachecost/cachecost/trace/tracetest"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"cachecost": main}) }

// TestScripts runs testdata/script. The scripts' inputs are generated, or written for them.
func TestScripts(t *testing.T) { runScripts(t, "script", "") }

// TestScriptsOnRealTraces runs testdata/real, with the shared folder in $SHARED.
func TestScriptsOnRealTraces(t *testing.T) { runScripts(t, "real", tracetest.Shared(t, ".")) }

func runScripts(t *testing.T, folder, shared string) {
	t.Helper()
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", folder),
		RequireExplicitExec: true,
		UpdateScripts:       os.Getenv("CACHECOST_UPDATE") != "",
		Setup: func(env *testscript.Env) error {
			env.Setenv("SHARED", shared)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits CODE PROGRAM ARGS... is exec for a program that must end with that exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}
